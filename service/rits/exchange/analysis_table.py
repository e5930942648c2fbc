"""A trial's state from a table of participants, for a look with no server."""

import json
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from rits.design import Design, EndpointName, Number
from rits.design.entries import missing_code, read_covariate
from rits.design.values import (
    is_blank,
    match_label,
    normalize_label,
    parse_binary,
    parse_number,
    suggest,
)
from rits.errors import Fault, Invalid
from rits.exchange.grids import Row
from rits.exchange.log_table import own_heading
from rits.exchange.tables import Reading, read_table
from rits.stats.allocation import phase
from rits.trial.domain.participant import Participant, StoredResult
from rits.trial.domain.state import State

_ROUNDING = 0.002  # how far from 1 propensities may sum, once a spreadsheet has shortened them


def read_state(design: Design, data: bytes, reading: Reading) -> State:
    reader = _Reader(design, data, reading)
    found = [(row.line, p) for row in reader.table.rows if (p := reader.participant(row))]
    faults = reader.faults
    for field in ("participant_id", "sequence"):
        lines: dict[str, int] = {}
        for line, participant in found:
            value = getattr(participant, field)
            if (first := lines.setdefault(normalize_label(str(value)), line)) != line:
                faults.append(Fault(field, f"line {first} has it too", value, line))
    if faults:
        raise Invalid("", *sorted(faults, key=lambda fault: fault.line or 0))
    if not found:
        raise Invalid.at("file", "has a header but no participants")

    people = sorted((participant for _, participant in found), key=lambda p: p.sequence)
    closed = reader.closed_arms | {arm for arm, q in people[-1].propensities.items() if q == 0}
    return State(
        design,
        enrolled=len(people),
        closed_arms=[arm for arm in design.arms if arm in closed],
        participants={
            normalize_label(participant.participant_id): participant for participant in people
        },
    )


class _Reader:
    def __init__(self, design: Design, data: bytes, reading: Reading) -> None:
        self.design, self.table = design, read_table(data, reading)
        self.faults = list(self.table.faults)
        self.closed_arms: set[str] = set()
        self._count = 0
        self._own = partial(own_heading, design)
        self._propensities = {arm: self._own(f"propensity_{arm}") for arm in design.arms}
        self._find_columns()
        numbers = [each.name for each in design.covariates if isinstance(each, Number)]
        numeric = [*numbers, *design.endpoints, *self._propensities.values()]
        self._notation = self.table.notation(numeric, design.decimal)

    def _find_columns(self) -> None:
        design, table = self.design, self.table
        required = ["arm", *(each.name for each in design.covariates), *design.endpoints]
        extras = ["sequence", "site", "excluded", "closed_arms"]
        optional = [self._own(name) for name in extras + [f"{e}_status" for e in design.endpoints]]
        columns = self._propensities
        table.refuse_unknown_mappings(["participant_id", *required, *optional, *columns.values()])
        for name in required + optional:
            table.find(name, required=name in required)
        found = [
            table.find(name, name, f"propensities.{arm}", f"p_{arm}", f"q_{arm}")
            for arm, name in columns.items()
        ]
        if not all(found) and (any(found) or design.allocation.method != "equal"):
            table.find(list(columns.values())[found.index(False)], required=True)
        self._logged = all(found)

    def participant(self, row: Row) -> Participant | None:
        design, before = self.design, len(self.faults)
        self._count += 1

        def read(name: str, parse: Callable[[Any], Any], default: Any = ...) -> Any:
            value = self.table.cell(row, name)
            try:
                return default if default is not ... and is_blank(value) else parse(value)
            except ValueError as error:
                self.faults.append(Fault(name, str(error), value, row.line))

        def text(name: str, default: Any = ...) -> Any:
            return read(name, lambda _: self.table.text(row, name), default)

        fields = {
            "participant_id": text("participant_id"),
            "site": text(self._own("site"), None) or text("site", None),
            "arm": read("arm", self._arm),
            "sequence": read("sequence", _sequence)
            if "sequence" in self.table.used
            else self._count,
            "excluded": bool(read(self._own("excluded"), parse_binary, False)),
        }
        covariates = {
            c.name: read(c.name, partial(read_covariate, design, c, notation=self._notation))
            for c in design.covariates
        }
        results = {name: read(name, partial(self._result, name), None) for name in design.endpoints}
        for name in design.endpoints:
            status = self.table.cell(row, self._own(f"{name}_status"))
            if results[name] is None and normalize_label(str(status)) == "missing":
                results[name] = _stored(None)
        q = {
            arm: read(name, self._propensity) if self._logged else 1 / len(design.arms)
            for arm, name in self._propensities.items()
        }
        self.closed_arms.update(read(self._own("closed_arms"), self._closed, []) or [])
        if len(self.faults) == before and (problem := _unusable(q, fields["arm"])):
            self.faults.append(Fault("propensities", problem, list(q.values()), row.line))
        if len(self.faults) > before:
            return None
        return Participant(
            **fields,
            propensities=q,
            phase=phase(design, fields["sequence"]),
            randomized_at="",
            receipt="",
            covariates_as_randomized=covariates,
            covariates=covariates,
            results={name: result for name, result in results.items() if result},
        )

    def _arm(self, value: object) -> str:
        if (arm := match_label(value, self.design.arms)) is None:
            raise ValueError(f"unknown arm; {suggest(value, self.design.arms)}")
        return arm

    def _closed(self, value: object) -> list[str]:
        arms = json.loads(str(value))
        if not isinstance(arms, list):
            raise ValueError('expected a list of arms, such as ["50 mg"]')
        return [self._arm(arm) for arm in arms]

    def _result(self, name: EndpointName, value: object) -> StoredResult:
        if missing_code(self.design, value):
            return _stored(None)
        return _stored(self.design.endpoints[name].parse(value, self._notation))

    def _propensity(self, value: object) -> float:
        # No probability is in the thousands, so 1.000 and 1,000 are both one.
        q = parse_number(value.replace(",", ".") if isinstance(value, str) else value)
        if not (q == 0 or 1e-9 <= q <= 1):
            raise ValueError("expected a probability, from 0 to 1")
        return q


def _stored(value: float | None) -> StoredResult:
    if value is None:
        return StoredResult(status="missing", value=None, observed_at=None, receipt="")
    return StoredResult(status="recorded", value=value, observed_at=None, receipt="")


def _sequence(value: object) -> int:
    number = parse_number(value)
    if not (1 <= number < 2**31 and number.is_integer()):
        raise ValueError("expected a whole number from 1")
    return int(number)


def _unusable(q: dict[str, float], arm: str) -> str | None:
    if abs(math.fsum(q.values()) - 1) > _ROUNDING:
        return "expected them to sum to 1"
    if q[arm] == 0 or next(iter(q.values())) == 0:
        return "expected the participant's own arm and the control to be above 0"
    return None
