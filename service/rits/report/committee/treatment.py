"""Where what participants were given departs from the arm that they were randomized to."""

from collections.abc import Iterator, Sequence
from datetime import date

from rits.report.committee.listings import Incident, in_order, incident_counts
from rits.report.exhibits import Exhibit, Table, when
from rits.trial.domain.events import (
    ArmDecision,
    DispensingCorrected,
    Event,
    TreatmentEnded,
    TrialDecision,
)
from rits.trial.domain.participant import Participant
from rits.trial.domain.schedule import has_finished
from rits.trial.domain.state import State
from rits.trial.domain.treatment import dosing_of
from rits.trial.persistence.history import TrialHistory

SWITCHED, DISCONTINUED = "Switched", "Discontinued by the committee"
ENDED, DOSING_ERROR = "Treatment ended by the site", "Dosing error"
_KINDS = (DOSING_ERROR, SWITCHED, DISCONTINUED, ENDED)


def exhibits(trial: TrialHistory, labels: Sequence[str]) -> Iterator[Exhibit]:
    state = trial.state
    # An id may change, so each is listed as they are now.
    people = {each.sequence: each for each in state.participants.values()}
    found = [
        each._replace(participant=people[each.participant.sequence])
        for each in (*_dosing_errors(trial), *_decided(trial), *_ended(trial))
    ]
    if state.dosing_held:
        yield Exhibit("", note="Dosing is on hold for everyone.")
    if found:
        note = (
            "Everyone is analysed in the arm that they were randomized to. A wrong kit of the "
            "right arm is not a dosing error."
        )
        yield Exhibit("By arm, as randomized", incident_counts(state, found, _KINDS, labels), note)
        yield Exhibit("Each participant", _listing(in_order(found, _KINDS, state.design.arms)))


def _decided(trial: TrialHistory) -> Iterator[Incident]:
    """Those who were on treatment when a decision changed it."""
    if not trial.state.given_instead:
        return
    earlier: dict[str, str | None] = {}
    for event, state in _states_after(trial, TrialDecision, ArmDecision):
        day = date.fromisoformat(event.at[:10])
        for each in state.participants.values():
            was, now = earlier.get(each.arm, each.arm), state.given_for(each.arm)
            if was == now or dosing_of(state, each) == "ended":
                continue
            if not has_finished(state.design, each, day):
                detail = f"from {was} to {now}" if now else f"from {was}"
                yield Incident(SWITCHED if now else DISCONTINUED, each, event, detail)
        earlier = state.given_instead


def _dosing_errors(trial: TrialHistory) -> list[Incident]:
    """A correction may itself be corrected, so each is judged against what was first due."""
    due: dict[str | None, str | None] = {}  # by the kit that was really given
    errors: dict[str | None, Incident] = {}
    for event, state in _states_after(trial, DispensingCorrected):
        data = event.data
        assert isinstance(data, DispensingCorrected)
        participant = _subject(state, data.participant_id)
        assigned = data.previous_arm or state.given_for(participant.arm)
        due[data.kit] = arm = due.pop(data.previous, assigned)
        for kit in (data.previous, data.kit):
            errors.pop(kit, None)
        if data.arm != arm:
            detail = f"{data.visit}: kit {data.kit} of {data.arm}, in place of {arm or 'nothing'}"
            errors[data.kit] = Incident(DOSING_ERROR, participant, event, detail)
    return list(errors.values())


def _ended(trial: TrialHistory) -> list[Incident]:
    ends = {}
    for event, state in _states_after(trial, TreatmentEnded):
        data = event.data
        assert isinstance(data, TreatmentEnded)
        who = _subject(state, data.participant_id)
        ends[who.sequence] = Incident(ENDED, who, event) if data.ended else None
    return [each for each in ends.values() if each]


def _states_after(trial: TrialHistory, *models: type) -> Iterator[tuple[Event, State]]:
    """Most trials have no such event, and are spared the replay."""
    numbers = {event.number for event in trial.events if isinstance(event.data, models)}
    return trial.states(numbers) if numbers else iter(())


def _subject(state: State, participant_id: str) -> Participant:
    participant = state.participant(participant_id)
    assert participant is not None  # or the replay would have failed
    return participant


def _listing(found: Sequence[Incident]) -> Table:
    rows = []
    for what, who, event, detail in found:
        assert event  # they all come from the log
        record = (when(event.at), event.reason or "")
        rows.append([what, who.arm, who.participant_id, who.site or "", detail, *record])
    header = ["What", "Arm", "Participant", "Site", "Detail", "Recorded", "Reason"]
    return Table(header, rows, prose=True)
