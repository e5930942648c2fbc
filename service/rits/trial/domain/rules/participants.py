"""Rules for what changes a participant after randomization."""

from typing import assert_never

from rits.design import Design
from rits.errors import Conflict
from rits.trial.domain import events
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import same_site
from rits.trial.domain.rules.base import (
    require,
    require_covariates,
    require_possible,
    require_unlocked,
    subject_of,
)
from rits.trial.domain.rules.enrolment import require_known_site, require_pattern
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.rules.sites import registered, require_spelling
from rits.trial.domain.state import State

_FALSE_PREVIOUS = "its `previous` is not what the log held"
_NO_CHANGE = "it changes nothing"


def check(state: State, data: events.ParticipantUpdate, reason: str | None) -> None:
    require_unlocked(state)
    design, participant = state.design, subject_of(state, data.participant_id)
    match data:
        case events.ResultRecorded() | events.ResultCorrected():
            _check_values(design, data, reason)
            _check_replaced(participant, data)
        case events.ResultRetracted():
            entered = [each for each in data.assessments if participant.status(*each) != "pending"]
            held = {each.endpoint: participant.value(*each) for each in entered}
            require(data.results == held, "its `results` are not what the log held")
        case events.CovariatesCorrected():
            require(data.previous == participant.covariates, _FALSE_PREVIOUS)
            new = [name for name, v in data.covariates.items() if v != data.previous.get(name)]
            require_covariates(design, data.covariates, new)
            require(new, _NO_CHANGE)
        case events.DispositionSet():
            require(data.previous == participant.disposition, _FALSE_PREVIOUS)
            require(data.disposition != data.previous, _NO_CHANGE)
        case events.AdverseEventReported():
            require(data.event in design.adverse_events, "its `event` is not one of the design's")
            if data.event in participant.adverse_events:
                require(
                    data.onset not in (None, participant.adverse_events[data.event]), _NO_CHANGE
                )
                require(reason, "it changes an onset with no reason")
        case events.AdverseEventRetracted():
            require(data.event in participant.adverse_events, "its `event` was not reported")
        case events.Transferred():
            _check_transfer(state, participant, data)
        case events.TransferPlanned():
            _check_planned_transfer(state, participant, data.site)
        case events.ParticipantDecision():
            if participant.excluded == (data.action == "exclude"):
                raise Conflict.at("participant_id", f"already {data.action}d", data.participant_id)
            if participant.is_recovered:
                message = "their allocation was lost in a restore, so it has no propensity"
                raise Conflict.at("participant_id", message, data.participant_id)
        case events.TreatmentEnded():
            require(data.ended != participant.treatment_ended, _NO_CHANGE)
        case events.Renamed():
            _check_new_id(state, participant, data.new_id)
        case _:
            assert_never(data)


def _check_values(
    design: Design, data: events.ResultRecorded | events.ResultCorrected, reason: str | None
) -> None:
    codes = data.missing_codes or []
    require(set(codes) <= set(design.missing_codes), "its `missing_codes` are not the design's")
    for name, value in data.results.items():
        require(name in design.endpoints, f"the design has no {name} endpoint")
        early = design.endpoints[name].visits[:-1]
        require(data.visit in (None, *early), f"its `visit` is not an early one of {name}")
        if value is None:
            require(reason or codes, f"it declares {name} missing with no reason or code")
        else:
            require_possible(name, design.endpoints[name], value)


def _check_replaced(
    participant: Participant, data: events.ResultRecorded | events.ResultCorrected
) -> None:
    replaced = {
        each.endpoint: old
        for each, value in data.assessments.items()
        if (old := participant.replaced_by(each, value))
    }
    if isinstance(data, events.ResultRecorded):
        require(not replaced, f"it silently replaces {' and '.join(replaced)}")
        return
    require(
        data.previous == {name: old["value"] for name, old in replaced.items()}, _FALSE_PREVIOUS
    )
    for name, old in replaced.items():
        is_same = old["status"] != "retracted" and old["value"] == data.results[name]
        require(not is_same or data.observed_at not in (None, old["observed_at"]), _NO_CHANGE)


def _check_new_id(state: State, participant: Participant, new_id: str) -> None:
    require(new_id != participant.participant_id, _NO_CHANGE)
    require_pattern(state, new_id, "new_id")
    if state.participant(new_id) not in (None, participant):
        raise Conflict.at("new_id", "another participant has this id; rename them first", new_id)


def _check_planned_transfer(state: State, participant: Participant, site: str | None) -> None:
    require_kits(state)
    require(site != participant.moving_to, _NO_CHANGE)
    if site and registered(state, site).site == participant.site:
        raise Conflict.at("site", "they are at this site already", site)


def _check_transfer(state: State, participant: Participant, data: events.Transferred) -> None:
    require_known_site(state, data.site)
    require(data.previous == participant.site, _FALSE_PREVIOUS)
    require(not same_site(data.site, data.previous), _NO_CHANGE)
    require_spelling(state, data.site)
