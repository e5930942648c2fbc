"""One row of an analysis table as a participant."""

import json
import math
from functools import partial
from typing import get_args

from rits.design import Design, EndpointName, Number
from rits.design.entries import missing_code, read_covariate
from rits.design.values import is_blank, match_label, parse_binary, parse_number, parse_time
from rits.errors import Fault
from rits.exchange.formats.grid import Row
from rits.exchange.participants.adverse_events import AdverseEventColumns
from rits.exchange.participants.fields import find_endpoints, own_heading
from rits.exchange.participants.long_tables import check_layout
from rits.exchange.tables.table import Table, parse_choice, parse_label
from rits.schemas.terms import Disposition
from rits.stats.allocation.propensities import phase
from rits.trial.domain.participant import Participant, StoredResult

_ROUNDING = 0.002  # how far from 1 propensities may sum, once a spreadsheet has shortened them


class ParticipantRows:
    """What is wrong with a row goes to the table's faults."""

    def __init__(self, design: Design, table: Table) -> None:
        self._design, self._table = design, table
        self._arm = partial(parse_choice, design.arms, "arm")
        self._propensities = {arm: own_heading(design, f"propensity_{arm}") for arm in design.arms}
        extras = ["sequence", "site", "excluded", "closed_arms", "disposition", "randomized_at"]
        extras += [f"{e}_{what}" for e in design.endpoints for what in ("status", "observed_at")]
        self._own = {name: own_heading(design, name) for name in [*extras, "observed_at"]}
        self.events = AdverseEventColumns(design, table)
        self._find_columns()
        table.refuse_hidden(table.rows)
        numbers = [each.name for each in design.covariates if isinstance(each, Number)]
        numeric = [*numbers, *design.endpoints, *self._propensities.values()]
        self._notation = table.notation(numeric, design.decimal)
        self._closed: set[str] = set()
        self._count = 0

    def _find_columns(self) -> None:
        design, table = self._design, self._table
        required = ["arm", *(each.name for each in design.covariates)]
        for name in [*required, *self._own.values()]:
            table.find(name)
        check_layout(table, find_endpoints(design, table))
        for name in (*required, *design.endpoints):
            if name not in table.used:
                table.find(name, required=True)
        absent = [
            name
            for arm, name in self._propensities.items()
            if not table.find(name, name, f"propensities.{arm}", f"p_{arm}", f"q_{arm}")
        ]
        # Only the design of a fixed allocation says what everyone's propensities were.
        fixed = design.allocation.method == "equal" and not design.allocation.closed_at_start
        if absent and (len(absent) < len(design.arms) or not fixed):
            table.find(absent[0], required=True)
        self._logged = not absent

    def participant(self, row: Row) -> Participant | None:
        design, table, own = self._design, self._table, self._own
        read, faults = partial(table.read, row), len(table.faults)
        self._count += 1
        name, arm = read("participant_id", parse_label), read("arm", self._arm)
        site = read(own["site"], parse_label, None) or read("site", parse_label, None)
        numbered = "sequence" in table.used
        sequence = read("sequence", parse_sequence) if numbered else self._count
        excluded = bool(read(own["excluded"], parse_binary, False))
        covariates = {
            each.name: read(
                each.name, partial(read_covariate, design, each, notation=self._notation)
            )
            for each in design.covariates
        }
        results = {each: found for each in design.endpoints if (found := self._result(row, each))}
        events, q = dict(self.events.reported(row)), self._propensities_in(row)
        self._closed.update(read(own["closed_arms"], self._arms, []) or [])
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
            randomized_at=self._time(row, "randomized_at") or "",
            receipt="",
            covariates_as_randomized=covariates,
            covariates=covariates,
            results=results,
            disposition=_disposition(table.cell(row, own["disposition"])),
            excluded=excluded,
            adverse_events=events,
        )

    def closed_arms(self, last: Participant) -> list[str]:
        """Those that the table names, and those that the last participant could not have had."""
        unavailable = {arm for arm, q in last.propensities.items() if q == 0}
        if last.arm in unavailable:  # their propensities were lost, and say nothing
            unavailable = set()
        if self._own["closed_arms"] in self._table.used:  # one may have been opened since
            unavailable -= set(self._design.allocation.closed_at_start)
        return [arm for arm in self._design.arms if arm in self._closed | unavailable]

    def _result(self, row: Row, name: EndpointName) -> StoredResult | None:
        table, cell = self._table, self._table.cell(row, name)
        at = self._time(row, f"{name}_observed_at") or self._time(row, "observed_at")
        if is_blank(cell):
            if not match_label(table.cell(row, self._own[f"{name}_status"]), ["missing"]):
                return None
        elif not missing_code(self._design, cell, self._notation):
            parse = partial(self._design.endpoints[name].parse, notation=self._notation)
            value = table.read(row, name, parse)
            return StoredResult(status="recorded", value=value, observed_at=at, receipt="")
        return StoredResult(status="missing", value=None, observed_at=at, receipt="")

    def _time(self, row: Row, name: str) -> str | None:
        """No estimate depends on a date, so one that cannot be read is no reason to refuse."""
        cell = self._table.cell(row, self._own[name])
        try:
            return None if cell is None else parse_time(cell, self._table.reading.dates)
        except ValueError:
            return None

    def _propensities_in(self, row: Row) -> dict[str, float]:
        if self._logged:
            columns = self._propensities.items()
            return {arm: self._table.read(row, name, _propensity) for arm, name in columns}
        ratio = self._design.ratio
        return {arm: part / sum(ratio) for arm, part in zip(self._design.arms, ratio, strict=True)}

    def _arms(self, cell: object) -> list[str]:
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
