import re
from itertools import product

import pytest

from rits.api.guard import Guarded, guarded_router
from rits.schemas.terms import Role
from rits.web.app import create_app
from tests.support.backends import on_sqlite
from tests.support.designs import SEED
from tests.support.kits import generate
from tests.support.people import PASSWORD
from tests.support.routes import DESIGN, EVERYONE, LOTS, READ, RESULT, ROUTES, Scene, is_page
from tests.support.trials import PERSON, ok, refused

PUBLIC = {"/health", "/ready", "/metrics", "/docs", "/docs/oauth2-redirect", "/openapi.json"}
PUBLIC |= {"/static-offline-docs", "/page/style.css"}
PUBLIC |= {"/page/sign-in", "/page/sign-out", "/page/problem"}
# These belong to no trial, and so to no role. tests/accounts shows what guards each.
PUBLIC |= {f"/page/sign-in/{step}" for step in ("password", "code", "demo")}
PUBLIC |= {"/page/invitation", "/page/invitation/accept", "/page/forgot", "/page/reset"}
PUBLIC |= {"/page/provider", "/page/provider/return", "/page/account"}
PUBLIC |= {f"/page/account/{p}" for p in ("role", "password", "authenticator", "recovery-codes")}
APP = create_app()
SERVED = APP.state.roles_of_page.keys() | {
    f"{method} {route.path_format}"
    for route in APP.routes
    if isinstance(route, Guarded)
    for method in route.methods
}

# How each thing that some role must not see would show in a reply.
SECRETS = {
    "arms": "placebo|low dose|high dose",
    "propensities": "propensit",
    "results": re.escape(str(abs(RESULT))),
    "blocks": r"\b(blocks?|places)\b",
    "hmacs": "hmac",
    "lots": "LOT-",
    "expiry dates": r"\b2098\b",
    "participants": r"PT-\d",
    "seed": SEED,
}
OF_ONE_PARTICIPANT = {
    "POST /randomize",
    "GET /participants/{participant_id}",
    "POST /unblind",
    "POST /page/randomize",
    "GET /page/participant",
    "POST /page/unblind",
    # These lead to the participant's page.
    *(f"POST /page/{form}" for form in ("status", "rename", "dispense/correct")),
    *(
        f"POST /page/{form}{undo}"
        for form in ("results", "adverse-event")
        for undo in ("", "/retract")
    ),
}


def may_see(role, route):
    if role in READ:
        return SECRETS.keys() - {"seed"}
    if role == "supply":
        return {"arms", "lots", "expiry dates"}
    of_one = {"irt": {"arms", "propensities"}, "pharmacist": {"arms"}, "investigator": {"arms"}}
    known = {"participants"} if role != "admin" else set()
    return known | (of_one.get(role, set()) if route in OF_ONE_PARTICIPANT else set())


def ways_in(route):
    """With a key, and for a page also in person."""
    return (False, True) if is_page(route) else (False,)


def secrets_in(response):
    # A page's length can be the same number as a year of expiry.
    headers = [each for each in response.headers.items() if each[0] != "content-length"]
    text = f"{headers}{response.text}"
    return {name for name, pattern in SECRETS.items() if re.search(pattern, text)}


@pytest.fixture(scope="module")
def scene(make_trial):
    with Scene(make_trial(**DESIGN)) as scene:
        for arm, lot in LOTS.items():
            generate(scene.trial, {arm: 160}, **lot)
        ok(scene.trial.post("supply", "/shipments/receive", **scene.arriving(each=60)))
        for _ in range(8):
            scene.participant("/outcome", efficacy=RESULT)
        yield scene


def test_every_route_is_in_the_table_or_known_to_be_public():
    assert ROUTES.keys() == SERVED
    others = [
        r for r in APP.routes if f"{min(getattr(r, 'methods', '?'))} {r.path_format}" not in SERVED
    ]
    assert {route.path for route in others} == PUBLIC


def test_a_route_that_names_no_roles_cannot_be_added():
    with pytest.raises(TypeError, match="roles"):
        guarded_router("New").get("/new")(lambda: None)


@on_sqlite
@pytest.mark.parametrize("route", [route for route in ROUTES if not is_page(route)])
def test_who_may_call_is_settled_before_the_body_is_read(scene, route):
    method, path = re.sub(r"\{\w+\}", "x", route).split()
    for header in ({}, {"Authorization": "Bearer rits_wrong"}, {"Authorization": "Basic YTpi"}):
        response = scene.trial.http.request(method, path, headers=header, content="{")
        refused(response, 401)
        assert response.headers["www-authenticate"] == "Bearer"
    outsider = min(set(Role) - ROUTES[route].roles)
    refused(scene.trial.request(outsider, method, path, content="{"), 403)


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_serves_its_roles_and_shows_each_only_what_it_may_see(scene, route, backend):
    entry = ROUTES[route]
    # What a role may see is the same on either database, so one role shows that SQLite serves too.
    roles = sorted(entry.roles) if backend == "postgresql" else [min(entry.roles)]
    for role, in_person in product(roles, ways_in(route)):
        fields = entry.fields(scene)
        if in_person and entry.is_confirmed:
            assert scene.send(role, route, fields, in_person).status_code == 422
            fields = fields | {"password": PASSWORD}
        response = scene.send(role, route, fields, in_person)
        if not (in_person or entry.is_for_keys):
            assert response.status_code == 403
            continue
        assert response.is_success, (role, response.text)
        assert response.url.path != "/page/sign-in", role
        assert secrets_in(response) <= may_see(role, route), role


@on_sqlite  # the refusal comes before any work
@pytest.mark.parametrize("route", ROUTES)
def test_a_route_refuses_every_other_role_and_shows_it_nothing(scene, route):
    fields = ROUTES[route].fields(scene)
    # An admin key cannot sign in, so it has no session to be refused with.
    others = sorted((EVERYONE if is_page(route) else set(Role)) - ROUTES[route].roles)
    for role, in_person in product(others, ways_in(route)):
        response = scene.send(role, route, fields, in_person)
        assert (response.status_code, secrets_in(response)) == (403, set()), role


def test_the_search_for_secrets_finds_each_where_it_is(make_trial, scene):
    assert secrets_in(scene.send("auditor", "GET /export", {})) == SECRETS.keys() - {"seed"}
    ok((closed := make_trial()).decide("close"))
    assert "seed" in secrets_in(closed.get("auditor", "/export"))


def test_what_each_role_sees_of_a_participant(scene):
    def shown(role):
        fields = ok(scene.trial.get(role, "/participants/PT-1")).keys()
        return fields & {"arm", "propensity", "propensities", "efficacy", "covariates", "results"}

    assert shown("coordinator") == {"covariates"}
    assert shown("edc") == {"covariates", "results"}
    assert shown("pharmacist") == {"arm"}
    assert shown("irt") == {"arm", "propensity", "propensities", "covariates", "results"}
    assert shown("auditor") == shown("statistician") == shown("irt") | {"efficacy"}


def test_blinded_randomization_shows_no_arm_and_no_propensity(make_trial):
    trial = make_trial(disclose_propensities=False)
    hidden = {"arm", "propensity", "propensities"}
    assert not hidden & ok(trial.randomize("A", role="edc")).keys()
    assert hidden & ok(trial.randomize("A")).keys() == {"arm"}
    assert hidden & ok(trial.get("irt", "/participants/A")).keys() == {"arm"}


def test_a_key_reaches_only_its_own_trial(scene, trial):
    refused(trial.get("irt", "/participants/PT-1"), 404)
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
