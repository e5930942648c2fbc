"""Results go to standard output; progress, warnings and errors to standard error."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rits.errors import RitsError, printable
from rits.files import write_file

if TYPE_CHECKING:
    from rits.design import Design
    from rits.schemas.dose_response import DoseResponse
    from rits.schemas.looks import Look, LookWarning, Stamp


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def complain(error: RitsError) -> None:
    if len(error.faults) > 1:
        say(f"Error: {len(error.faults)} problems.")
        for fault in error.faults:
            say(f"  {fault}")
    else:
        say(f"Error: {error}")


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    # As Text, a user's square brackets are not taken for Rich's markup.
    def text(value: object) -> Text:
        return Text("" if value is None else printable(str(value)))

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in header:
        table.add_column(text(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(text, row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    if title:
        console.print(Text(f"\n{title}", style="bold"))
    console.print(table)


def print_look(design: "Design", look: "Look") -> None:
    from rits.report.committee import look_tables
    from rits.report.units import Units
    from rits.trial.monitoring.headline import headline

    _, sentence, details = headline(look)
    heading = _heading(look, f"{look.enrolled} randomized")
    _print_lines([heading, sentence, *details], look.warnings)
    if look.signals:
        signals = look_tables.signals(design, look)
        print_table(signals.header, signals.rows, "Safety signals")
    for name in look.measures():
        table = look_tables.endpoint(design, look, name)
        title = f"{Units.of(design, name).title}. Each dose minus {design.arms[0]}"
        print_table(table.header, table.rows, title)
    header = ("Arm", "Randomized", "Recorded", "Pending", "Missing", "Excluded")
    counts = [
        (a.arm, a.randomized, a.analysed, a.pending, a.missing, a.excluded) for a in look.arms
    ]
    print_table(header, counts, "Efficacy results")


def print_dose_response(design: "Design", curve: "DoseResponse") -> None:
    from rits.report.committee import look_tables
    from rits.report.units import Units

    heading = _heading(curve, "dose-response curve")
    if curve.withheld:
        why = f"There is no curve: {look_tables.WITHHELD[curve.withheld]}."
        _print_lines([heading, why], curve.warnings)
        return
    _print_lines([heading, look_tables.target_dose(curve), curve.note], curve.warnings)
    units, at = Units.of(design, "efficacy"), {point.dose: point for point in curve.curve}
    rows = []
    for arm, dose, mean in zip(curve.arms, curve.doses, curve.estimates, strict=True):
        point = at[dose]
        band = f"{units.level(point.lower)} to {units.level(point.upper)}"
        rows.append((arm, f"{dose:g}", units.level(mean), units.level(point.estimate), band))
    header = ("Arm", "Dose", "Adjusted mean", "Curve", f"{curve.level:.0%} band")
    print_table(header, rows, units.title)
    models = look_tables.models(design, curve)
    print_table(models.header, models.rows, "The models that are averaged")


def _heading(stamp: "Stamp", subject: str) -> str:
    as_of = f", as of event {stamp.as_of}" if stamp.as_of else ""
    return f"{stamp.name}{' (TEST)' * (stamp.mode == 'test')}: {subject}{as_of}"


def _print_lines(lines: Sequence[str], warnings: Sequence["LookWarning"]) -> None:
    for line in filter(None, [*lines, *(f"Warning: {each.message}" for each in warnings)]):
        print(printable(line))


def deliver(content: bytes, path: Path | None) -> None:
    """Most of what rits writes is unblinded, so only the owner may read a new file."""
    if path is None:
        sys.stdout.buffer.write(content)
        return
    write_file(path, content)
    say(f"Wrote {path}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as progress:
        task = progress.add_task(label, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
