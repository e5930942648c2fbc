"""Finding ids that may be one person's, by an index, however many participants there are."""

from sqlalchemy import Connection, bindparam, literal_column, select

from rits.store.tables import participants
from rits.trial.domain.identifiers import are_similar, search_key

_SAME_SEARCH_KEY = (
    select(*participants.c["participant_id", "sequence", "site"])
    .filter_by(trial_id=bindparam("trial"), search_key=bindparam("key"))
    .limit(literal_column("200"))
)


def similar_ids(
    connection: Connection, trial: str, participant_id: str, before: int
) -> list[tuple[str, str | None]]:
    """The id and site of each participant before this sequence number whose id is much like it."""
    values = {"trial": trial, "key": search_key(participant_id)}
    return [
        (other, site)
        for other, sequence, site in connection.execute(_SAME_SEARCH_KEY, values).all()
        if sequence < before and are_similar(participant_id, other)
    ]
