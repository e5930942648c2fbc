"""Results in a table: a column for each endpoint, and perhaps a row or a column for each visit."""

import difflib
from collections.abc import Callable, Iterator
from functools import partial

from rits.design import Assessment, Design, EndpointName
from rits.design.values import Notation, is_blank, match_label, normalize_label
from rits.errors import Fault, Invalid
from rits.exchange.formats.grid import Row
from rits.exchange.participants import doubtful_rows, long_tables
from rits.exchange.participants.fields import own_heading, result_columns, says_nothing
from rits.exchange.participants.units import check_unit
from rits.exchange.participants.visits import VisitColumn, doubt_last_visit
from rits.exchange.tables.cells import as_text
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.table import Table
from rits.trial.commands.entries import Entry, read_entry

TimeReader = Callable[[Row, str], str | None]


class ResultColumns:
    """What is wrong with a row goes to the table's findings."""

    def __init__(self, design: Design, table: Table) -> None:
        self._design, self._table = design, table
        self._own = partial(own_heading, design)
        self.fields = {
            f: (name, visit) for f, name, visit in result_columns(design) if f in table.used
        }
        if len({table.used[field] for field in self.fields}) < len(self.fields):
            raise Invalid.at("map", "two results are mapped to the same column")
        self._dates = {
            f: (self._own(f"{f}_observed_at"), self._own("observed_at")) for f in self.fields
        }
        self._statuses = {field: self._own(f"{field}_status") for field in self.fields}
        self.dates = {date for pair in self._dates.values() for date in pair}
        self._ignore_what_has_no_results()
        self._visit = self._own("visit")
        self._visits = self._visit_column()
        self._first: dict[tuple[str, Assessment], tuple[Row, Entry]] = {}
        self._contradicting: list[tuple[Row, Row]] = []
        self._read: list[Row] = []
        self._blank: list[Row] = []

    def _ignore_what_has_no_results(self) -> None:
        absent = [field for field, _, _ in result_columns(self._design) if field not in self.fields]
        self._table.ignore(
            *(self._own(f"{f}_{x}") for f in absent for x in ("status", "observed_at"))
        )
        if not self.fields:
            self._table.ignore(self._own("observed_at"))

    def _visit_column(self) -> VisitColumn | None:
        table, endpoints = self._table, self._design.endpoints
        names = [name for name in endpoints if name in self.fields and endpoints[name].visits]
        is_shared = list(table.used.values()).count(table.used.get(self._visit, -1)) > 1
        if not names or (is_shared and not table.reading.column(self._visit)):
            table.ignore(self._visit)
        if self._visit in table.used:
            return VisitColumn(self._design, table, self._visit)
        for name in names:
            doubt_last_visit(self._design, table, name)
        return None

    @property
    def by_visit(self) -> bool:
        """Whether a participant may have a row for each visit."""
        return self._visits is not None

    def check(self) -> None:
        """Refuse columns that would be misread as a whole."""
        table, endpoints = self._table, self._design.endpoints
        given = {
            field: [row for row in table.rows if not is_blank(table.cell(row, field))]
            for field in self.fields
        }
        long_tables.check_layout(table, given, self.by_visit)
        for field, (name, _) in self.fields.items():
            check_unit(table, field, endpoints[name].unit, is_only_result=len(self.fields) == 1)
        # A misspelt heading must not pass as a file with no such results.
        if not any(map(table.reading.column, endpoints)):
            ignored = list(map(normalize_label, table.ignored_columns()))
            for name in endpoints.keys() - {name for name, _ in self.fields.values()}:
                if difflib.get_close_matches(name, ignored, cutoff=0.8):
                    table.require(name)

    def given(self, row: Row) -> list[tuple[str, Assessment]]:
        """The row's fields that hold a result which the design has a place for."""
        fields = [field for field in self.fields if self._is_given(row, field)]
        if self.fields and not fields:
            self._blank.append(row)
        visit = self._visits.of(row) if self._visits and fields else None
        found = ((field, self._assessment(row, field, visit)) for field in fields)
        return [(field, which) for field, which in found if which]

    def _is_given(self, row: Row, field: str) -> bool:
        status = self._table.cell(row, self._statuses[field])
        return not is_blank(self._table.cell(row, field)) or bool(match_label(status, ["missing"]))

    def _assessment(self, row: Row, field: str, rows_visit: str | None) -> Assessment | None:
        name, visit = self.fields[field]
        visits = self._design.endpoints[name].visits
        if visits and visit is None and self.by_visit and (visit := rows_visit) not in visits:
            what = f"give {name} at a visit that the design does not list for it"
            doubt = Doubt("other_visits", what, "These values were passed over.")
            self._table.doubt(doubt, row.line, as_text(self._table.cell(row, self._visit)))
            return None
        return Assessment(name, visit if visit in visits[:-1] else None)

    def entries(
        self, row: Row, given: list[tuple[str, Assessment]], notation: Notation, time: TimeReader
    ) -> Iterator[Entry]:
        """One for each value, with its own visit and date."""
        table, times = self._table, dict[str | None, str | None]({None: None})
        for field, which in given:
            entry = table.read(row, field, partial(self._entry, which.endpoint, notation))
            dated = (
                f for f in self._dates[field] if not says_nothing(self._design, table.cell(row, f))
            )
            if (date := next(dated, None)) is not None and date not in times:
                times[date] = time(row, date)
            if entry:
                yield entry._replace(observed_at=times[date], early_visit=which.early_visit)
        if given:
            self._read.append(row)

    def _entry(self, name: EndpointName, notation: Notation, cell: object) -> Entry:
        if is_blank(cell):  # its status says that it is missing
            return Entry({name: None})
        return read_entry(self._design, {name: cell}, notation)

    def is_first(self, row: Row, participant_id: str, entry: Entry) -> bool:
        """A result may be repeated, but not contradicted."""
        [(which, value)] = entry.assessments.items()
        first_row, first = self._first.setdefault((participant_id, which), (row, entry))
        if first.values != entry.values:
            message = f"line {first_row.line} gives this participant another value"
            if self.by_visit and not self._design.endpoints[which.endpoint].visits:
                message += f", and the design gives {which.endpoint} no `visits`"
            else:
                self._contradicting.append((first_row, row))
            self._table.faults.append(Fault(which.endpoint, message, value, row.line))
        return first is entry

    def finish(self) -> None:
        """Once every row has been read."""
        long_tables.refuse_repeats(self._table, self._contradicting, self.by_visit)
        doubtful_rows.doubt(self._table, self._read, doubtful_rows.OF_RESULTS)
        doubtful_rows.doubt(self._table, self._blank, doubtful_rows.OF_BLANKS)
