"""What the statistician's and the auditor's page shows."""

from typing import Any

from rits.report.committee import people_tables
from rits.report.committee.view import ALSO_READ, CommitteeView
from rits.schemas.terms import Role
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.monitoring.looks import read_unblinded
from rits.trial.verification.verify import verify_again
from rits.web.committee import decisions
from rits.web.paging import paged


def contents(
    database: Database, caller: Caller, as_of: int | None, search: str, number: int
) -> dict[str, Any]:
    view = CommitteeView.of_trial(read_unblinded(database, caller, "page", as_of, also=ALSO_READ))
    found = people_tables.search(list(view.state.participants.values())[::-1], search)
    shown = paged(found, number)
    may_decide = caller.role == Role.STATISTICIAN and as_of is None
    return {
        "view": view,
        "look": view.look,
        "as_of": as_of,
        "choices": decisions.choices(view.state) if may_decide else {},
        "verification": verify_again(database, caller.trial),
        "log": people_tables.log(view.design, shown.items),
        "search": search,
        "paged": shown,
    }
