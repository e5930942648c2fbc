"""Finding trials."""

from sqlalchemy import select

from rits.errors import Conflict, NotFound
from rits.schemas.trials import About, Listed
from rits.store.database import Database
from rits.store.tables import trials
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import open_transaction


def list_trials(database: Database) -> list[Listed]:
    query = select(trials.c.id.label("trial"), *trials.c["name", "mode", "created_at"])
    with database.read() as connection:
        rows = connection.execute(query.order_by(trials.c.created_at))
        return [Listed.model_validate(row._asdict()) for row in rows]


def find_trial(database: Database, id_or_name: str) -> str:
    """The id of the trial with this id, or else of the only one with this name."""
    with database.read() as connection:
        for column in (trials.c.id, trials.c.name):
            found: list[str] = list(
                connection.scalars(select(trials.c.id).where(column == id_or_name))
            )
            if len(found) > 1:
                choices = ", ".join(found)
                raise Conflict.at("trial", f"several have this name; use {choices}", id_or_name)
            if found:
                return found[0]
    raise NotFound.at("trial", "no such trial; `rits trial list` shows them", id_or_name)


def about(database: Database, caller: Caller) -> About:
    with open_transaction(database, caller) as transaction:
        design = transaction.design
        return About(
            mode=design.mode,
            trial=caller.trial,
            name=design.name,
            role=caller.role,
            site=caller.site,
            enrolment_open=transaction.state.status == "enrolling",
            covariates=design.covariates,
            endpoints=list(design.endpoints),
            missing_codes=design.missing_codes,
        )
