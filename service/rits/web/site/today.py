"""A site's first screen: who is due, and what else needs doing."""

from typing import Annotated

from fastapi import Response

from rits.trial.domain.roles import SITE_STAFF
from rits.trial.queries import kits
from rits.trial.queries.due import SOON, due_at_site
from rits.trial.queries.participants import overdue
from rits.web.access import for_roles, page_router
from rits.web.screen import Screen

router = page_router()


@router.get("/page/today")
def today(screen: Annotated[Screen, for_roles(*SITE_STAFF)]) -> Response:
    due, about = due_at_site(*screen.call), screen.about
    shelves = kits.stock(*screen.call).sites if about.kits and screen.may("GET /page/kits") else []
    # An endpoint with visits is late with its visit.
    undated = about.site_entry and len(about.endpoint_visits) < len(about.endpoints)
    late = [each for each in overdue(*screen.call).items if not each.visit] if undated else []
    return screen.show("site/today.html", due=due, shelves=shelves, late=late, soon=SOON.days)
