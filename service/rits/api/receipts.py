"""The X-Rits-Receipt header, by which a caller finds out that the log has lost what it was told."""

from fastapi import Request

from rits.api.logs import logger
from rits.errors import Invalid, LogBehind
from rits.schemas.base import ReplyWarning
from rits.trial.verification.verify import log_holds, parse_receipt

NAME = "X-Rits-Receipt"
PARAMETER = {
    "name": NAME,
    "in": "header",
    "description": "The latest receipt that the caller holds. If the trial's log lacks it, as "
    "after a restore, nothing is done and the answer is 409 `log_behind`.",
    "schema": {"type": "string"},
}

_BEHIND = (
    "the log does not hold this receipt. Unless it is another trial's, the database was restored "
    "from a backup, and may have forgotten allocations and kits. Tell its operator"
)
_FOR_OPERATOR = (
    "If this database was restored or failed over, run `rits db confirm-restore`. Until then keep "
    "sites away, as only a copy made by `rits db backup` refuses to give numbers and kits again. "
    "Once it is confirmed, this caller must drop its receipt."
)
_EMERGENCY = "/unblind"  # it cannot wait for the operator


def check(request: Request, route: str) -> None:
    """Leaves in `request.state.receipt_warnings` what an emergency's reply must say."""
    state, sent = request.state, request.headers.get(NAME, "").strip()
    state.receipt_warnings = []
    if not (sent and state.caller.trial):  # an admin key has no log
        return
    try:
        receipt = parse_receipt(sent, NAME)
    except Invalid as error:
        if route != _EMERGENCY:
            raise
        state.receipt_warnings = [ReplyWarning(code=error.code, message=error.detail)]
        return
    if log_holds(request.app.state.database, state.caller.trial, receipt):
        return
    # Other callers are still served: any key could make up a receipt, and so stop the trial.
    fields = {"trial": state.caller.trial, "event": receipt.number, "detail": _FOR_OPERATOR}
    logger.error("the log lacks a caller's receipt", extra={"fields": fields})
    if route != _EMERGENCY:
        advice = f"{_BEHIND}, and drop the receipt once they have confirmed the restore"
        raise LogBehind.at(NAME, advice, sent)
    message = f"{NAME}: {_BEHIND}, and check this answer against the site's own record."
    state.receipt_warnings = [ReplyWarning(code=LogBehind.code, message=message)]
