"""The file that says what sites were given after a backup was taken."""

from functools import partial

from rits.design import Design, Number
from rits.design.entries import read_covariate
from rits.design.values import parse_time
from rits.errors import Fault
from rits.exchange.formats.grid import Row
from rits.exchange.participants.baseline import parse_sequence
from rits.exchange.reading import Reading
from rits.exchange.tables.table import Table, parse_choice, parse_label, read_table
from rits.trial.commands.restore import LostAllocation, LostDispensing, LostRecord

_FIELDS = ("participant_id", "sequence", "visit", "site", "kit", "arm", "date")


def read_lost_records(content: bytes, reading: Reading, design: Design) -> list[LostRecord]:
    """A row with a sequence number is a randomization. Any other is a kit for a visit."""
    table = read_table(content, reading)
    fields = [*_FIELDS, *(each.name for each in design.covariates)]
    table.refuse_unknown_mappings(fields)
    for name in fields[1:]:
        table.find(name)
    table.refuse_hidden(table.rows)
    rows = _Rows(table, design)
    records = [rows.record(row) for row in table.rows]
    table.raise_faults()
    return records


class _Rows:
    def __init__(self, table: Table, design: Design) -> None:
        self._table, self._design = table, design
        numbers = [each.name for each in design.covariates if isinstance(each, Number)]
        self._notation = table.notation(numbers, design.decimal)
        self._dates = table.date_order(["date"])

    def record(self, row: Row) -> LostRecord:
        design, read = self._design, partial(self._table.read, row)
        who, kit = read("participant_id", parse_label), read("kit", parse_label, None)
        given_at = read("date", lambda cell: parse_time(cell, self._dates), None)
        if (sequence := read("sequence", parse_sequence, None)) is None:
            visit = read("visit", parse_label, None)
            if not (visit and kit):
                message = "expected a sequence number, or else a visit and a kit"
                self._table.faults.append(Fault("sequence", message, line=row.line))
            return LostDispensing(row.line, who, visit, kit, given_at)
        site = read("site", parse_label, None)
        arm = read("arm", partial(parse_choice, design.arms, "arm"), None)
        covariates = {
            each.name: read(
                each.name, partial(read_covariate, design, each, notation=self._notation)
            )
            for each in design.covariates
        }
        return LostAllocation(row.line, who, sequence, site, covariates, arm, kit, given_at)
