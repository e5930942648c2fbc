"""What a mail may not say."""

import re

import pytest

from rits.trial.commands.kits import PackedKit, load_kits
from rits.trial.notices import table
from rits.trial.notices.notice import Notice
from tests.support.kits import FAR, WITH_KITS, deliver
from tests.support.trials import ok, refused

DOSES, RESULT = ["low dose", "high dose"], -31.0625
BLINDED = ("coordinator", "investigator", "manager")


def whole_course(new_trial, staff, doses):
    """Each reader's mail. Every reason, lot and kind of adverse event gives the arm away."""
    arms, rash = ["placebo", *doses], "high dose rash"
    trial = new_trial(**WITH_KITS, arms=arms, adverse_events=["death on placebo", rash])
    for site in ("S1", "S2"):
        ok(trial.post("manager", "/sites", site=site))
    people = staff(trial)
    kits = [PackedKit(None, f"K{n}", arms[n % 3], arms[n % 3], FAR, None) for n in range(60)]
    load_kits(trial.database, trial.operator, kits, "generated")
    deliver(trial, "S1", kits=[each.kit for each in kits[:45]])
    given = [ok(trial.randomize(f"P{n}", site="S1")) for n in range(6)]
    assert {each["arm"] for each in given} == set(arms)
    refused(trial.randomize("P6", site="S2"), 409)
    for each in given:
        about = {"participant_id": each["participant_id"], "reason": each["arm"]}
        ok(trial.outcome(each["participant_id"], efficacy=RESULT))
        ok(trial.post("irt", "/dispense", replaces=each["kit"], **about))
        ok(trial.post("edc", "/adverse-events", event=rash, **about))
    ok(trial.post("investigator", "/unblind", **about))
    ok(trial.post("investigator", "/unblind", kit="K59", reason="placebo"))
    ok(trial.post("edc", "/adverse-events", event="death on placebo", **about))
    ok(trial.post("edc", "/disposition", disposition="died", **about))
    for action, more in (
        ("hold_dosing", {}),
        ("close_arm", {"arm": "high dose", "on_treatment": "switch", "to": "low dose"}),
        ("resume_dosing", {}),
    ):
        ok(trial.post("statistician", "/decisions", action=action, reason="high dose", **more))
    return {who: sorted(map(without_time, mail)) for who, mail in people.mail(watch=True).items()}


def without_time(message):
    headers = [f"{k}: {v}" for k, v in message.items() if k not in ("To", "Date", "Message-ID")]
    return re.sub(r"\S+ \S+ UTC", "", "\n".join([*headers, message.get_content()]))


@pytest.fixture(scope="module")
def twins(new_trial, staff):
    """Those who are on the high dose in one trial are on the low dose in the other."""
    return [whole_course(new_trial, staff, doses) for doses in (DOSES, DOSES[::-1])]


def test_no_mail_holds_an_arm_or_a_result(twins):
    assert {"supply", "statistician", "pharmacist", "manager"} < twins[0].keys()
    assert not re.findall(r"placebo|(?:low|high) dose|31\.06", str(twins))


def test_trials_that_differ_in_which_arm_is_which_send_blinded_readers_the_same(twins):
    one, other = ({w: mail for w, mail in t.items() if w.startswith(BLINDED)} for t in twins)
    assert table.RECALLED.text in str(one["coordinator S1"])
    assert one == other


def test_supply_is_told_of_no_participant_and_the_manager_of_no_kit(twins):
    assert not re.findall(r"P\d", str(twins[0]["supply"]))
    assert not re.findall(r"K\d|P[0-46]", str(twins[0]["manager"]))  # P5 was unblinded, and died


def test_no_notice_has_a_place_for_anything_but_these():
    notices = [each for each in vars(table).values() if isinstance(each, Notice)]
    places = set(re.findall(r"{(\w+)}", "".join(n.subject + n.text for n in notices)))
    assert places == {
        *("participant", "visit", "site", "at_site", "kit", "with_kit", "in_place_of"),
        *("shipment", "count", "day", "days"),
    }
