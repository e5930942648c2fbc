"""What calls for attention in a trial just now. Each matter has a name, and a notice."""

from datetime import timedelta

from rits.store.database import Database
from rits.store.event_log import now
from rits.trial.domain.stock import least_expiry
from rits.trial.monitoring.looks import latest_look
from rits.trial.notices import table
from rits.trial.notices.notice import Notice
from rits.trial.persistence.history import read_history
from rits.trial.persistence.stock_snapshot import read_stock
from rits.trial.queries.kits import EXPIRING_DAYS, stock_by_arm


def raised_flags(database: Database, trial: str) -> dict[str, Notice]:
    """Nobody is shown this look, so it is not in the trail, where its time would be a hint."""
    look = latest_look(read_history(database, trial))
    raised = [
        *(name for name in ("efficacy", "futility") if getattr(look.stop, name)),
        *(f"harm on {dose}" for dose in look.stop.harm),
        *(f"signal on {dose}" for dose in look.stop.signal),
        *(f"signal of {signal.event}" for signal in look.signals if signal.raised),
    ]
    return dict.fromkeys(raised, table.FLAGGED)


def supply_needs(database: Database, trial: str) -> dict[str, Notice]:
    (state, stock), at = read_stock(database, trial), now()
    if not state.design.has_kits or state.status == "closed":
        return {}
    report = stock_by_arm(state, stock, at)
    low = [each.site for each in report.sites if each.suggested]
    needs = {f"site {site}": table.SITE_LOW.saying(site=site) for site in low}
    for site in (each.site for each in report.sites if each.arriving):
        needs[f"move to {site}"] = table.MOVE_PLANNED.saying(site=site)
    if any(warning.code == "depot_short" for warning in report.warnings or ()):
        needs["depot"] = table.DEPOT_LOW
    least, soon = least_expiry(state, at), least_expiry(state, at, timedelta(days=EXPIRING_DAYS))
    usable = (kit for kit in stock.kits.values() if kit.is_unused and kit.is_fit(least))
    for day in sorted({kit.expires for kit in usable if kit.expires < soon}):
        needs[f"expiry {day}"] = table.EXPIRING.saying(day=day, days=EXPIRING_DAYS)
    return needs
