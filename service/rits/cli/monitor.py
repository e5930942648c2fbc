"""`rits monitor`."""

from typing import Annotated, Literal

import typer

from rits.cli.common import AsOf, Json, Trial, connect, operator
from rits.errors import Invalid

RAISED = 3  # 1 is for an error, and 2 for a mistyped command


def monitor(
    trial: Trial,
    check: Annotated[
        bool, typer.Option("--check", help=f"Exit with {RAISED} if a flag or signal is raised.")
    ] = False,
    dose_response: Annotated[
        bool, typer.Option("--dose-response", help="Print the curve and the target dose instead.")
    ] = False,
    method: Annotated[
        Literal["horizon", "guarded", "published"] | None,
        typer.Option(help="Default: the design's."),
    ] = None,
    as_of: AsOf = None,
    as_json: Json = False,
) -> None:
    """Print a trial's look. It is unblinded, and the trail records that you read it."""
    from rits.cli.look_output import print_dose_response, print_look
    from rits.trial.monitoring import looks

    if check and dose_response:
        raise Invalid.at("--check", "the curve raises no flags; leave out --dose-response")
    with connect() as database:
        what = "dose-response" if dose_response else "monitor"
        history = looks.read_for(database, operator(database, trial), what, as_of, method)
    if dose_response:
        curve = looks.latest_curve(history, method)
        if as_json:
            print(curve.model_dump_json(indent=2))
        else:
            print_dose_response(history.state.design, curve)
        return
    look = looks.latest_look(history, method)
    if as_json:
        print(look.model_dump_json(indent=2))
    else:
        print_look(history.state.design, look)
    if check and look.stop.raised:
        raise typer.Exit(RAISED)
