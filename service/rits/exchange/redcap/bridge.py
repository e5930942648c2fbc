"""One pass over REDCap's records.

The bridge stores nothing. Each pass compares the two systems and makes only calls that are safe
to repeat, so it can be killed at any moment and run again.
"""

from collections.abc import Collection

from rits.client import Client
from rits.errors import Conflict, RestoreUnconfirmed, RitsError
from rits.exchange.redcap import enrolment, follow_up, restores
from rits.exchange.redcap.api import Api
from rits.exchange.redcap.baseline import Baseline, read_baseline
from rits.exchange.redcap.checks import check_mapping
from rits.exchange.redcap.context import Context
from rits.exchange.redcap.dictionary import GROUP, read_dictionary
from rits.exchange.redcap.identity import Register
from rits.exchange.redcap.mapping import Mapping
from rits.exchange.redcap.memory import Memory
from rits.exchange.redcap.outcome import Outcome, explain
from rits.exchange.redcap.project import Project
from rits.exchange.redcap.record import Record
from rits.schemas.participants import ParticipantView


class Bridge:
    def __init__(self, mapping: Mapping, api: Api, client: Client) -> None:
        self._mapping, self._api, self._client = mapping, api, client
        self._memory = Memory()

    def sync(self, names: Collection[str] = (), *, dry_run: bool = False) -> Outcome:
        """These records, or all of them. A dry run changes neither system."""
        outcome = Outcome(dry_run=dry_run)
        self._memory.retry(names)
        try:
            _sync_records(self._prepare(outcome), names)
        except RitsError as error:
            outcome.stopped = explain(error)
        return outcome

    def _prepare(self, outcome: Outcome) -> Context:
        """Ask both systems what they are, and refuse a mapping that does not fit them."""
        mapping, trial = self._mapping, self._client.trial()
        if trial.restore_unconfirmed:
            raise RestoreUnconfirmed
        with_groups = any(place.field == GROUP for place in mapping.read())
        dictionary = read_dictionary(self._api, with_groups)
        outcome.project = f"{dictionary.project_id} ({dictionary.title})"
        outcome.trial = f"{trial.trial} ({trial.name})"
        for code, message in check_mapping(mapping, dictionary, trial):
            outcome.add_warning("", code, message)
        project = Project(self._api, mapping, dictionary)
        return Context(mapping, project, self._client, trial, self._memory, outcome)


def _read_register(context: Context) -> Register:
    numbers, receipts = context.project.numbers_and_receipts()
    restores.present_receipts(context.client, receipts)
    register = Register(numbers, context.client.participants())
    if context.trial.site is None:
        restores.require_next_number_free(register)
    return register


def _sync_records(context: Context, names: Collection[str]) -> None:
    outcome = context.outcome
    register = _read_register(context)
    for participant, message in register.vanished():
        outcome.vanished += 1
        if participant.disposition in ("withdrawn", "randomized_in_error"):  # already explained
            outcome.add_warning(participant.participant_id, "vanished", message)
        else:
            outcome.add_problem(participant.participant_id, message)
    for record in context.project.records([n for n in register.names if not names or n in names]):
        outcome.records += 1
        with outcome.reporting(record.name):
            _sync_record(context, register, record)
    if not names and 0 < outcome.other_sites == outcome.records:
        _report_empty_site(context)


def _sync_record(context: Context, register: Register, record: Record) -> None:
    baseline, known = read_baseline(context, record), register.participant(record.name)
    if known is None and _belongs_elsewhere(context, baseline):
        context.outcome.other_sites += 1
        return
    register.require_same_person(context, record, baseline)
    if known:
        _update(context, record, baseline, known)
    elif baseline.is_ready:
        enrolment.randomize(context, record, baseline)
    else:
        return
    for event in context.mapping.adverse_events:
        with context.outcome.reporting(record.name):
            follow_up.forward_adverse_event(context, record, event, known)
    for source in context.mapping.result_sources():
        with context.outcome.reporting(record.name):
            follow_up.forward_result(context, record, source, known)


def _update(context: Context, record: Record, baseline: Baseline, known: ParticipantView) -> None:
    outcome = context.outcome
    if context.mapping.enrolment.site and not baseline.is_at(known.site):
        outcome.moved += 1
        outcome.add_problem(
            record.name,
            f"Its site is {baseline.site or 'blank'} in REDCap but {known.site or 'blank'} in the "
            "trial. Move the record back, or transfer the participant (POST /transfer).",
        )
    with outcome.reporting(record.name):
        enrolment.complete_write_back(context, record, known)
    with outcome.reporting(record.name):
        enrolment.correct_covariates(context, record, baseline, known)


def _belongs_elsewhere(context: Context, baseline: Baseline) -> bool:
    if context.trial.site is None or baseline.is_at(context.trial.site):
        return False
    if baseline.is_ready and baseline.site is None:
        raise Conflict("It is ready but has no site, so no site's bridge will randomize it.")
    return True


def _report_empty_site(context: Context) -> None:
    """Where REDCap lists the sites, the mapping's check has found the key's among them."""
    if not context.field(str(context.mapping.enrolment.site)).choices:
        message = f"The key is limited to site {context.trial.site}, and no record has that site."
        context.outcome.add_problem("", message)
