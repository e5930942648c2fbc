"""The example trial: set up, enrolled, and left with something for each role to do."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from rits.accounts.demo import add_person
from rits.client import Client
from rits.schemas.terms import Role
from rits.schemas.trials import Created
from rits.simulation import Scenario
from rits.simulation.rehearsal import rehearse
from rits.store import schema
from rits.store.database import Database
from rits.store.settings import Settings
from rits.trial.access.keys import issue_key
from rits.trial.commands.create import create_trial
from rits.trial.commands.sites import add_site
from rits.trial.domain.roles import Caller

SCENARIO = Path(__file__).with_name("scenario.yaml")
ENROLLED = 200
SITE, _LOW_SITE, _PAUSED_SITE = "101", "103", "104"
_SITES = {SITE: "North", "102": "East", _LOW_SITE: "South", _PAUSED_SITE: "West"}

TASKS = {
    Role.STATISTICIAN: "Read the look, print the report, and record a decision.",
    Role.COORDINATOR: f"Receive site {SITE}'s shipment, randomize {SITE}-901, and dispense a kit.",
    Role.INVESTIGATOR: "Unblind participant {someone}, as in an emergency.",
    Role.MANAGER: f"See the enrolment by site, and resume site {_PAUSED_SITE}, which is paused.",
    Role.SUPPLY: f"Site {_LOW_SITE} is low on kits. Send it the suggested shipment.",
    Role.AUDITOR: "See on the page that the log verifies, or run the last two commands below.",
    Role.IRT: "Randomize through the API, as below. The reply has the arm and the kit.",
    Role.EDC: "Send results through the API. This key never sees an arm.",
}


def create(address: str, scenario: Scenario) -> Created:
    """Its keys include a coordinator's and an investigator's, both for one site."""
    with Database(Settings(database_url=address)) as database:
        schema.prepare(database)
        created = create_trial(database, Caller.operator(), scenario.design)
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


def enrol(scenario: Scenario, url: str, keys: Mapping[Role, str]) -> Iterator[int]:
    """Through the server, as a real trial would be. Yields the number enrolled."""
    design = scenario.design
    assert design.supply is not None
    with (
        _RoundingClient(url, keys[Role.IRT]) as irt,
        Client(url, keys[Role.MANAGER]) as manager,
        Client(url, keys[Role.SUPPLY]) as supply,
    ):
        expires = (datetime.now(UTC) + timedelta(days=540)).date()
        supply.generate_kits(ENROLLED, expires=expires, lot="L-1")
        _resupply(supply)
        for done in rehearse(scenario, irt, ENROLLED):
            if done % design.supply.resupply.below == 0:  # no site can have run out sooner
                _resupply(supply)
            yield done
        supply.ship(SITE, counts=dict.fromkeys(design.arms, 2))
        manager.pause_site(_PAUSED_SITE, reason="Monitoring visit")
        _spoil_kits(supply, design.arms)


class _RoundingClient(Client):
    """People record an age of 54, where the simulator has 53.56479764."""

    def randomize(self, participant_id: str, covariates: Any = None, **more: Any) -> Any:
        return super().randomize(participant_id, _rounded(covariates), **more)

    def outcome(self, participant_id: str, **results: Any) -> Any:
        return super().outcome(participant_id, **_rounded(results))


def _rounded(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: round(each) if isinstance(each, float) else each for key, each in values.items()}


def _resupply(supply: Client) -> None:
    for stock in supply.stock().sites:
        if stock.suggested:
            supply.receive(supply.ship(stock.site).shipment)


def _spoil_kits(supply: Client, arms: tuple[str, ...]) -> None:
    """All but two of each arm, so that one site is low but can still randomize."""
    shelf = supply.kits(site=_LOW_SITE, status="at_site").items
    spoilt = [kit for arm in arms for kit in [each.kit for each in shelf if each.arm == arm][2:]]
    supply.mark_kits("damaged", spoilt, reason="Refrigerator failure")
