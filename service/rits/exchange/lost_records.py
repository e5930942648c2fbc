"""The file that says what sites were given after a backup was taken."""

from functools import partial

from rits.design import Design, Number
from rits.design.entries import read_covariate
from rits.design.values import parse_time
from rits.errors import Fault
from rits.exchange.formats.grid import Row
from rits.exchange.participants.baseline import parse_sequence
from rits.exchange.participants.fields import ID
from rits.exchange.reading import Reading
from rits.exchange.tables.cells import parse_choice, parse_label
from rits.exchange.tables.conventions import date_order, notation
from rits.exchange.tables.table import Layout, Table, read_table
from rits.schemas.imports import Account
from rits.trial.commands.restore import LostAllocation, LostDispensing, LostRecord

_FIELDS = ("sequence", "visit", "site", "kit", "arm", "date")


def read_lost_records(
    content: bytes, reading: Reading, design: Design
) -> tuple[list[LostRecord], Account]:
    """A row with a sequence number is a randomization. Any other is a kit for a visit."""
    names = (*_FIELDS, *(each.name for each in design.covariates))
    fields = ID | {name: [name] for name in names}
    layout = Layout(fields, 20_000, "split the file", distinct=names)
    table = read_table(content, reading, layout)
    table.refuse_hidden(table.rows)
    rows = _Rows(table, design)
    records = [rows.record(row) for row in table.rows]
    table.raise_faults()
    return records, table.account()


class _Rows:
    def __init__(self, table: Table, design: Design) -> None:
        self._table, self._design = table, design
        numbers = [each.name for each in design.covariates if isinstance(each, Number)]
        self._notation = notation(table, numbers, design.decimal)
        self._dates = date_order(table, ["date"])

    def record(self, row: Row) -> LostRecord:
        design, read = self._design, partial(self._table.read, row)
        optional = partial(self._table.optional, row)
        who, kit = read("participant_id", parse_label), optional("kit", parse_label)
        given_at = optional("date", lambda cell: parse_time(cell, self._dates))
        if (sequence := optional("sequence", parse_sequence)) is None:
            visit = optional("visit", parse_label)
            if not (visit and kit):
                message = "expected a sequence number, or else a visit and a kit"
                self._table.faults.append(Fault("sequence", message, line=row.line))
            return LostDispensing(row.line, who, visit, kit, given_at)
        site = optional("site", parse_label)
        arm = optional("arm", partial(parse_choice, design.arms, "arm"))
        covariates = {
            each.name: read(
                each.name, partial(read_covariate, design, each, notation=self._notation)
            )
            for each in design.covariates
        }
        return LostAllocation(row.line, who, sequence, site, covariates, arm, kit, given_at)
