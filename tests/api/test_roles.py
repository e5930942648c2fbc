import pytest

from rits.api.app import create_app
from rits.api.browser import BrowserRoute
from rits.api.guard import Guarded, guarded_router
from rits.schemas.terms import Role
from tests.support.trials import PERSON, ok, refused

ENTER, READ = {"irt", "edc"}, {"statistician", "auditor"}
HANDLE_KITS = {"coordinator", "pharmacist", "supply"}
EVERYONE = ENTER | READ | HANDLE_KITS | {"investigator", "manager"}
# Written out here, not read from the app, so that a change of roles must be made twice.
ALLOWED = {
    "POST /randomize": ENTER | {"coordinator"},
    "POST /dispense": ENTER | {"coordinator"},
    "POST /adverse-events": ENTER,
    "POST /adverse-events/retract": ENTER,
    "POST /transfer": ENTER | {"manager"},
    "POST /sites": {"manager"},
    "POST /sites/pause": {"manager"},
    "POST /sites/resume": {"manager"},
    "POST /sites/update": {"manager"},
    "GET /sites": EVERYONE,
    "GET /stock": EVERYONE,
    "GET /shipments": EVERYONE,
    "GET /kits": READ | {"supply"},
    "POST /kits/generate": {"supply"},
    "POST /kits/quarantine": {"supply"},
    "POST /kits/release": {"supply"},
    "POST /shipments": {"supply"},
    "POST /kits/damaged": HANDLE_KITS,
    "POST /kits/lost": HANDLE_KITS,
    "POST /shipments/receive": HANDLE_KITS,
    "POST /amendments": {"statistician"},
    "POST /outcome": ENTER,
    "POST /outcome/retract": ENTER,
    "POST /covariates": ENTER,
    "POST /disposition": ENTER,
    "POST /import": ENTER,
    "GET /trial": EVERYONE,
    "GET /participants": ENTER | READ | {"coordinator", "manager"},
    "GET /participants/{participant_id}": ENTER | READ | {"pharmacist", "coordinator"},
    "GET /overdue": ENTER | READ,
    "POST /unblind": {"investigator"},
    "GET /monitor": {"statistician"},
    "GET /monitor/history": {"statistician"},
    "GET /report": {"statistician"},
    "POST /decisions": {"statistician"},
    "GET /log": READ,
    "GET /trail": READ,
    "GET /export": READ,
    "GET /verify": {"auditor"},
    "POST /verify": {"auditor"},
    "POST /trials": {"admin"},
    "GET /trials": {"admin"},
    "POST /trials/{trial}/keys": {"admin"},
    "GET /trials/{trial}/keys": {"admin"},
    "POST /keys/{key_id}/revoke": {"admin"},
}
PUBLIC = {"/health", "/ready", "/metrics", "/docs", "/docs/oauth2-redirect", "/openapi.json"}
PUBLIC |= {"/static-offline-docs", "/page/style.css"}
ROUTES = create_app().routes
GUARDED = [f"{m} {r.path_format}" for r in ROUTES if isinstance(r, Guarded) for m in r.methods]


@pytest.fixture(scope="module")
def running(make_trial):
    trial = make_trial(efficacy={"expected_delay_days": 1e-9})
    trial.enrol(8)
    ok(trial.outcome("P1", efficacy=-77.125, reason="A value to look for"))
    trial.enrol(1, results=False)
    return trial


def test_every_route_is_guarded_or_known_to_be_public():
    assert sorted(GUARDED) == sorted(ALLOWED)
    assert {r.path for r in ROUTES if not isinstance(r, Guarded | BrowserRoute)} == PUBLIC


def test_a_route_that_names_no_roles_cannot_be_added():
    with pytest.raises(KeyError, match="call"):
        guarded_router("New").get("/new")(lambda: None)


@pytest.mark.parametrize("route", GUARDED)
def test_the_whole_table_of_roles_and_routes(running, route):
    method, path = route.format(participant_id="P1", trial=running.id, key_id="none").split()
    # The body is not even JSON: who may call is settled before what they sent.
    for header in ({}, {"Authorization": "Bearer rits_wrong"}, {"Authorization": "Basic YTpi"}):
        response = running.http.request(method, path, headers=header, content="{")
        refused(response, 401)
        assert response.headers["www-authenticate"] == "Bearer"
    for role in Role:
        response = running.request(role, method, path, content="{")
        assert (response.status_code == 403) == (role not in ALLOWED[route]), role
        assert response.status_code in (200, 403, 422)
        if role not in READ:
            assert "77.125" not in response.text
        if role in ("edc", "investigator", "admin"):
            assert not any(word in response.text for word in (*running.design.arms, "propensit"))


def test_what_each_role_sees_of_a_participant(running):
    def shown(role):
        fields = ok(running.get(role, "/participants/P1")).keys()
        return fields & {"arm", "propensity", "propensities", "efficacy", "covariates"}

    assert shown("edc") == {"covariates"}
    assert shown("pharmacist") == {"arm"}
    assert shown("irt") == {"arm", "propensity", "propensities", "covariates"}
    assert shown("auditor") == shown("statistician") == shown("irt") | {"efficacy"}
    assert "dose" not in running.get("irt", "/participants").text


def test_blinded_randomization_shows_no_arm_and_no_propensity(make_trial):
    trial = make_trial(disclose_propensities=False)
    hidden = {"arm", "propensity", "propensities"}
    assert not hidden & ok(trial.randomize("A", role="edc")).keys()
    assert hidden & ok(trial.randomize("A")).keys() == {"arm"}
    assert hidden & ok(trial.get("irt", "/participants/A")).keys() == {"arm"}


def test_a_key_reaches_only_its_own_trial(running, trial):
    refused(trial.get("irt", "/participants/P1"), 404)
    assert trial.log() == []


def test_a_site_key_reaches_only_its_site(make_trial):
    trial = make_trial(efficacy={"expected_delay_days": 1e-9})
    irt, doctor = (trial.new_key(role, site="Oslo").key for role in ("irt", "investigator"))
    ok(trial.randomize("far", site="Lima"))
    ok(trial.randomize("nowhere"))
    assert ok(trial.randomize("near", role=irt))["site"] == "Oslo"
    refused(trial.randomize("new", role=irt, site="Lima"), 403, "site")
    for name in ("far", "nowhere"):
        assert "arm" not in refused(trial.randomize(name, role=irt), 409)
        who = {"participant_id": name, "reason": "Why"}
        for response in (
            trial.get(irt, f"/participants/{name}"),
            trial.outcome(name, role=irt, efficacy=1),
            trial.post(irt, "/outcome/retract", **who, endpoints=["safety"]),
            trial.post(irt, "/covariates", **who, covariates=PERSON),
            trial.post(irt, "/disposition", **who, disposition="withdrawn"),
            trial.post(doctor, "/unblind", **who),
        ):
            refused(response, 404)
        refused(trial.request(irt, "POST", "/import", content=f"id,efficacy\n{name},1"), 422)
    for path in ("/participants", "/overdue"):
        assert [item["participant_id"] for item in ok(trial.get(irt, path))["items"]] == ["near"]


def test_a_revoked_key_stops_working_at_once_even_where_it_is_remembered(trial):
    key = trial.new_key("irt")
    ok(trial.randomize("A", role=key.key))
    ok(trial.post("admin", f"/keys/{key.id}/revoke", reason="Rotated"))
    refused(trial.randomize("A", role=key.key), 401)
    refused(trial.post(key.key, "/outcome", nonsense=1), 401)
    refused(trial.get(key.key, "/participants/A"), 401)
    assert trial.verify().ok


def test_a_key_expires(trial, monkeypatch):
    key = trial.new_key("irt", expires_at="2999-01-01T00:00:00.000000Z").key
    ok(trial.randomize("A", role=key))
    for module in ("transaction", "keys"):
        monkeypatch.setattr(
            f"rits.trial.persistence.{module}.now", lambda: "2999-01-01T00:00:00.000001Z"
        )
    refused(trial.randomize("B", role=key), 401)
    refused(trial.get(key, "/trial"), 401)
