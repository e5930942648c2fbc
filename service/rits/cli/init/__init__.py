"""`rits trial init`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from rits.cli.output import say
from rits.errors import Invalid, printable


def _text(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation)


_DOSES = "Without the control: '10, 30, 50 mg', '10 mg QD, 10 mg BID' or 'low, 200/50 mg = 75'."
_MEANS = "Expected, the control's first: for every arm, or for the control and the top dose."
_BETTER = "higher or lower. By default, doses improve efficacy and worsen safety."
Text = str | None


def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(help="Where to write the files.")] = Path(),
    name: Annotated[Text, _text("TEXT", "The trial's name.")] = None,
    doses: Annotated[Text, _text("A,B,…", _DOSES)] = None,
    comparators: Annotated[Text, _text("A,B,…", "Active comparators, by name.")] = None,
    efficacy: Annotated[Text, _text("TYPE", "continuous or binary.")] = None,
    efficacy_name: Annotated[Text, _text("TEXT", "What reports call the endpoint.")] = None,
    efficacy_means: Annotated[Text, _text("A,B,…", f"{_MEANS} Rates, if binary.")] = None,
    efficacy_sd: Annotated[Text, _text("NUMBER", "Within an arm, if continuous.")] = None,
    efficacy_better: Annotated[Text, _text("WAY", _BETTER)] = None,
    efficacy_margin: Annotated[Text, _text("NUMBER", "What a test must beat. Usually 0.")] = None,
    efficacy_target: Annotated[
        Text, _text("NUMBER", "The benefit that a dose should give.")
    ] = None,
    safety: Annotated[Text, _text("TYPE", "binary, continuous or none.")] = None,
    safety_name: Annotated[Text, _text("TEXT", "What reports call the endpoint.")] = None,
    safety_means: Annotated[Text, _text("A,B,…", f"{_MEANS} Rates, if binary.")] = None,
    safety_sd: Annotated[Text, _text("NUMBER", "Within an arm, if continuous.")] = None,
    safety_better: Annotated[Text, _text("WAY", _BETTER)] = None,
    safety_margin: Annotated[Text, _text("NUMBER", "The most harm that is tolerable.")] = None,
    safety_alert: Annotated[Text, _text("NUMBER", "A result this bad is an event.")] = None,
    per_week: Annotated[Text, _text("NUMBER", "Participants randomized in a week.")] = None,
    weeks: Annotated[Text, _text("NUMBER", "From randomization to the final results.")] = None,
    visits: Annotated[Text, _text("A,B,…", "Their weeks, such as '4, 12, 24'; or none.")] = None,
    size: Annotated[Text, _text("N", "The planned size. Default: 50 for each arm.")] = None,
    kits: Annotated[
        bool | None, typer.Option("--kits/--no-kits", help="Registered sites and numbered kits.")
    ] = None,
    test: Annotated[bool, typer.Option("--test", help="Write `mode: test`.")] = False,
    ask: Annotated[
        bool | None,
        typer.Option(
            "--ask/--no-ask", help="Ask for what is not given. Default: only at a terminal."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
) -> None:
    """Write a design and a scenario to start from. It asks for what the options leave out."""
    from rits.cli.init.files import DESIGN, SCENARIO, checked_files, write_files
    from rits.cli.init.interview import Interview
    from rits.cli.init.plan import make_plan
    from rits.design.warnings import design_warnings

    for path in (folder / DESIGN, folder / SCENARIO):
        if not force and path.is_file():
            raise Invalid.at(str(path), "it exists already; name another folder, or give --force")
    interview = Interview(context.params, sys.stdin.isatty() if ask is None else ask)
    files, design = checked_files(make_plan(interview, test))
    write_files(folder, files)
    for warning in design_warnings(design):
        say(f"Warning: {warning}")
    if interview.assumed:
        print("These were not given, so check them:")
        print(*(f"  {printable(each)}" for each in interview.assumed), sep="\n")
    design_file, scenario_file = (shlex.quote(str(folder / each)) for each in (DESIGN, SCENARIO))
    print(
        "Read both files, and add your covariates. Then:",
        f"  rits size {scenario_file}",
        f"  rits simulate {scenario_file} --report simulation.html",
        f"  rits trial create {design_file}",
        sep="\n",
    )
