"""Replaying a chain of events, trusting nothing but the events themselves."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rits.design import Covariates, parse_design
from rits.design.document import read_json
from rits.design.entries import read_covariates
from rits.design.protocol import fingerprint
from rits.design.values import normalize_label
from rits.errors import Damaged, RitsError
from rits.schemas.terms import Kind
from rits.stats import allocation, draw
from rits.stats.arrays import Floats
from rits.store.event_log import START, Event, Head, Sealed, sha256, unseal
from rits.trial.allocation.posterior_sums import Model, Sampler
from rits.trial.domain import rules
from rits.trial.domain.state import State

# The quadrature is good to 1e-8, and linear algebra differs a little between machines.
PROPENSITY_TOLERANCE = 1e-7
_AT_ONCE = 32


class Discrepancy(Exception):
    def __init__(self, problem: str, event: int | None = None) -> None:
        super().__init__(problem)
        self.event = event


def require(holds: object, problem: str, event: int | None = None) -> None:
    if not holds:
        raise Discrepancy(problem, event)


class _Logged(NamedTuple):
    """An adaptive allocation whose propensities are still to be recomputed, with others'."""

    event: int
    sums: list[Floats]
    covariates: Covariates
    q: Floats


def _require_fields(found: dict[str, Any], expected: dict[str, Any]) -> None:
    for name, value in expected.items():
        if found[name] != value:
            raise Discrepancy(f"its `{name}` is {found[name]!r}; expected {value!r}")


def _require_propensities(events: Sequence[int], logged: Floats, due: Floats) -> None:
    """Each event has a row. An arm that is closed must have exactly 0."""
    agrees = (np.abs(logged - due) <= PROPENSITY_TOLERANCE * (due != 0)).all(axis=1)
    if not agrees[first := agrees.argmin()]:
        given, expected = logged[first].tolist(), due[first].tolist()
        problem = f"its propensities are {given}; the design and data give {expected}"
        raise Discrepancy(problem, events[first])


class Audit:
    """Without the seed, each draw is checked against its logged HMAC, but not the HMAC itself."""

    created: Event
    state: State
    sampler: Sampler

    def __init__(self, trial: str, seed: bytes | None) -> None:
        self.trial, self.seed = trial, seed
        self.hashes = [START.hash]
        self.allocations = 0
        self.keys: dict[str, dict[str, Any]] = {}
        self._unchecked: list[_Logged] = []

    @property
    def head(self) -> Head:
        return Head(len(self.hashes) - 1, self.hashes[-1])

    def replay(self, events: Iterable[Sealed]) -> None:
        try:
            self._replay(events)
        finally:
            self._check_propensities()  # these came earlier, so a fault in them is the first

    def _replay(self, events: Iterable[Sealed]) -> None:
        for sealed in events:
            number = self.head.number + 1
            try:
                self._follow(self._link(sealed, number))
            except Discrepancy as error:
                raise Discrepancy(str(error), error.event or number) from None
            except (Damaged, ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
                raise Discrepancy("it is malformed", number) from None
            except RitsError as error:
                raise Discrepancy(str(error), number) from None
            self.hashes.append(sealed.hash)
        require(self.head.number, "it is missing: the log is empty", 1)

    def check_receipts(self, receipts: Iterable[Head]) -> None:
        """A chain that was cut short or rewritten is sound in itself; only a receipt shows it."""
        for number, digest in sorted(receipts):
            require(
                number <= self.head.number,
                f"it is missing: the log ends at event {self.head.number}, but there is a receipt "
                f"for event {number}, so the log was cut short or restored from an older backup",
                self.head.number + 1,
            )
            require(
                self.hashes[number] == digest,
                "its hash is not the one in the receipt, so the log was rewritten, or restored "
                "from an older backup, at or before this event",
                number,
            )

    def _link(self, sealed: Sealed, number: int) -> Event:
        require(sealed.number == number, f"it is missing or moved: event {sealed.number} is here")
        require(sha256(sealed.body) == sealed.hash, "its text does not give its hash")
        body = read_json(sealed.body)  # strictly: a duplicate key could be read two ways
        expected = {
            "trial": self.trial,
            "number": number,
            "previous": self.head.hash,
            "kind": Kind(sealed.kind).value,
        }
        _require_fields(body, expected)
        return unseal(sealed, body)

    def _follow(self, event: Event) -> None:
        is_creation = event.kind == Kind.CREATED
        require(is_creation == (event.number == 1), "only the first event creates the trial")
        if is_creation:
            self._create(event)
            return
        if event.kind == Kind.DECISION or len(self._unchecked) >= _AT_ONCE:
            self._check_propensities()  # while the same arms are open
        rules.check(self.state, event.kind, event.data, event.reason)
        if event.kind == Kind.RANDOMIZED:
            self._check_allocation(event.number, event.data)
        elif event.kind in (Kind.RESULT, Kind.CORRECTION):
            self._check_results(event)
        elif event.kind == Kind.COVARIATE_CORRECTION:
            given = event.data["covariates"]
            require(read_covariates(self.state.design, given) == given, "a covariate is malformed")
        elif event.kind == Kind.KEY_ISSUED:
            self.keys[event.data["id"]] = event.data | {"created_at": event.at, "revoked_at": None}
        elif event.kind == Kind.KEY_REVOKED:
            self.keys[event.data["id"]]["revoked_at"] = event.at
        if change := self.state.apply(event):
            self.sampler.follow(change)

    def _create(self, event: Event) -> None:
        data = event.data
        require(fingerprint(data["design"]) == data["design_hash"], "the design has another hash")
        if self.seed is not None:
            committed = hashlib.sha256(self.seed).hexdigest() == data["seed_hash"]
            require(committed, "the seed is not the one whose hash was logged")
        self.created, self.state = event, State(parse_design(data["design"]))
        self.sampler = Sampler(Model(self.state.design))
        self.sampler.start()

    def _check_allocation(self, number: int, data: dict[str, Any]) -> None:
        state, design, sequence = self.state, self.state.design, self.state.enrolled + 1
        expected = {
            "sequence": sequence,
            "method_version": allocation.METHOD_VERSION,
            "phase": allocation.phase(design, sequence),
            "covariates": read_covariates(design, data["covariates"]),
        }
        _require_fields(data, expected)
        require(
            normalize_label(data["participant_id"]) not in state.participants,
            "a second randomization",
        )

        logged = np.array([data["propensities"][arm] for arm in design.arms], dtype=float)
        if data["phase"] == "adaptive":
            sums = self.sampler.in_force(sequence)
            self._unchecked.append(_Logged(number, sums, data["covariates"], logged))
        else:
            _require_propensities([number], logged[None], allocation.equal(state.is_open)[None])
        digest = bytes.fromhex(data["hmac"])
        if self.seed is not None:
            require(digest == draw.keyed_digest(self.seed, sequence), "the seed gives another hmac")
        arm = design.arms[draw.pick(logged, draw.uniform(digest))]
        require(data["arm"] == arm, f"its arm is {data['arm']!r}; the draw gives {arm!r}")
        self.allocations += 1

    def _check_propensities(self) -> None:
        batch, self._unchecked = self._unchecked, []
        if batch:
            events, sums, covariates, logged = zip(*batch, strict=True)
            due = self.sampler.model.adaptive(sums, covariates, self.state.is_open)
            _require_propensities(events, np.array(logged), due)

    def _check_results(self, event: Event) -> None:
        participant = self.state.participants[normalize_label(event.data["participant_id"])]
        for name, value in event.data["results"].items():
            endpoint = self.state.design.endpoints[name]
            require(value is None or endpoint.parse(value) == value, f"its {name} is not a number")
            is_first = participant.status(name) == "pending"
            require(is_first or event.kind == Kind.CORRECTION, f"it silently replaces {name}")
