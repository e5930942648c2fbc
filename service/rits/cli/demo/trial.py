"""The example trial: set up, run up to today, and left with something for each role to do."""

import math
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

from rits.accounts.demo import add_person
from rits.cli.demo.sites import Sites
from rits.design import Design
from rits.schemas.terms import Role
from rits.schemas.trials import Created
from rits.simulation import Scenario
from rits.simulation.rehearsal import Rehearsal, first_trial
from rits.store import schema
from rits.store.database import Database
from rits.store.event_log import backdated, from_now
from rits.store.settings import Settings
from rits.trial.access.keys import authenticate, issue_key
from rits.trial.commands.create import create_trial
from rits.trial.commands.generate_kits import generate_kits
from rits.trial.commands.kit_marks import mark_kits
from rits.trial.commands.shipments import ship
from rits.trial.commands.sites import add_site, change_site
from rits.trial.domain.roles import Caller
from rits.trial.queries.kits import list_kits

SCENARIO = Path(__file__).with_name("scenario.yaml")
ENROLLED = 220
SITE, _LOW_SITE, _PAUSED_SITE = "101", "103", "104"
_SITES = {SITE: "North", "102": "East", _LOW_SITE: "South", _PAUSED_SITE: "West"}
_DAYS_BEHIND = 20  # for so long, SITE has held no visits

TASKS = {
    Role.STATISTICIAN: "Read the look, print the report, and record a decision.",
    Role.COORDINATOR: f"See who is overdue at site {SITE}, dispense, and randomize {SITE}-901.",
    Role.INVESTIGATOR: "Unblind participant {someone}, as in an emergency.",
    Role.MANAGER: f"See the enrolment by site, and resume site {_PAUSED_SITE}, which is paused.",
    Role.SUPPLY: f"Site {_LOW_SITE} is low on kits. Send it the suggested shipment.",
    Role.AUDITOR: "See on the page that the log verifies, or run the last two commands below.",
    Role.IRT: "Randomize through the API, as below. The reply has the arm and the kit.",
    Role.EDC: "Send results through the API. This key never sees an arm.",
}


def make_example(address: str, scenario: Scenario, progress: Callable[[int], None]) -> Created:
    """By the commands that the server runs. `progress` is told the number enrolled."""
    design, simulated = scenario.design, first_trial(scenario, seed=0)
    this_week = float(simulated.timeline.entry[0, ENROLLED - 1])
    days, expires = math.ceil(7 * this_week), from_now(timedelta(days=540))[:10]
    with Database(Settings(database_url=address)) as database:
        schema.prepare(database)
        with backdated(timedelta(days=days + 1)):
            created = _create(database, design)
            irt, supply, manager = (
                authenticate(database, created.keys[role])
                for role in (Role.IRT, Role.SUPPLY, Role.MANAGER)
            )
            generate_kits(database, supply, 2 * ENROLLED, expires=expires, lot="L-1")
        sites = Sites(database, design, irt, supply)
        rehearsal = Rehearsal(scenario, simulated, sites)
        for days_ago in range(days, -1, -1):
            sites.behind = SITE if days_ago < _DAYS_BEHIND else None
            with backdated(timedelta(days=days_ago)):
                if (days - days_ago) % 7 == 0:
                    sites.resupply()
                for done in rehearsal.until(this_week - days_ago / 7):
                    progress(done)
        ship(database, supply, SITE, counts=dict.fromkeys(design.arms, 2))
        change_site(database, manager, _PAUSED_SITE, {"paused": True}, "Monitoring visit")
        _spoil_kits(database, supply, design.arms)
    return created


def _create(database: Database, design: Design) -> Created:
    """Its keys include a coordinator's and an investigator's, both for one site."""
    created = create_trial(database, Caller.operator(), design)
    operator = Caller.operator(created.trial)
    for code, name in _SITES.items():
        add_site(database, operator, code, f"{name} clinic", 90)
    keys = {
        role: issue_key(database, operator, role, site=SITE).key
        for role in (Role.COORDINATOR, Role.INVESTIGATOR)
    }
    for role in (*TASKS, Role.PHARMACIST):
        add_person(database, operator, role, SITE if role in keys else None)
    return created.model_copy(update={"keys": created.keys | keys})


def _spoil_kits(database: Database, supply: Caller, arms: tuple[str, ...]) -> None:
    """All but three of each arm, so that one site is low."""
    shelf = list_kits(database, supply, _LOW_SITE, "at_site").items
    spoilt = [kit for arm in arms for kit in [each.kit for each in shelf if each.arm == arm][3:]]
    mark_kits(database, supply, "damaged", "Refrigerator failure", spoilt)
