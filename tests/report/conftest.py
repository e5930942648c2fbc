import pytest

from tests.support.browser import PHONE, new_page
from tests.support.trials import ok


@pytest.fixture
def page(engine):
    with new_page(engine) as page:
        yield page


@pytest.fixture
def phone(engine):
    with new_page(engine, viewport=PHONE, has_touch=True) as page:
        yield page


@pytest.fixture
def site_trial(make_trial):
    """Sites 101 and 102, and kits at the depot. Its site staff's keys are for site 101."""
    trial = make_trial(sites="registered", supply={"kits": True}, participant_id_pattern="###-###")
    for site in ("101", "102"):
        ok(trial.post("manager", "/sites", site=site))
    for role in ("coordinator", "investigator", "pharmacist"):
        trial.keys[role] = trial.new_key(role, site="101").key
    ok(trial.post("supply", "/kits/generate", counts=20, lot="LOT-X", expires="2099-01-31"))
    return trial


@pytest.fixture
def stocked(site_trial):
    """Site 101 has four kits of each arm, and one participant, 101-001."""
    shipment = ok(site_trial.post("supply", "/shipments", site="101"))["shipment"]
    ok(site_trial.post("coordinator", "/shipments/receive", shipment=shipment))
    ok(site_trial.randomize("101-001", role="coordinator"))
    return site_trial
