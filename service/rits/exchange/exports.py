"""The allocation log as a file. Each export is in the trail."""

from typing import Literal

from rits.exchange.adam import adsl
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
) -> bytes:
    history = read_unblinded(database, caller, format, as_of, Kind.EXPORT)
    items = log_page(history, after, limit).items
    return adsl(history.design, items) if format == "xpt" else log_csv(history.state, items)
