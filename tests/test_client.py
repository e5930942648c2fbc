import subprocess
import sys
from datetime import date
from decimal import Decimal
from functools import partial
from types import SimpleNamespace

import pytest
from starlette.responses import HTMLResponse, JSONResponse, Response

from rits import errors
from rits.client import Client, connection
from rits.trial.verification.bundle import verify_bundle
from tests.support.proxy import LOSE_THE_REPLY, proxy
from tests.support.servers import free_port
from tests.support.stocked import WITH_KITS
from tests.support.trials import PERSON, Trial, ok


@pytest.fixture
def make_trial(sqlite_service):
    """A client sees only HTTP, so one kind of database will do."""
    return partial(Trial, *sqlite_service)


def client(trial, role, url=None, **options):
    return Client(url or trial.url, trial.key(role), **options)


def test_a_trial_through_the_client(trial):
    with client(trial, "irt", user="Søren") as irt, client(trial, "statistician") as statistician:
        for name in ("..", "a/b?c#d %2F"):
            allocation = irt.randomize(name, PERSON, site="1")
            assert irt.participant(name).arm == allocation.arm
        assert irt.outcome("..", efficacy=Decimal(0), observed_at=date(2026, 1, 1)).results == {
            "efficacy": "recorded"
        }
        assert irt.retract("..", ["efficacy"], reason="Why").results == {"efficacy": "pending"}
        assert irt.import_results(b"id,x\n..,2", columns={"safety": "x"}).added == 1
        assert irt.correct_covariates("..", {"age": 30}, reason="Why").receipt
        assert irt.set_disposition("..", "withdrawn", reason="Why").receipt
        assert (len(list(irt.participants())), irt.overdue().items) == (2, [])
        assert statistician.decide("pause", reason="Why").status == statistician.monitor().status
        assert [item.safety for item in statistician.log()] == [2, None]
        assert statistician.history(points=2).total == 3
        assert verify_bundle(statistician.export()).ok
    with client(trial, "auditor") as auditor, client(trial, "investigator") as doctor:
        assert auditor.verify([allocation.receipt]).ok
        assert doctor.unblind(name, reason="Why").arm == allocation.arm
    assert trial.trail(kind="randomized")[0]["actor"]["user"] == "Søren"


def test_the_report_and_the_trail_through_the_client(trial):
    ok(trial.randomize("A"))
    ok(trial.randomize("B"))
    with client(trial, "statistician") as statistician:
        assert "AA-201" in statistician.report("open")
        [item] = statistician.trail(
            kinds=["randomized"], participant_id="b", since=date(2020, 1, 1)
        )
        assert item.data["sequence"] == 2
        assert list(statistician.trail(key="nobody")) == []


def test_administration_through_the_client(trial):
    with client(trial, "admin") as admin:
        created = admin.create_trial(trial.design)
        assert created.trial in [each.trial for each in admin.trials()]
        key = admin.issue_key(created.trial, "pharmacist", site="101", expires_at=date(2090, 1, 1))
        assert admin.revoke_key(key.id, reason="Left").revoked_at
        assert [each.id for each in admin.trial_keys(created.trial) if each.revoked_at] == [key.id]
    with Client(trial.url, created.keys["irt"]) as irt:  # the seed went with the design
        for name in "ABCDEF":
            assert irt.randomize(name, PERSON).arm == ok(trial.randomize(name))["arm"]


def test_adverse_events_and_amendments_through_the_client(make_trial):
    trial = make_trial(adverse_events=["rash"])
    trial.enrol(1)
    with client(trial, "edc") as edc, client(trial, "statistician") as statistician:
        amended = statistician.amend(
            trial.document | {"adverse_events": ["rash", "fall"]}, reason="Why"
        )
        assert [change.key for change in amended.changes] == ["adverse_events"]
        for event in ("rash", "fall"):
            edc.adverse_event("P1", event, onset=date(2999, 1, 1))
        edc.retract_adverse_event("P1", "rash", reason="Why")
        assert list(edc.participant("P1").adverse_events) == ["fall"]


def test_the_curve_through_the_client(make_trial):
    trial = make_trial(
        doses={"placebo": 0, "low dose": 10, "high dose": 30}, allocation={"method": "equal"}
    )
    trial.enrol(60)
    with client(trial, "statistician") as statistician:
        assert list(statistician.dose_response().doses) == [0, 10, 30]


def test_a_long_table_through_the_client(trial):
    trial.enrol(1, results=False)
    table = b"id,AVISIT,efficacy\nP1,Week 4,-4\nP1,Week 24,-24"
    with client(trial, "edc") as edc:
        edc.import_results(table, where=["AVISIT=Week 24"])
    assert trial.log()[0]["efficacy"] == -24


def test_sites_through_the_client(trial):
    trial.enrol(1)
    with client(trial, "manager") as manager:
        manager.add_site("101", name="Oslo", limit=5)
        assert manager.pause_site("101", reason="Why").paused
        assert not manager.resume_site("101", reason="Why").paused
        manager.update_site("101", limit="", reason="Why")
        manager.transfer("P1", "101", reason="Why")
        [site] = manager.sites().items
    assert (site.name, site.limit, site.enrolled) == ("Oslo", None, 1)


def test_kits_through_the_client(make_trial):
    trial = make_trial(**WITH_KITS)
    ok(trial.post("manager", "/sites", site="101"))
    coordinator = trial.new_key("coordinator", site="101").key
    with client(trial, "supply") as supply, client(trial, coordinator) as site:
        assert len(supply.generate_kits(5, expires=date(2999, 1, 1)).kits) == 15
        listed = b"box,arm,lot,expires\n007,placebo,old,01/02/2998"
        assert supply.import_kits(listed, columns={"kit": "box"}, dates="dmy").added == 1
        assert supply.mark_kits("quarantined", lot="old", reason="Why").kits == ["007"]
        sent = supply.ship("101", counts=dict.fromkeys(trial.design.arms, 4))
        assert [each.kits for each in site.shipments().items] == [sent.kits]
        site.mark_kits("damaged", {sent.kits[0]}, reason="Why")
        site.receive(sent.shipment)
        first, second = site.randomize("A", PERSON).kit, site.dispense("A", "week 4").kit
        third = site.dispense("A", replaces=second, reason="Dropped").kit
        assert {each.kit for each in supply.kits(status="dispensed").items} == {first, third}
        assert site.stock().sites[0].at_site == 8


def test_refusals_are_exceptions_that_name_the_field(trial):
    with client(trial, "edc") as edc, client(trial, "rits_wrong") as stranger:
        with pytest.raises(errors.Invalid) as refusal:
            edc.randomize("A", PERSON | {"age": float("nan")})
        assert [fault.field for fault in refusal.value.faults] == ["covariates.age"]
        trial.decide("stop")
        for kind, call in {
            errors.NotFound: lambda: edc.outcome("A", safety=1),
            errors.Forbidden: edc.monitor,
            errors.Unauthenticated: stranger.trial,
            errors.EnrolmentNotOpen: lambda: edc.randomize("A", PERSON),
        }.items():
            with pytest.raises(kind):
                call()


def test_importing_it_loads_no_database_or_statistics_library():
    program = "import sys, rits.client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "httpx" in loaded
    assert not {"sqlalchemy", "scipy", "fastapi"} & set(loaded)


@pytest.fixture
def waits(monkeypatch):
    """The pauses that the client would have made."""
    asked = []
    monkeypatch.setattr(connection, "time", SimpleNamespace(sleep=asked.append, time=lambda: 0))
    return asked


def test_a_call_keeps_its_key_over_its_tries_and_the_next_has_another(trial, waits):
    with proxy(trial.url, LOSE_THE_REPLY) as (url, calls), client(trial, "irt", url) as irt:
        assert [irt.randomize(name, PERSON).sequence for name in "AB"] == [1, 2]
    lost, again, other = (call.headers["Idempotency-Key"] for call in calls)
    assert lost == again != other


def test_a_decision_whose_reply_was_lost_is_made_once(trial, waits):
    with (
        proxy(trial.url, LOSE_THE_REPLY) as (url, _),
        client(trial, "statistician", url) as statistician,
    ):
        decided = statistician.decide("continue", reason="Why")
    [event] = trial.trail(kind="decision")
    assert decided.receipt == f"{event['number']}:{event['hash']}"


def test_a_caller_may_give_the_key(trial):
    with proxy(trial.url) as (url, calls), client(trial, "irt", url) as irt:
        irt.randomize("A", PERSON, idempotency_key="queue-7")
    assert calls[0].headers["Idempotency-Key"] == "queue-7"


@pytest.mark.parametrize(
    ("retry_after", "seconds"),
    [("7", 7), ("Thu, 01 Jan 1970 00:00:09 GMT", 9), ("9" * 400, 30), ("soon", 0), ("²", 0)],
)
def test_a_429_is_sent_again_when_it_asks(trial, waits, retry_after, seconds):
    busy = Response("Slow down", 429, {"Retry-After": retry_after})
    with proxy(trial.url, busy) as (url, calls), client(trial, "statistician", url) as statistician:
        assert statistician.decide("pause", reason="Why").status == "paused"
    assert waits == [pytest.approx(seconds, abs=0.25)]
    assert [call.url.path for call in calls] == ["/decisions"] * 2


@pytest.mark.parametrize(
    "page",
    [
        HTMLResponse("<h1>Sign in to the hospital's network</h1>"),
        JSONResponse({"error": "Unknown route"}),
        Response("not gzip", headers={"Content-Encoding": "gzip"}),
    ],
)
@pytest.mark.parametrize("call", [Client.trial, Client.export])
def test_a_200_that_is_not_from_rits_is_unavailable(page, call):
    with (
        proxy("", page) as (url, _),
        Client(url, "key", retries=0) as stranger,
        pytest.raises(errors.Unavailable, match=r"127\.0\.0\.1"),
    ):
        call(stranger)


def test_a_server_that_is_down_is_unavailable():
    down = Client(f"http://127.0.0.1:{free_port()}", "key", retries=1)
    with down, pytest.raises(errors.Unavailable, match="ConnectError"):
        down.trial()
