"""`rits monitor`."""

from typing import Annotated

import typer

from rits.cli.common import AsOf, Json, Trial, connect, operator
from rits.cli.output import print_json
from rits.errors import Invalid
from rits.methods import MonitoringMethod

RAISED = 3  # 1 is for an error, and 2 for a mistyped command


def monitor(
    trial: Trial,
    check: Annotated[
        bool, typer.Option("--check", help=f"Exit with {RAISED} if a flag or signal is raised.")
    ] = False,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="EVENT|DATE",
            help="Also list the deaths and unblindings logged after this event, or from this date "
            "or time on. With --check, they count as a flag does.",
        ),
    ] = None,
    dose_response: Annotated[
        bool, typer.Option("--dose-response", help="Print the curve and the target dose instead.")
    ] = False,
    method: Annotated[MonitoringMethod | None, typer.Option(help="Default: the design's.")] = None,
    as_of: AsOf = None,
    as_json: Json = False,
) -> None:
    """Print a trial's look. It is unblinded, and the trail records that you read it."""
    from rits.cli.look_output import print_dose_response, print_incidents, print_look
    from rits.trial.monitoring import incidents, looks

    for option, is_given in (("--check", check), ("--since", since is not None)):
        if is_given and dose_response:
            raise Invalid.at(option, "the curve raises no flags; leave out --dose-response")
    with connect() as database:
        caller, what = operator(database, trial), "dose-response" if dose_response else "monitor"
        try:
            start = None if since is None else incidents.read_start(database, caller.trial, since)
        except ValueError as error:
            raise Invalid.at("--since", str(error), since) from None
        also = () if start is None else incidents.UNBLINDINGS
        history = looks.read_for(database, caller, what, as_of, method, also)
    if dose_response:
        curve = looks.latest_curve(history, method)
        if as_json:
            print_json(curve)
        else:
            print_dose_response(history.state.design, curve)
        return
    look = looks.latest_look(history, method)
    new = None if start is None else incidents.since(history, start)
    if as_json:
        added = {} if new is None else {"incidents": [each._asdict() for each in new]}
        print_json(look.model_dump(mode="json") | added)
    else:
        print_look(history.state.design, look)
        if start is not None:
            print_incidents(new or [], start, history.last.number)
    if check and (look.stop.raised or new):
        raise typer.Exit(RAISED)
