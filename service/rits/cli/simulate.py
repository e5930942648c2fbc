"""`rits simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rits.cli.common import Encoding, Json
from rits.cli.data import Dates, Decimal, Hidden, Map, Sheet, Where
from rits.cli.output import deliver, print_json, print_table, progress_bar, say
from rits.errors import Invalid, printable
from rits.methods import METHOD_TRAITS

if TYPE_CHECKING:
    from rits.design import Design
    from rits.simulation import Scenario, Study

SCENARIO = (
    "A scenario file, or a built-in one: hair-loss, lung, leavers, psoriasis, toxic-top, plain, "
    "responders or rare-harm; or, under edition 1, high-snr, low-snr, null, misspecified, edge, "
    "edge-skewed or edge-drift."
)
_SWEEP = (
    "weight, floor, control_floor, burn_in, first_look, size, prior_sd, update_every, alpha, "
    "ridge or futility_chance."
)
_ANALYSES = f"Any of {','.join(METHOD_TRAITS)},ipw,obrien_fleming,dunnett,mcp_mod."
_MOCK_REPORT = "Write the committee's closed report for one simulated trial here."

Jobs = Annotated[int, typer.Option(help="Processes; -1 is every core.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
NoiseSd = Annotated[float | None, typer.Option(help="For high-snr and the others of edition 1.")]
LookEvery = Annotated[int | None, typer.Option(metavar="N", help="Look after every N results.")]
Primary = Annotated[str | None, typer.Option(help="shapes, trend or doses. Default: the design's.")]
Data = Annotated[
    Path | None, typer.Option(help="Resample this finished trial; SCENARIO may be a design.")
]


def simulate(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help=SCENARIO)],
    trials: Annotated[int, typer.Option(help="For each design.")] = 1000,
    seed: int = 0,
    jobs: Jobs = -1,
    cluster: Cluster = None,
    noise_sd: NoiseSd = None,
    look_every: LookEvery = None,
    allocation: Annotated[str, typer.Option(help="Any of equal,ts,rits.")] = "",
    analysis: Annotated[str, typer.Option(help=_ANALYSES)] = "",
    primary: Primary = None,
    compare: Annotated[bool, typer.Option("--compare", help="A standard set of both.")] = False,
    sweep: Annotated[list[str] | None, typer.Option(metavar="OPTION=A,B,…", help=_SWEEP)] = None,
    data: Data = None,
    where: Where = None,
    columns: Map = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    dates: Dates = None,
    hidden: Hidden = None,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(help="Write every figure here.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    mock_report: Annotated[Path | None, typer.Option(help=_MOCK_REPORT)] = None,
    show: Annotated[bool, typer.Option("--show", help="Only print the scenario.")] = False,
) -> None:
    """Find a design's operating characteristics before running it.

    With several scenarios, or a report, a null scenario is made from the design and run too.
    """
    from rits.design.document import write_yaml
    from rits.simulation import load_scenario
    from rits.simulation.scenario.sources import nulls_for

    table = table_options(
        columns, where=where, sheet=sheet, decimal=decimal, dates=dates, hidden=hidden
    )
    options: dict[str, Any] = {"noise_sd": noise_sd, "data": data, "look_every": look_every}
    options |= {"encoding": encoding, "table": table, "primary": primary}
    loaded = [load_scenario(each, **options) for each in scenarios]
    if show:
        print("---\n".join(write_yaml(each.as_written()) for each in loaded), end="")
        return
    for path in filter(None, (csv, report, mock_report)):  # better now than after a long run
        if path.is_dir() or not path.parent.is_dir():
            cause = "it is a folder" if path.is_dir() else "no such folder"
            raise Invalid.at(str(path), f"cannot be written: {cause}")
    if mock_report:
        _write_mock_report(loaded, seed, mock_report, bool(allocation or analysis or sweep))
        if not (csv or report or as_json or compare):
            return
    several = len(loaded) > 1
    loaded += nulls_for(loaded) if several or report else []
    run = {"trials": trials, "seed": seed, "jobs": jobs, "cluster": cluster, "sweep": _grid(sweep)}
    studies = _run([(s, run | _designs(s.design, allocation, analysis, compare)) for s in loaded])

    # Files first, so that a closed pipe cannot lose a long run.
    shown = studies if several else studies[:1]
    if csv:
        _write_csv(shown, csv)
    if report:
        from rits.report.study.report import study_report

        deliver(study_report(studies).encode(), report)
    _print(shown, as_json)


def table_options(columns: list[str] | None, **others: object) -> dict[str, Any]:
    """The keys of `past` that were given as options."""
    from rits.exchange.reading import parse_mapping

    given = others | {"columns": parse_mapping(columns or [])}
    return {key: value for key, value in given.items() if value}


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _grid(sweep: list[str] | None) -> dict[str, list[str]]:
    grid: dict[str, list[str]] = {}
    for name, _, values in (each.partition("=") for each in sweep or []):
        grid.setdefault(name, []).extend(_split(values))
    return grid


def _designs(design: "Design", allocation: str, analysis: str, compare: bool) -> dict[str, Any]:
    if compare:
        allocation = allocation or ("equal,ts,rits" if design.safety else "equal,ts")
        analysis = analysis or _usual_analyses(design)
    return {"allocations": _split(allocation), "analyses": _split(analysis)}


def _usual_analyses(design: "Design") -> str:
    method = design.monitoring.method
    if not design.monitoring.traits.bounded:
        return ",".join(dict.fromkeys(["guarded", "published", "ipw", "obf", method]))
    if not design.has_final_look:
        return f"{method},guarded,obf,dunnett"
    return f"{method},dunnett,mcp_mod" if design.shapes else f"{method},dunnett"


def _run(plan: list[tuple["Scenario", dict[str, Any]]]) -> list["Study"]:
    from rits import simulation
    from rits.simulation.study import world_of
    from rits.simulation.variants import variants

    for scenario, options in plan[1:]:  # a fault in the last should not wait for the first
        variants(scenario, options["allocations"], options["analyses"], options["sweep"])
        if scenario.truth:
            world_of(scenario)
    studies: list[Study] = []
    for scenario, options in plan:
        with progress_bar(f"Simulating {len(studies) + 1} of {len(plan)}") as progress:
            studies.append(simulation.simulate(scenario, progress=progress, **options))
    return studies


def _write_mock_report(scenarios: list["Scenario"], seed: int, path: Path, is_varied: bool) -> None:
    from rits.report.committee.trial_reports import mock_report
    from rits.simulation.mock import state_at_the_stop

    if len(scenarios) > 1 or is_varied:
        message = "it is of one scenario with its own design; give one, and no --allocation, "
        raise Invalid.at("--mock-report", message + "--analysis or --sweep")
    [scenario] = scenarios
    deliver(mock_report(state_at_the_stop(scenario, seed), scenario.name).encode(), path)


def _write_csv(studies: list["Study"], path: Path) -> None:
    from rits.exchange.safe_csv import write_csv

    rows = studies[0].rows()
    if len(studies) > 1:
        rows = [["scenario", *rows[0]]]
        rows += [[study.scenario["name"], *row] for study in studies for row in study.rows()[1:]]
    deliver(write_csv(rows), path)


def _print(studies: list["Study"], as_json: bool) -> None:
    from rits.report.study import tables as study_tables
    from rits.report.study.findings import finding

    if as_json and len(studies) == 1:
        print_json(studies[0])
    elif as_json:
        print_json({"studies": studies})
    else:
        names = printable(", ".join(study.scenario["name"] for study in studies))
        print(f"{names}: {studies[0].trials} trials, seed {studies[0].seed}; ± is a standard error")
        for study in studies:
            print(printable(f"{study.scenario['name']}: {finding(study)}"))
        tables = study_tables.overview(studies)
        tables |= study_tables.details(studies[0]) if len(studies) == 1 else {}
        for title, table in tables.items():
            print_table(table.header, table.rows, title)
        print()
    for source, warning in study_tables.warnings(studies):
        (say if as_json else print)(printable(f"Warning for {source}: {warning}"))
