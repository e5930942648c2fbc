"""`rits demo`: everything that it invites people to try can be done."""

import json
import os
import re
import subprocess
import sys

import httpx
import pytest

from rits.client import Client
from rits.schemas.terms import Role
from tests.support.pages import signed_in, words
from tests.support.people import Browser
from tests.support.servers import free_port


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    command = [sys.executable, "-m", "rits", "demo", "--port", str(free_port())]
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as demo:
        try:
            text = ""
            while "/docs" not in text:
                text += (line := demo.stdout.readline())
                assert line, text
            yield text
        finally:
            demo.terminate()
    assert (demo.returncode, list(folder.iterdir())) == (0, []), "it did not tidy up"


def url(printed):
    return re.search(r"The page: +(\S+)/", printed)[1]


def client(printed, role):
    return Client(url(printed), re.search(rf"  {role} +(rits_\S+)", printed)[1])


def someone(printed):
    return re.search(r"Unblind participant (\S+),", printed)[1]


def run(printed, pattern):
    line = re.search(pattern, printed)[0]
    return subprocess.run(line, shell=True, capture_output=True, check=True, text=True).stdout


def test_it_prints_a_look_and_serves_the_page(printed):
    assert "Efficacy by visit" in printed
    assert "Sign in" in httpx.get(url(printed), follow_redirects=True).text


def test_a_visitor_enters_as_any_role_in_one_click(printed):
    visitor = Browser(url(printed))
    roles = re.findall(r'name="role" value="(\w+)">(\w+)', visitor.get("/").text)
    assert {label.lower() for _, label in roles} == set(Role) - {"admin"}
    for grant, label in sorted(roles, key=lambda each: each[1] == "Investigator"):
        visitor.get("/page/sign-in")
        assert f"Demo {label.lower()}" in visitor.post("/page/sign-in/demo", role=grant).text
    assert visitor.post(
        "/page/unblind", participant_id=someone(printed), reason="Trying"
    ).is_success


def test_the_curl_command_randomizes(printed):
    reply = json.loads(run(printed, r"curl .*"))
    assert (reply["sequence"] > 200, bool(reply["kit"])) == (True, True)


def test_the_verify_command_passes(printed):
    assert "allocations" in run(printed, r"RITS_DATABASE_URL=.* verify .*")


def test_the_trail_command_lists_a_participants_events(printed):
    assert "randomized" in run(printed, r"RITS_DATABASE_URL=.* trail .*")


def test_the_look_has_a_trend_and_both_kinds_of_safety_event(printed):
    with client(printed, "statistician") as statistician:
        look = statistician.monitor()
    assert look.efficacy.trend.upper < 0
    assert {each.event for each in look.signals if each.events} == {"safety", "serious AE"}


def test_the_coordinator_can_receive_randomize_and_dispense(printed):
    with client(printed, "coordinator") as coordinator:
        [due] = [each for each in coordinator.shipments().items if each.in_transit]
        assert not coordinator.receive(due.shipment).in_transit
        first = coordinator.randomize("101-901", {"age": 40, "region": "US"})
        assert coordinator.dispense("101-901", "week 4").kit not in (None, first.kit)


def test_the_investigator_can_unblind(printed):
    with client(printed, "investigator") as investigator:
        assert investigator.unblind(someone(printed), reason="Emergency").arm


def test_the_manager_has_a_site_to_resume(printed):
    with client(printed, "manager") as manager:
        assert [each.site for each in manager.sites().items if each.paused] == ["104"]


def test_supply_has_a_shipment_to_send(printed):
    with client(printed, "supply") as supply:
        assert supply.ship("103").in_transit


def test_the_coordinators_first_screen_has_people_due_and_overdue(printed):
    with signed_in(url(printed), re.search(r"  coordinator +(rits_\S+)", printed)[1]) as session:
        assert re.search(r"Overdue \d+ 101-.*Due now \d+ 101-", words(session.landing.text))
