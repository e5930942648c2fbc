"""One pass over REDCap's records.

The bridge stores nothing. Each pass compares the two systems and makes only calls that are safe
to repeat, so it can be killed at any moment and run again.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import ParamSpec, TypeVar

from rits.client import Client
from rits.design import EndpointName
from rits.design.values import match_label, normalize_label, suggest
from rits.errors import Conflict, EnrolmentNotOpen, Forbidden, Invalid, RitsError, Unauthenticated
from rits.exchange.redcap.mapping import Mapping
from rits.exchange.redcap.project import Project, Record
from rits.schemas.participants import ParticipantView, Randomization
from rits.schemas.terms import Role

_REASON = "Changed in REDCap"
P = ParamSpec("P")
T = TypeVar("T")


@dataclass
class Outcome:
    """What a pass did. It names records and fields, but no arm and no value."""

    records: int = 0
    randomized: int = 0
    written_back: int = 0
    new_results: int = 0
    problems: list[dict[str, str]] = field(default_factory=list)
    stopped: str | None = None  # why the pass ended early


class Bridge:
    def __init__(self, mapping: Mapping, project: Project, client: Client) -> None:
        self._mapping, self._project, self._client = mapping, project, client
        self._site: str | None = None
        self._enrolling = False
        self._refused: dict[str, Invalid] = {}

    def _check(self) -> None:
        """Refuse a mapping that could not work, before anyone is randomized."""
        about, mapping = self._client.trial(), self._mapping
        if mapping.write_back.arm and about.role != Role.IRT:
            raise Invalid.at("write_back.arm", "needs an irt key; this one sees no arms")
        if about.site is not None and mapping.enrolment.site is None:
            raise Invalid.at("enrolment.site", "needed with a key that is limited to one site")
        self._site, self._enrolling = about.site, about.enrolment_open
        names = [covariate.name for covariate in about.covariates]
        for name in mapping.enrolment.covariates:
            if name not in names:
                raise Invalid.at(f"enrolment.covariates.{name}", f"unknown; {suggest(name, names)}")
        for covariate in about.covariates:
            if covariate.name not in mapping.enrolment.covariates and covariate.default is None:
                raise Invalid.at(f"enrolment.covariates.{covariate.name}", "required by the design")
        for endpoint in mapping.results.keys() - set(about.endpoints):
            raise Invalid.at(f"results.{endpoint}", "the design has no such endpoint")

    def sync(self, names: Collection[str] = ()) -> Outcome:
        """These records, or all of them."""
        out = Outcome()
        try:
            self._check()
            self._sync_all(names, out)
        except RitsError as error:
            out.stopped = str(error)
        return out

    def _sync_all(self, names: Collection[str], out: Outcome) -> None:
        records = self._project.export(names)
        known = {normalize_label(each.participant_id): each for each in self._client.participants()}
        spellings = Counter(normalize_label(record.name) for record in records)
        for record in records:
            out.records += 1
            with _reporting(out, record):
                if spellings[normalize_label(record.name)] > 1:
                    raise Conflict("Another record's name differs from this one only in spelling.")
                self._sync(record, known.get(normalize_label(record.name)), out)

    def _sync(self, record: Record, known: ParticipantView | None, out: Outcome) -> None:
        enrolment = self._mapping.enrolment
        site = record.get(enrolment.site, enrolment.event) or None
        if self._site is not None and normalize_label(site or "") != normalize_label(self._site):
            return
        number = record.get(self._mapping.write_back.number, self._mapping.write_event)
        if number and (known is None or number != str(known.sequence)):
            raise Conflict(
                "Its randomization number in REDCap is not the one in the trial's log. "
                "It was typed by hand, or the database was restored from a backup."
            )
        ready = _holds(record, enrolment.when, enrolment.event)
        covariates = {name: record.get(*place) for name, place in enrolment.places().items()}

        allocation: Randomization
        if known is not None:
            allocation = known
            if ready and covariates:
                with _reporting(out, record):
                    self._send(
                        self._client.correct_covariates, record.name, covariates, reason=_REASON
                    )
        elif ready:
            if not self._enrolling:
                raise EnrolmentNotOpen
            allocation = self._send(self._client.randomize, record.name, covariates, site=site)
            out.randomized += 1
        else:
            return
        # Even if the record is no longer eligible: an allocation is never undone.
        with _reporting(out, record):
            out.written_back += self._write_back(record, allocation)
        for name in self._mapping.results:
            status = (known.results or {})[name] if known else "pending"
            with _reporting(out, record):
                out.new_results += self._forward(record, name, is_first=status == "pending")

    def _send(self, call: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """A value that the design refuses is not sent at every poll: each try is in the trail."""
        request = repr((call.__name__, args, kwargs))
        if request in self._refused:
            raise self._refused[request].with_traceback(None)
        try:
            return call(*args, **kwargs)
        except Invalid as error:
            if all(fault.field != "observed_at" for fault in error.faults):  # time may mend that
                self._refused[request] = error
            raise

    def _write_back(self, record: Record, allocation: Randomization) -> bool:
        back, event = self._mapping.write_back, self._mapping.write_event
        if all(
            record.get(field, event) for field in (back.number, back.receipt, back.arm) if field
        ):
            return False
        values = {back.number: str(allocation.sequence)}
        if back.receipt:
            values[back.receipt] = allocation.receipt
        if back.arm:
            arm = str(allocation.arm or self._client.participant(record.name).arm)
            if back.arm_codes and arm not in back.arm_codes:
                raise Invalid.at("write_back.arm_codes", "needs a code for every arm")
            values[back.arm] = back.arm_codes.get(arm, arm)
        try:
            self._project.write(record.name, values)
        except Invalid as error:
            # REDCap's message quotes what it refused.
            detail = "REDCap refused it; check the fields' choices." if back.arm else error.detail
            raise Invalid(f"Randomized, but not written back. {detail}") from None
        return True

    def _forward(self, record: Record, name: EndpointName, is_first: bool) -> bool:
        source = self._mapping.results[name]
        value = record.get(source.field, source.event)
        if not _holds(record, source.when, source.event) or (is_first and not value):
            return False
        if not value:
            raise Conflict.at(name, "blank in REDCap but entered in the trial; retract it if wrong")
        self._send(
            self._client.outcome,
            record.name,
            efficacy=value if name == "efficacy" else None,
            safety=value if name == "safety" else None,
            observed_at=record.get(source.date, source.event) or None,
            # A first result has no reason, so that a retracted one cannot come back unnoticed.
            reason=None if is_first else _REASON,
        )
        return is_first


def _holds(record: Record, conditions: dict[str, str], event: str | None) -> bool:
    return all(match_label(record.get(f, event), [value]) for f, value in conditions.items())


@contextmanager
def _reporting(out: Outcome, record: Record) -> Iterator[None]:
    """A fault in one record is noted, and the rest go on. A refused credential ends the pass."""
    try:
        yield
    except (Forbidden, Unauthenticated):
        raise
    except RitsError as error:
        faults = "; ".join(f"{fault.field}: {fault.message}" for fault in error.faults)
        out.problems.append({"record": record.name, "problem": faults or error.detail})
