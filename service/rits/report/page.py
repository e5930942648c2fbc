"""The statistician's page."""

from rits.report import people_tables
from rits.report.render import render
from rits.report.unblinded import Unblinded
from rits.schemas.terms import Role
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import State
from rits.trial.monitoring.looks import read_unblinded
from rits.trial.verification.verify import verify_again

LOG_ROWS = 25
# Each decision's name on the page, and what the statistician is told before confirming it.
DECISIONS = {
    "pause": ("Pause enrolment", "Sites cannot randomize until you resume. Results still come in."),
    "resume": ("Resume enrolment", "Sites can randomize again at once."),
    "stop": ("Stop enrolment", "This cannot be undone. Late results are still accepted."),
    "close": ("Close (lock) the trial", "This cannot be undone. No more results are accepted."),
    "close_arm": (
        "Close the dose",
        "This cannot be undone. Nobody else is given it. Closing the last dose stops enrolment.",
    ),
}
_OFFERED = {
    "enrolling": ("pause", "stop"),
    "paused": ("resume", "stop"),
    "full": ("close",),
    "stopped": ("close",),
}


def page(
    database: Database, caller: Caller, token: str, as_of: int | None, search: str, number: int
) -> str:
    timeline = read_unblinded(database, caller, "page", as_of)
    view = Unblinded.of_trial(timeline)
    found = people_tables.search(list(view.state.participants.values())[::-1], search)
    pages = max(1, -(-len(found) // LOG_ROWS))
    number = min(number, pages)
    may_decide = caller.role == Role.STATISTICIAN and as_of is None
    return render(
        "page.html",
        view=view,
        look=view.look,
        caller=caller,
        token=token,
        as_of=as_of,
        choices=_choices(view.state) if may_decide else {},
        verification=verify_again(database, caller.trial),
        log=people_tables.log(view.design, found[(number - 1) * LOG_ROWS :][:LOG_ROWS]),
        search={"text": search, "found": len(found), "page": number, "pages": pages},
    )


def _choices(state: State) -> dict[str, str]:
    if state.status == "closed":
        return {}
    doses = [arm for arm in state.design.arms[1:] if arm not in state.closed_arms]
    return {action: DECISIONS[action][0] for action in _OFFERED[state.status]} | {
        f"close_arm:{arm}": f"Close the dose {arm}" for arm in doses
    }
