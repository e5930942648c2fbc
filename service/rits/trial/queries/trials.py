"""Finding trials, and what a key may know of its own."""

from rits.errors import Conflict, NotFound
from rits.schemas.trials import About, Listed
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.domain.schedule import scheduled_visits
from rits.trial.persistence.restores import unconfirmed_trials
from rits.trial.persistence.trials import read_row, read_trials, state_of


def list_trials(database: Database) -> list[Listed]:
    with database.read() as connection:
        return read_trials(connection)


def awaiting_confirmation(database: Database) -> list[str]:
    """The ids of the trials that were restored from a backup, and are not yet confirmed."""
    with database.read() as connection:
        return unconfirmed_trials(connection)


def find_trial(database: Database, id_or_name: str) -> str:
    """The id of the trial with this id, or else of the only one with this name."""
    listed = list_trials(database)
    if any(each.trial == id_or_name for each in listed):
        return id_or_name
    found = [each.trial for each in listed if each.name == id_or_name]
    if len(found) > 1:
        raise Conflict.at("trial", f"several have this name; use {', '.join(found)}", id_or_name)
    if not found:
        raise NotFound.at("trial", "no such trial; `rits trial list` shows them", id_or_name)
    return found[0]


def about(database: Database, caller: Caller) -> About:
    with database.read() as connection:
        row = read_row(connection, caller.trial)
        state, _ = state_of(connection, row)
    design, is_restored = state.design, not row.is_live
    return About(
        mode=design.mode,
        trial=caller.trial,
        name=design.name,
        role=caller.role,
        site=caller.site,
        enrolment_open=state.status == "enrolling" and not (is_restored or state.dosing_held),
        restore_unconfirmed=is_restored,
        dosing_held=state.dosing_held,
        site_entry=design.site_entry,
        kit_visits=scheduled_visits(design),
        covariates=design.covariates,
        endpoints=list(design.endpoints),
        endpoint_types={name: endpoint.type for name, endpoint in design.endpoints.items()},
        missing_codes=design.missing_codes,
        decimal=design.decimal,
        adverse_events=design.adverse_events,
        participant_id_pattern=design.participant_id_pattern,
        sites=design.sites,
        kits=design.has_kits,
        visits=design.visits,
        endpoint_visits={name: e.visits for name, e in design.endpoints.items() if e.visits},
    )
