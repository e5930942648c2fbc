"""Two trials that differ only in which arm is which give blinded roles the same pages."""

import re

from rits.trial.commands.kits import PackedKit, load_kits
from tests.support.backends import on_sqlite
from tests.support.clinic import clinic, enrol, kits_given
from tests.support.clock import calendar
from tests.support.pages import signed_in
from tests.support.trials import ok

pytestmark = on_sqlite
PEOPLE = [f"101-00{number}" for number in range(1, 7)]
WHY = {"reason": "As it happened"}


class Twin:
    """The seed draws an arm's place in the list, and a kit's number follows that place too."""

    def __init__(self, make_trial, arms):
        self.trial, self.pages = clinic(make_trial, kits=0, arms=arms, doses=None), []

    def stock(self, first_number, batch_of):
        arms = self.trial.design.arms
        kits = [
            PackedKit(None, str(first_number + n), arms[n % 3], *batch_of(arms[n % 3]), "101")
            for n in range(24)
        ]
        load_kits(self.trial.database, self.trial.operator, kits, "generated")

    def look_around(self, seen_as=str):
        """Keep each page of the menus, and each participant's."""
        for role in ("coordinator", "investigator", "manager"):
            with signed_in(self.trial.url, self.trial.key(role)) as session:
                menu = re.search("<nav.*</nav>", session.landing.text, flags=re.S)[0]
                links = re.findall('href="(.+?)"', menu)
                if role != "manager":
                    links += [f"/page/participant?participant_id={each}" for each in PEOPLE]
                pages = (session.client.get(link).text for link in links)
                self.pages += [seen_as(_comparable(page)) for page in pages]

    def exchange(self):
        with signed_in(self.trial.url, self.trial.key("coordinator")) as session:
            for each in PEOPLE:
                old = {"participant_id": each, "replaces": kits_given(self.trial, each)[-1]}
                page = session.post("/page/dispense", old | WHY)
                assert "Hand over kit" in page.text
                self.pages.append(_without_kit_numbers(_comparable(page.text)))


def _comparable(page):
    """Without what is random in any trial: tokens, hashes, and the names of kept pages."""
    return re.sub(r'name="(token|once|back)" value=".*?"|\b[0-9a-f]{64}\b', "", page)


def _without_kit_numbers(page):
    """Someone who is switched gets another kit than their twin, so lists by number differ too."""
    masked = re.sub(r"\b[12]000\d\d\b", "kit", page)
    return re.sub("<details>.*</details>", "", masked, flags=re.S) if "CSV" in page else masked


def through_an_expiry_a_recall_and_a_switch(make_trial, arms):
    with calendar() as days:
        twin = Twin(make_trial, arms)
        trial, soon, late = twin.trial, days.on(20), days.on(900)
        twin.stock(100000, lambda arm: (f"lot of {arm}", soon if arm == "high dose" else late))
        enrol(trial, *PEOPLE)
        days.day = 28
        twin.look_around()

        pulled = ok(trial.post("supply", "/kits/quarantine", lot="lot of low dose", **WHY))
        assert len(pulled["recalled"]) == 2
        twin.look_around()
        twin.stock(200000, lambda _: ("mixed", late))
        twin.exchange()

        ok(trial.decide("close_arm", arm="high dose", on_treatment="switch", to="placebo"))
        twin.look_around()
        twin.exchange()
        twin.look_around(seen_as=_without_kit_numbers)

        ok(trial.decide("close_arm", arm="low dose", on_treatment="discontinue"))
        with signed_in(trial.url, trial.key("coordinator")) as session:
            twin.after_discontinuing = _without_kit_numbers(_comparable(session.landing.text))
        return twin


def test_an_expiry_a_recall_and_a_switch_look_the_same(make_trial):
    one, other = (
        through_an_expiry_a_recall_and_a_switch(make_trial, ["placebo", *doses])
        for doses in (["low dose", "high dose"], ["high dose", "low dose"])
    )
    assert [each["arm"] for each in one.trial.log()] != [each["arm"] for each in other.trial.log()]
    for text in ("Not all", "Recalled kits", "off the shelf"):
        assert any(text in page for page in one.pages)
    for page, twins in zip(one.pages, other.pages, strict=True):
        assert page == twins
    assert one.after_discontinuing != other.after_discontinuing, "which cannot be hidden"
