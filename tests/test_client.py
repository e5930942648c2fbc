from datetime import date
from decimal import Decimal

import pytest
from starlette.responses import Response

from rits import errors
from rits.api.app import create_app
from rits.client import Client
from rits.trial.verification.bundle import verify_bundle
from tests.support.servers import free_port, in_thread
from tests.support.trials import PERSON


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


def test_a_lost_reply_is_retried_only_where_that_is_safe(trial):
    app, calls = create_app(trial.database), []

    async def lossy_proxy(scope, receive, send):
        """Each route's first call is carried out, but its reply is lost."""

        async def drop(_):
            pass

        if scope["type"] == "http":
            calls.append(scope["path"])
            if calls.count(scope["path"]) == 1:
                await app(scope, receive, drop)
                await Response("Bad Gateway", 502)(scope, receive, send)
            else:
                await app(scope, receive, send)

    with in_thread(lossy_proxy) as url:
        with client(trial, "irt", url) as irt:
            assert irt.randomize("A", PERSON).sequence == 1
        with client(trial, "statistician", url) as statistician, pytest.raises(errors.Unavailable):
            statistician.decide("pause", reason="Why")
    assert calls == ["/randomize", "/randomize", "/decisions"]
    assert len(trial.log()) == 1


def test_a_server_that_is_down_is_unavailable():
    down = Client(f"http://127.0.0.1:{free_port()}", "key", retries=1)
    with down, pytest.raises(errors.Unavailable, match="ConnectError"):
        down.trial()
