"""What `/randomize` would make of a participant, so that a person can check before the draw."""

from collections.abc import Mapping
from typing import NamedTuple

from rits.design import Covariates
from rits.design.entries import read_covariates
from rits.errors import Conflict
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.enrolment import require_eligible
from rits.trial.persistence.transaction import open_transaction


class Candidate(NamedTuple):
    participant_id: str
    site: str | None
    covariates: Covariates  # as they would be logged
    similar_ids: list[str]  # of those already randomized within the caller's reach
    was_freed: bool  # by renaming someone, who could be this very person


def check_candidate(
    database: Database,
    caller: Caller,
    participant_id: str,
    covariates: Mapping[str, object],
    site: str | None,
) -> Candidate:
    """Stock is not checked: asking after each dispensing would show whose arm ran out."""
    with open_transaction(database, caller, participant_id) as transaction:
        transaction.load_sites()
        state, site = transaction.state, caller.site_meant(site)
        alike = transaction.similar_ids(participant_id, before=state.enrolled + 1)
    if state.participant(participant_id):
        raise Conflict.at("participant_id", "this id is already randomized", participant_id)
    require_eligible(state, participant_id, site)
    clean = read_covariates(state.design, covariates)
    similar = [other for other, at in alike if caller.reaches(at)]
    return Candidate(participant_id, site, clean, similar, bool(state.once_called(participant_id)))
