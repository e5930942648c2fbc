"""Replaying a log, trusting nothing but the events themselves."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

from rits.design import parse_design
from rits.design.document import read_json
from rits.design.protocol import fingerprint
from rits.errors import RitsError
from rits.store.event_log import START, Head, Sealed, sha256
from rits.trial.allocation.kit_order import keyed_rank
from rits.trial.allocation.posterior_sums import Model, PosteriorSums
from rits.trial.domain import events, rules
from rits.trial.domain.events import Event
from rits.trial.domain.events.operations import Recovered
from rits.trial.domain.formats import Malformed, as_event, read_body
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock
from rits.trial.verification.actors import Actors
from rits.trial.verification.discrepancy import Discrepancy, require
from rits.trial.verification.draws import Draws
from rits.trial.verification.warnings import Warnings


class Replay:
    """`state`, `sums`, `design` and `created_at` exist once the first event has been followed."""

    state: State
    sums: PosteriorSums
    design: dict[str, object]  # the document in force
    created_at: str

    def __init__(self, trial: str, seed: bytes | None) -> None:
        self.trial, self.seed = trial, seed
        self.hashes = [START.hash]
        self.stock, self.actors, self.draws = Stock(), Actors(trial), Draws(seed)
        self.warnings = Warnings()
        self._is_restoring = False

    @property
    def head(self) -> Head:
        return Head(len(self.hashes) - 1, self.hashes[-1])

    def run(self, log: Iterable[Sealed]) -> None:
        try:
            for sealed in log:
                self._step(sealed, self.head.number + 1)
                self.hashes.append(sealed.hash)
        finally:
            self.draws.settle()  # these came earlier, so a fault in them is the first
        require(self.head.number, "it is missing: the log is empty", 1)

    def check_receipts(self, receipts: Iterable[Head]) -> None:
        """A log that was cut short or rewritten is sound in itself; only a receipt shows it."""
        in_order = sorted(receipts)
        for number, digest in in_order:
            require(
                number <= self.head.number,
                f"it is missing: the log ends at event {self.head.number}, but there is a receipt "
                f"for event {in_order[-1].number}, so the log was cut short or restored from an "
                "older backup",
                self.head.number + 1,
            )
            require(
                self.hashes[number] == digest,
                "its hash is not the one in the receipt, so the log was rewritten, or restored "
                "from an older backup, at or before this event",
                number,
            )

    def _step(self, sealed: Sealed, number: int) -> None:
        try:
            self._follow(self._link(sealed, number))
        except Discrepancy as error:
            raise Discrepancy(str(error), error.event or number) from None
        except Malformed as error:
            raise Discrepancy(f"it is malformed: {error}", number) from None
        except (RitsError, rules.BrokenRule) as error:
            raise Discrepancy(str(error), number) from None
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            raise Discrepancy("it is malformed", number) from None

    def _link(self, sealed: Sealed, number: int) -> Event:
        require(sealed.number == number, f"it is missing or moved: event {sealed.number} is here")
        require(sha256(sealed.body) == sealed.hash, "its text does not give its hash")
        parsed = read_json(sealed.body)  # strictly: a duplicate key could be read two ways
        body = read_body(parsed)
        require(body.trial == self.trial, f"its `trial` is {body.trial!r}, not {self.trial!r}")
        require(body.number == number, f"its `number` is {body.number}")
        require(body.previous == self.head.hash, "its `previous` is not the hash of the one before")
        require(body.kind == sealed.kind, f"its `kind` is {body.kind!r}, not {sealed.kind!r}")
        for name, part in (("actor", body.actor), ("data", body.data)):
            is_whole = parsed[name].keys() == part.model_dump().keys()
            require(is_whole, f"it is malformed: `{name}` has a null field")
        return as_event(body, sealed.hash)

    def _follow(self, event: Event) -> None:
        data = event.data
        is_creation = isinstance(data, events.TrialCreated)
        require(is_creation == (event.number == 1), "only the first event creates the trial")
        if isinstance(data, events.TrialCreated):
            self._create(data, event.at)
        caller = self.actors.caller_of(event, self.state.grants)
        self._check_rules(caller, event)
        self._check_against_log(event)
        self._is_restoring = isinstance(data, events.RestoreConfirmed | Recovered)
        self.warnings.follow(event, self.hashes, self.state.enrolled)
        self.actors.follow(event)
        self.stock.apply(event)
        if change := self.state.apply(event):
            self.sums.follow(change)
        elif isinstance(data, events.Amended):
            self.sums.amend(self.state.design)
            self.design = data.design

    def _check_rules(self, caller: Caller, event: Event) -> None:
        asked = (self.stock, caller, event.data, event.reason, event.at)
        try:
            rules.check(self.state, *asked)
        except (RitsError, rules.BrokenRule):
            if self.state.design.edition > 1:
                raise
            # Version 0.2, which knew only edition 1, judged expiry by its clock alone, even when
            # that had gone back.
            rules.check(replace(self.state, latest_at=""), *asked)

    def _create(self, data: events.TrialCreated, at: str) -> None:
        require(fingerprint(data.design) == data.design_hash, "the design has another hash")
        if self.seed is not None:
            committed = hashlib.sha256(self.seed).hexdigest() == data.seed_hash
            require(committed, "the seed is not the one whose hash was logged")
        self.state = State.start(parse_design(data.design), data.design_hash)
        self.stock = Stock(design=self.state.design)
        self.sums = PosteriorSums.empty(Model(self.state.design))
        self.design, self.created_at = data.design, at

    def _check_against_log(self, event: Event) -> None:
        """What the rules cannot see, because it needs the seed, the posterior or the whole log."""
        match data := event.data:
            case events.Randomized():
                self.draws.add(event.number, data, self.state, self.sums)
            case events.ArmDecision() | events.Amended():
                self.draws.settle()
            case events.KitsLoaded() if self.seed is not None:
                ranked = all(each.rank == keyed_rank(self.seed, each.kit) for each in data.kits)
                require(ranked, "the seed gives a kit another `rank`")
            case Recovered():
                require(self._is_restoring, "it is not entered with a restore")
            case events.Read() | events.Refused():
                known = all(map(self.state.participant, data.participant_ids or ()))
                require(known, "one of its `participant_ids` was never randomized")
