"""Expiry when the server's clock is behind a trial's log."""

import logging

logger = logging.getLogger("rits.trial")
_CLOCK_BEHIND = (
    "The log of trial %s reaches %s, which is after today, so kits and keys expire by that date. "
    "Put the clock right; if it was ahead, run `rits db confirm-clock`."
)


def time_for_expiry(trial: str, at: str, latest_at: str) -> str:
    """The later of the two, so that setting the clock back revives nothing."""
    if at[:10] < latest_at[:10]:
        logger.warning(_CLOCK_BEHIND, trial, latest_at[:10])
    return max(at, latest_at)
