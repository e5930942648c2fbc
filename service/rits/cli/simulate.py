"""`rits simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rits.cli.common import Json
from rits.cli.output import deliver, print_table, progress_bar, say
from rits.errors import Invalid

if TYPE_CHECKING:
    from rits.simulation import Study

_SCENARIO = (
    "A scenario file, or high-snr, low-snr, null, misspecified, edge, edge-skewed or edge-drift."
)
_SWEEP = "weight, floor, burn_in, first_look, size, prior_sd, update_every, alpha or ridge."
_ANALYSES = "guarded,published,ipw,obrien_fleming"


def simulate(
    scenario: Annotated[str, typer.Argument(help=_SCENARIO)],
    trials: Annotated[int, typer.Option(help="For each design.")] = 1000,
    seed: int = 0,
    jobs: Annotated[int, typer.Option(help="Processes; -1 is every core.")] = -1,
    noise_sd: Annotated[float | None, typer.Option(help="For a built-in scenario.")] = None,
    data: Annotated[
        Path | None, typer.Option(help="Resample this finished trial; SCENARIO may be a design.")
    ] = None,
    allocation: Annotated[str, typer.Option(help="Any of equal,ts,rits.")] = "",
    analysis: Annotated[str, typer.Option(help=f"Any of {_ANALYSES}.")] = "",
    compare: Annotated[bool, typer.Option("--compare", help="Every one of both.")] = False,
    sweep: Annotated[list[str] | None, typer.Option(metavar="OPTION=A,B,…", help=_SWEEP)] = None,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(help="Write every figure here.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    show: Annotated[bool, typer.Option("--show", help="Only print the scenario.")] = False,
) -> None:
    """Find a design's operating characteristics before running it."""
    from rits import simulation
    from rits.design.document import write_yaml
    from rits.exchange.safe_csv import write_csv

    loaded = simulation.load_scenario(scenario, noise_sd=noise_sd, data=data)
    if show:
        print(write_yaml(loaded.document()), end="")
        return
    if compare:
        allocation = allocation or ("equal,ts,rits" if loaded.design.safety else "equal,ts")
        analysis = analysis or _ANALYSES
    for path in filter(None, (csv, report)):
        if not path.parent.is_dir():  # better now than after a long run
            raise Invalid.at(str(path), "cannot be written: no such folder")
    grid: dict[str, list[str]] = {}
    for name, _, values in (each.partition("=") for each in sweep or []):
        grid.setdefault(name, []).extend(_split(values))

    with progress_bar("Simulating") as progress:
        study = simulation.simulate(
            loaded,
            trials=trials,
            seed=seed,
            jobs=jobs,
            allocations=_split(allocation),
            analyses=_split(analysis),
            sweep=grid,
            progress=progress,
        )
    # Files first, so that a closed pipe cannot lose a long run.
    if csv:
        deliver(write_csv(study.rows()), csv)
    if report:
        from rits.report.study_report import study_report

        deliver(study_report(study).encode(), report)
    if as_json:
        print(study.model_dump_json(indent=2))
    else:
        _print_tables(study)
    for result in study.results:
        for warning in result.warnings:
            (say if as_json else print)(f"Warning for {result.label}: {warning}")


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _print_tables(study: "Study") -> None:
    from rits.report.study_tables import all_tables

    print(
        f"{study.scenario['name']}: {study.trials} trials, seed {study.seed}; ± is a standard error"
    )
    for exhibit in all_tables(study):
        print_table(exhibit.table.header, exhibit.table.rows, exhibit.title)
    print()
