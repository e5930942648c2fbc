"""A look and a curve, for the terminal."""

from collections.abc import Iterator, Sequence

from rits.cli.output import print_table
from rits.design import Design
from rits.errors import printable
from rits.report.committee import curve_tables, look_tables, signal_table, visit_tables
from rits.report.exhibits import Table, when
from rits.report.units import Units
from rits.schemas.dose_response import DoseResponse
from rits.schemas.looks import Look, LookWarning, Stamp
from rits.trial.monitoring.headline import headline
from rits.trial.monitoring.incidents import Incident, Start


def print_look(design: Design, look: Look) -> None:
    _, sentence, details = headline(look)
    heading = _heading(look, "final look" if look.final else "interim look")
    _print_lines([f"{heading}. {look_tables.progress(look)}", sentence, *details], look.warnings)
    for title, table in _tables(design, look):
        if table.rows:
            print_table(table.header, table.rows, title)


def _tables(design: Design, look: Look) -> Iterator[tuple[str, Table]]:
    yield "Safety signals", signal_table.signals(design, look)
    if look.efficacy.shapes:
        test = curve_tables.shapes_test(design, look, look.efficacy.shapes)
        yield test.title, test.table
    for name in look.measures():
        yield Units.of(design, name).title, look_tables.endpoint(design, look, name)
    for name in design.endpoints:
        comparisons = look_tables.against_comparators(design, look, name)
        yield f"{name.title()} against the comparators (descriptive)", comparisons
        if name in visit_tables.repeated(design):
            heading = Units.of(design, name).observed_heading
            yield f"{name.title()} by visit. {heading}", visit_tables.course(design, look, name)
            yield f"Who left after what: {name}", visit_tables.leavers(design, look, name)
    header = ("Arm", "Randomized", "Recorded", "Pending", "Missing", "Excluded")
    counts = [
        [a.arm, *map(str, (a.randomized, a.analysed, a.pending, a.missing, a.excluded))]
        for a in look.arms
    ]
    yield "Efficacy results", Table(header, counts)


def print_incidents(found: Sequence[Incident], start: Start, until: int) -> None:
    since = f"event {start}" if isinstance(start, int) else when(start)
    title = f"Deaths and unblindings since {since}"
    if found:
        rows = [(i.what, i.participant_id or f"kit {i.kit}", when(i.at), i.event) for i in found]
        print_table(("What", "Whose", "Logged", "Event"), rows, title)
    else:
        print(f"\n{title}: none.")
    print(f"To see only later ones next time, give --since {until}.")


def print_dose_response(design: Design, curve: DoseResponse) -> None:
    heading = _heading(curve, "dose-response curve")
    if curve.withheld:
        why = f"There is no curve: {look_tables.WITHHELD[curve.withheld]}."
        _print_lines([heading, why], curve.warnings)
        return
    _print_lines([heading, curve_tables.target_dose(design, curve), curve.note], curve.warnings)
    units, at = Units.of(design, "efficacy"), {point.dose: point for point in curve.curve}
    rows = []
    for arm, dose, mean in zip(curve.arms, curve.doses, curve.estimates, strict=True):
        point = at[dose]
        band = f"{units.level(point.lower)} to {units.level(point.upper)}"
        rows.append((arm, f"{dose:g}", units.level(mean), units.level(point.estimate), band))
    header = ("Arm", "Dose", "Adjusted mean", "Curve", f"{curve.level:.0%} band")
    print_table(header, rows, units.title)
    models = curve_tables.models(design, curve)
    print_table(models.header, models.rows, "The models that are averaged")


def _heading(stamp: Stamp, subject: str) -> str:
    as_of = f", as of event {stamp.as_of}" if stamp.as_of else ""
    return f"{stamp.name}{' (TEST)' * (stamp.mode == 'test')}: {subject}{as_of}"


def _print_lines(lines: Sequence[str], warnings: Sequence[LookWarning]) -> None:
    for line in filter(None, [*lines, *(f"Warning: {each.message}" for each in warnings)]):
        print(printable(line))
