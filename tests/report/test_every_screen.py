"""Every screen of every role, for someone with a screen reader, no mouse, or a small phone.

The screens are those of the table of routes, which must be complete, and all that they link to.
"""

import re
from collections import defaultdict
from html import unescape
from typing import NamedTuple

import httpx

from rits.web.app import create_app
from tests.support.accessibility import assert_accessible, out_of_tabs_reach
from tests.support.backends import on_sqlite
from tests.support.browser import off_screen
from tests.support.clinic import CLINIC
from tests.support.clock import calendar
from tests.support.designs import visits_document
from tests.support.kits import generate
from tests.support.people import PASSWORD
from tests.support.routes import LOTS, ROUTES, Scene, is_page
from tests.support.trials import ok

pytestmark = on_sqlite
PAGES = [route for route in ROUTES if is_page(route)]


class Shown(NamedTuple):
    path: str
    html: str

    @property
    def forms(self):
        return frozenset(re.findall(r'(?:action|<\w+ [^>]*\bname)="([^"]*)"', self.html))

    @property
    def parts(self):
        """Its fields, and its kinds of element."""
        body = re.sub(r"<header.*?</header>|<svg.*?</svg>", "", self.html, flags=re.S)
        return self.forms | set(re.findall(r'<(\w+)(?: class="([^"]*)")?', body))


def distinct(screens):
    """Leave out a showing of a screen that has no part which its other showings lack."""
    seen = defaultdict(set)
    for screen in sorted(screens, key=lambda each: -len(each.parts)):
        if not screen.parts <= seen[screen.path]:
            seen[screen.path] |= screen.parts
            yield screen


def busy_scene(make_trial, days):
    """Some are overdue and some due, and there are kits to recall."""
    changes = {"participant_id_pattern": None, "adverse_events": ["serious AE"]}
    scene = Scene(make_trial(visits_document(**CLINIC | changes)))
    generate(scene.trial, 150, **LOTS["placebo"])
    ok(scene.trial.post("supply", "/shipments/receive", **scene.arriving(each=60)))
    for days.day in (0, 10, 12):
        scene.participant("/adverse-events", event="serious AE")
    ok(scene.trial.outcome("PT-1", visit="week 4", efficacy=-5))
    ok(scene.trial.decide("close_arm", arm="high dose", on_treatment="switch", to="placebo"))
    days.day = 38
    return scene


def screens_of(scene):
    asked = [(role, route, None) for route in PAGES for role in sorted(ROUTES[route].roles)]
    # What the table's requests do not lead to in this trial.
    kit = {"participant_id": "PT-2", "visit": "week 4"}
    asked += [
        ("coordinator", "POST /page/dispense", kit),
        ("coordinator", "POST /page/dispense", kit | {"visit": "week 12"}),
        ("edc", "POST /page/import/check", {"file": "id,visit,efficacy\nPT-3,week 4,-1"}),
        ("statistician", "POST /page/decide", {"decision": "hold_dosing", "reason": "Why"}),
    ]
    followed = set()
    for role, route, given in asked:
        fields = ROUTES[route].fields(scene) if given is None else given
        if route in ROUTES and ROUTES[route].is_confirmed:
            fields = fields | {"password": PASSWORD}
        reply = scene.send(role, route, fields, in_person=True)
        assert reply.status_code < 500, (role, route)
        if not reply.headers["content-type"].startswith("text/html"):
            continue
        yield Shown(reply.url.path, reply.text)
        for link in map(httpx.URL, map(unescape, re.findall('href="(/page/[^"]+)"', reply.text))):
            kind = (link.path, frozenset(link.params), link.params.get("view"))
            if kind not in followed:
                followed.add(kind)
                asked.append((role, f"GET {link.path}", dict(link.params)))


def test_every_screen_is_accessible_works_by_keyboard_and_fits_a_phone(make_trial, phone):
    with calendar() as days, busy_scene(make_trial, days) as scene:
        screens = list(screens_of(scene))
        ok(scene.trial.decide("hold_dosing"))
        held = scene.send("coordinator", "GET /page/today", {}, in_person=True)
    screens.append(Shown(held.url.path, held.text))
    served = {route.split()[1] for route in create_app().state.roles_of_page if "GET" in route}
    assert served - {each.path for each in screens} == {"/", "/page/bundle"}

    # axe stays loaded from one to the next. So would a report's own policy, so those come last.
    phone.goto(f"{scene.trial.url}/page/style.css")
    tabbed = set()
    for screen in sorted(
        distinct(screens), key=lambda each: "Content-Security-Policy" in each.html
    ):
        phone.set_content(screen.html)
        phone.locator("details:has(input)").evaluate_all("all => all.forEach(e => e.open = true)")
        assert_accessible(phone)
        assert off_screen(phone) == [], screen.path
        if not screen.forms <= tabbed:
            assert out_of_tabs_reach(phone) == [], screen.path
            tabbed |= screen.forms
