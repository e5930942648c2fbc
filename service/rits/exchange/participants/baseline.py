"""What an analysis table says once of each participant: their id, allocation and covariates."""

import json
import math
from collections.abc import Sequence
from functools import partial
from typing import get_args

from rits.design import Design, Number
from rits.design.entries import read_covariate
from rits.design.values import Notation, match_label, parse_binary, parse_number
from rits.errors import Fault
from rits.exchange.formats.grid import Row
from rits.exchange.participants.fields import OWN, baseline_fields, own_heading
from rits.exchange.participants.results import TimeReader
from rits.exchange.participants.units import check_unit
from rits.exchange.tables.cells import as_text, is_empty, parse_choice, parse_label
from rits.exchange.tables.table import Table
from rits.schemas.terms import Disposition
from rits.stats.allocation.propensities import phase
from rits.trial.domain.participant import Participant

_ROUNDING = 0.002  # how far from 1 propensities may sum, once a spreadsheet has shortened them


class BaselineColumns:
    """What is wrong with a row goes to the table's findings."""

    def __init__(self, design: Design, table: Table) -> None:
        self._design, self._table = design, table
        self._own = {name: own_heading(design, name) for name in OWN}
        self._arm = partial(parse_choice, design.arms, "arm")
        self._propensities = {arm: own_heading(design, f"propensity_{arm}") for arm in design.arms}
        self._fields = [name for name in baseline_fields(design) if name in table.used]
        table.require("arm", *(each.name for each in design.covariates))
        numbers = [each.name for each in design.covariates if isinstance(each, Number)]
        for name in numbers:
            check_unit(table, name, None)
        self.numeric = [*numbers, *self._propensities.values()]
        self._logged = any(name in table.used for name in self._propensities.values())
        # Only the design of a fixed allocation says what everyone's propensities were.
        if self._logged or design.allocation.method != "equal" or design.allocation.closed_at_start:
            table.require(*self._propensities.values())
        self.is_numbered = self._own["sequence"] in table.used
        self._closed: set[str] = set()
        self._count = 0

    def as_one(self, rows: Sequence[Row]) -> Row:
        """A participant's rows repeat these columns, or leave them empty."""
        table, one = self._table, rows[0]._replace(cells=list(rows[0].cells))
        for name in self._fields if len(rows) > 1 else ():
            filled = [row for row in rows if not is_empty(table.cell(row, name))] or rows[:1]
            first = one.cells[table.used[name]] = table.cell(filled[0], name)
            for row in filled[1:]:
                cell = table.cell(row, name)
                if cell != first and not match_label(as_text(cell), [as_text(first)]):
                    message = f"line {filled[0].line} gives this participant another value"
                    table.faults.append(Fault(name, message, cell, row.line))
        return one

    def participant(
        self, row: Row, name: str, notation: Notation, time: TimeReader
    ) -> Participant | None:
        design, table, own = self._design, self._table, self._own
        read, faults = partial(table.read, row), len(table.faults)
        self._count += 1
        arm = read("arm", self._arm)
        site = table.optional(row, own["site"], parse_label) or table.optional(
            row, "site", parse_label
        )
        sequence = read(own["sequence"], parse_sequence) if self.is_numbered else self._count
        excluded = read(own["excluded"], lambda cell: not is_empty(cell) and parse_binary(cell))
        covariates = {
            each.name: read(each.name, partial(read_covariate, design, each, notation=notation))
            for each in design.covariates
        }
        q = self._propensities_in(row)
        self._closed.update(read(own["closed_arms"], self._arms) or [])
        is_lost = excluded and not any(q.values())  # as the log gives those lost in a restore
        if len(table.faults) == faults and not is_lost and (problem := _unusable(q, arm)):
            table.faults.append(Fault("propensities", problem, list(q.values()), row.line))
        if len(table.faults) > faults:
            return None
        return Participant(
            participant_id=name,
            sequence=sequence,
            site=site,
            arm=arm,
            propensities=q,
            phase=phase(design, sequence),
            randomized_at=time(row, own["randomized_at"]) or "",
            receipt="",
            covariates_as_randomized=covariates,
            covariates=covariates,
            results={},
            disposition=_disposition(table.cell(row, own["disposition"])),
            excluded=bool(excluded),
        )

    def closed_arms(self, last: Participant) -> list[str]:
        """Those that the table names, and those that the last participant could not have had."""
        unavailable = {arm for arm, q in last.propensities.items() if q == 0}
        if last.arm in unavailable:  # their propensities were lost, and say nothing
            unavailable = set()
        if self._own["closed_arms"] in self._table.used:  # one may have been opened since
            unavailable -= set(self._design.allocation.closed_at_start)
        return [arm for arm in self._design.arms if arm in self._closed | unavailable]

    def _propensities_in(self, row: Row) -> dict[str, float]:
        if self._logged:
            columns = self._propensities.items()
            return {arm: self._table.read(row, name, _propensity) for arm, name in columns}
        ratio = self._design.ratio
        return {arm: part / sum(ratio) for arm, part in zip(self._design.arms, ratio, strict=True)}

    def _arms(self, cell: object) -> list[str]:
        if is_empty(cell):
            return []
        try:
            arms = json.loads(str(cell))
        except (ValueError, RecursionError):
            arms = None
        if not isinstance(arms, list):
            raise ValueError('expected a list of arms, such as ["50 mg"]')
        return [self._arm(arm) for arm in arms]


def _disposition(cell: object) -> Disposition:
    """Other tables use this heading for words of their own, such as Completed."""
    known: dict[str | None, Disposition] = {word: word for word in get_args(Disposition)}
    known |= {"death": "died", "dead": "died"}
    return known.get(match_label(cell, filter(None, known)), "active")


def _propensity(cell: object) -> float:
    # No probability is in the thousands, so 1.000 and 1,000 are both one.
    q = parse_number(cell.replace(",", ".") if isinstance(cell, str) else cell)
    if not (q == 0 or 1e-9 <= q <= 1):
        raise ValueError("expected a probability, from 0 to 1")
    return q


def parse_sequence(cell: object) -> int:
    number = parse_number(cell)
    if not (1 <= number < 2**31 and number.is_integer()):
        raise ValueError("expected a whole number from 1")
    return int(number)


def _unusable(q: dict[str, float], arm: str) -> str | None:
    if abs(math.fsum(q.values()) - 1) > _ROUNDING:
        return "expected them to sum to 1"
    if q[arm] == 0 or next(iter(q.values())) == 0:
        return "expected the participant's own arm and the control to be above 0"
    return None
