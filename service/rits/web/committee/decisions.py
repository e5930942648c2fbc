"""The decisions that the page offers, and what it says of each before it is confirmed."""

from typing import NamedTuple

from rits.report.committee import people_tables
from rits.schemas.terms import Action, Status
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import State
from rits.trial.persistence.snapshot import read_snapshot


class Wording(NamedTuple):
    label: str
    consequence: str


DECISIONS: dict[Action, Wording] = {
    "continue": Wording("Continue the trial", "Nothing changes. The review is recorded."),
    "pause": Wording(
        "Pause enrolment", "Sites cannot randomize until you resume. Results still come in."
    ),
    "resume": Wording("Resume enrolment", "Sites can randomize again at once."),
    "stop": Wording("Stop enrolment", "This cannot be undone. Late results are still accepted."),
    "close": Wording(
        "Close (lock) the trial",
        "No more results are accepted, and bundles will include the seed. Unlocking lets results "
        "in again, but enrolment never reopens.",
    ),
    "unlock": Wording("Unlock the trial", "Results are accepted again. Enrolment stays stopped."),
    "close_arm": Wording(
        "Close the dose",
        "This cannot be undone. Nobody else is given it. Closing the last dose stops enrolment.",
    ),
    "open_arm": Wording(
        "Open the dose",
        "The next participant may be given it. With kits, every site needs one of this dose "
        "before it can randomize again.",
    ),
}
_OFFERED: dict[Status, tuple[Action, ...]] = {
    "enrolling": ("continue", "pause", "stop"),
    "paused": ("resume", "stop"),
    "full": ("continue", "close"),
    "stopped": ("close",),
    "closed": ("unlock",),
}


def choices(state: State) -> dict[str, str]:
    """Each option's value in the form, with its label."""
    offered: dict[str, str] = {action: DECISIONS[action].label for action in _OFFERED[state.status]}
    if state.status != "closed":
        doses = [*state.open_arms[1:], *state.unopened_arms]
        offered |= {f"close_arm:{arm}": f"Close the dose {arm}" for arm in doses}
    if state.status in ("enrolling", "paused"):
        offered |= {f"open_arm:{arm}": f"Open the dose {arm}" for arm in state.unopened_arms}
    return offered


def pending_results(database: Database, caller: Caller) -> int:
    return people_tables.pending(read_snapshot(database, caller.trial).state)
