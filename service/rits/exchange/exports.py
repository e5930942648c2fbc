"""The allocation log as a file. Each export is in the trail."""

from typing import Literal

from rits.exchange.adam.subjects import adsl
from rits.exchange.adam.variables import as_csv, transport
from rits.exchange.adam.visits import bds
from rits.exchange.log_table import log_csv
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.monitoring.looks import read_unblinded
from rits.trial.queries.allocation_log import log_page


def export_log(
    database: Database,
    caller: Caller,
    format: Literal["csv", "xpt"],
    as_of: int | None = None,
    after: int = 0,
    limit: int | None = None,
    by_visit: bool = False,
) -> bytes:
    history = read_unblinded(database, caller, format, as_of, Kind.EXPORT)
    design, people = history.design, list(history.state.participants.values())[after:][:limit]
    if by_visit and format == "xpt":
        return transport(design, "ADVISIT", "Results by Visit", bds(design, people))
    if by_visit:
        return as_csv(bds(design, people))
    if format == "xpt":
        return adsl(design, people)
    return log_csv(history.state, log_page(history, after, limit).items)
