"""`rits size`."""

from typing import TYPE_CHECKING, Annotated

import typer

from rits.cli.common import Encoding, Json
from rits.cli.data import Dates, Decimal, Hidden, Map, Sheet, Where
from rits.cli.output import print_json, print_table, progress_bar, say
from rits.cli.simulate import (
    SCENARIO,
    Cluster,
    Data,
    Jobs,
    LookEvery,
    NoiseSd,
    Primary,
    table_options,
)
from rits.errors import printable
from rits.methods import METHOD_TRAITS

if TYPE_CHECKING:
    from rits.simulation import Sizing

_ANALYSIS = f"{', '.join(METHOD_TRAITS)}, dunnett or mcp_mod. Default: the design's."
_COMPARE = "Also size fixed allocation, MCP-Mod, Dunnett's test, and other control floors."
_GOAL = "effect: to pass the primary test. dose: to recommend an acceptable dose."


def size(
    scenario: Annotated[str, typer.Argument(help=SCENARIO)],
    goal: Annotated[str, typer.Option(help=_GOAL)] = "effect",
    power: Annotated[float, typer.Option(help="The share that should reach the goal.")] = 0.8,
    trials: Annotated[int, typer.Option(help="For each design; other floors get fewer.")] = 2000,
    seed: int = 0,
    jobs: Jobs = -1,
    cluster: Cluster = None,
    noise_sd: NoiseSd = None,
    look_every: LookEvery = None,
    allocation: Annotated[str | None, typer.Option(help="equal, ts or rits.")] = None,
    analysis: Annotated[str | None, typer.Option(help=_ANALYSIS)] = None,
    primary: Primary = None,
    control_floor: Annotated[float | None, typer.Option(help="Its least propensity.")] = None,
    max_size: Annotated[int, typer.Option(help="Search no further than this.")] = 5000,
    compare: Annotated[bool, typer.Option(help=_COMPARE)] = True,
    data: Data = None,
    where: Where = None,
    columns: Map = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    dates: Dates = None,
    hidden: Hidden = None,
    as_json: Json = False,
) -> None:
    """Find the least planned size that reaches a power, and what plainer designs would need."""
    from rits.simulation import find_size, load_scenario

    table = table_options(
        columns, where=where, sheet=sheet, decimal=decimal, dates=dates, hidden=hidden
    )
    loaded = load_scenario(
        scenario,
        noise_sd=noise_sd,
        data=data,
        table=table,
        encoding=encoding,
        look_every=look_every,
        primary=primary,
    )
    with progress_bar("Sizing") as progress:
        sizing = find_size(
            loaded,
            goal=goal,
            power=power,
            trials=trials,
            seed=seed,
            jobs=jobs,
            allocation=allocation,
            analysis=analysis,
            control_floor=control_floor,
            max_size=max_size,
            compare=compare,
            progress=progress,
            cluster=cluster,
        )
    if as_json:
        print_json(sizing)
    else:
        _print(sizing)
    for warning in sizing.warnings:
        (say if as_json else print)(printable(f"Warning: {warning}"))


def _print(sizing: "Sizing") -> None:
    from rits.report.study import size as study_size

    print(*map(printable, study_size.conclusion(sizing)), sep="\n")
    for title, table in study_size.tables(sizing).items():
        print_table(table.header, table.rows, title)
    print("", *sizing.advice, sep="\n")
