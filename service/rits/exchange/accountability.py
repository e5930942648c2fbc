"""The account of kits, as a spreadsheet."""

from rits.exchange.safe_csv import write_csv
from rits.schemas.accountability import Accountability, KitAccount, Step

_OF_KIT = [name for name in KitAccount.model_fields if name != "history"]


def accountability_csv(report: Accountability) -> bytes:
    """A row for each kit. A column that the reader may not see, or no kit fills, is left out."""
    filled = [name for name in _OF_KIT if any(getattr(k, name) is not None for k in report.kits)]
    columns = filled or ["kit", "site", "state"]
    rows = (
        [*(getattr(kit, name) for name in columns), "; ".join(map(_worded, kit.history))]
        for kit in report.kits
    )
    return write_csv([[*columns, "history"], *rows])


def _worded(step: Step) -> str:
    parts = (
        step.at and f"{step.at[:19]}Z",
        step.step,
        step.site and f"(site {step.site})",
        step.by and f"by {step.by}",
        step.reason and f"[{step.reason}]",
    )
    return " ".join(filter(None, parts))
