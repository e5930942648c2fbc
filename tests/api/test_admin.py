import yaml
from sqlalchemy import select

from rits.store.tables import metadata
from rits.trial.queries.audit_trail import TrailFilter, admin_trail
from tests.support.designs import design_document
from tests.support.trials import ok, refused


def test_an_admin_creates_a_trial_from_json_or_yaml(trial):
    document = design_document(allocation={"floor": 0.01})
    created = ok(trial.post("admin", "/trials", **document))
    assert set(created["keys"]) == {"irt", "edc", "statistician", "auditor"}
    assert "allocation.floor" in created["warnings"][0]
    assert ok(trial.randomize("A", role=created["keys"]["irt"]))["sequence"] == 1
    headers = {"Content-Type": "application/yaml"}
    again = ok(trial.request("admin", "POST", "/trials", headers, content=yaml.dump(document)))
    assert again["design_hash"] == created["design_hash"]
    assert created["trial"] in [
        item["trial"] for item in ok(trial.get("admin", "/trials"))["items"]
    ]


def test_a_faulty_design_is_refused_and_the_refusal_recorded(trial):
    admin = trial.new_key("admin")
    refused(trial.post(admin.key, "/trials", **design_document(safety=None)), 422, "safety")
    refused(trial.post(admin.key, "/trials", **design_document(size=3)), 422, "size")
    noted = admin_trail(trial.database, TrailFilter(key=admin.id))
    assert [item.data["fields"] for item in noted] == [["safety"], ["size"]]


def test_keys_are_issued_listed_and_revoked_with_a_trail(trial):
    path = f"/trials/{trial.id}/keys"
    key = ok(trial.post("admin", path, role="pharmacist", name="Oslo", site="1", reason="Opened"))
    assert ok(trial.get(key["key"], "/trial"))["site"] == "1"
    revoked = ok(trial.post("admin", f"/keys/{key['id']}/revoke", reason="Closed"))
    assert ok(trial.post("admin", f"/keys/{key['id']}/revoke", reason="Again")) == revoked
    assert revoked in ok(trial.get("admin", path))["items"]
    changes = trial.trail(kind=["key_issued", "key_revoked"])[-2:]
    assert [(c["actor"]["role"], c["reason"]) for c in changes] == [
        ("admin", "Opened"),
        ("admin", "Closed"),
    ]

    refused(trial.post("admin", path, role="admin"), 422, "role")
    refused(trial.post("admin", path, role="auditor", site="1"), 422, "site")
    refused(trial.post("admin", path, role="irt", expires_at="2001-01-01"), 422, "expires_at")
    refused(trial.post("admin", "/trials/none/keys", role="irt"), 404)


def test_an_admin_key_can_be_revoked(trial):
    other = trial.new_key("admin")
    ok(trial.post("admin", f"/keys/{other.id}/revoke", reason="Left"))
    refused(trial.get(other.key, "/trials"), 401)


def test_no_secret_is_stored(trial):
    with trial.database.read() as connection:
        stored = str([connection.execute(select(t)).all() for t in metadata.tables.values()])
    assert trial.id in stored
    assert not any(key[5:] in stored for key in trial.keys.values())
