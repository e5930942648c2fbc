"""The wrong kit, the wrong id, and emergency unblinding that shows what was really taken."""

import pytest
from sqlalchemy import delete, update

from rits.client import Client
from rits.store.tables import kits, participants, trials
from rits.trial.commands.repairs import rebuild_tables
from tests.support.kits import kits_of
from tests.support.pages import signed_in, words
from tests.support.treated import HOLD, SWITCH, WHY, Treated, codes
from tests.support.trials import PERSON, ok, refused


@pytest.fixture
def treated(make_trial):
    made = Treated(make_trial)
    yield made
    assert made.trial.verify().problem is None


def correct(treated, name, kit, visit="randomization", **more):
    return treated.post("/dispense/correct", name, visit=visit, kit=kit, **WHY, **more)


def rename(treated, name, new_id, role="coordinator"):
    return treated.post("/participants/rename", name, role, new_id=new_id, **WHY)


def received(treated, name):
    return [(kit["visit"], kit["kit"], kit["arm"]) for kit in treated.unblind(name)["received"]]


def test_unblinding_shows_the_kit_that_was_really_handed_over(treated):
    name, wrong = treated.on["placebo"], treated.on_shelf("high dose")
    ok(treated.dispense(name))
    first, again = (correct(treated, name, wrong, "Week4") for _ in range(2))
    assert (first.status_code, again.status_code) == (201, 200)
    assert received(treated, name) == [
        ("randomization", treated.first[name], "placebo"),
        ("week 4", wrong, "high dose"),
    ]
    shown = treated.unblind(name)
    assert (shown["arm"], codes(shown)) == ("placebo", ["other_treatment"])
    assert treated.arm_given(name, None, replaces=wrong, **WHY) == "placebo"


def test_a_wrong_box_is_recalled_until_it_is_exchanged_whatever_its_arm(treated):
    wrong = {name: treated.on_shelf(arm) for arm, name in treated.on.items()}
    wrong["P1"], wrong["P2"] = wrong["P2"], wrong["P1"]  # P3's is of the right arm
    for name, kit in wrong.items():
        ok(correct(treated, name, kit))
    [site] = ok(treated.trial.get("coordinator", "/recalls"))["sites"]
    assert {each["participant_id"]: each["kit"] for each in site["with_participants"]} == wrong
    for name, kit in wrong.items():
        assert refused(treated.dispense(name, "randomization"), 409)["code"] == "kit_recalled"
        assert "kit" not in ok(treated.trial.randomize(name, role="coordinator"))
        new = ok(treated.dispense(name, None, replaces=kit, **WHY))["kit"]
        assert ok(treated.dispense(name, "randomization"))["kit"] == new


def test_a_repeat_does_not_hand_out_a_kit_that_has_come_back(treated):
    ok(treated.trial.post("coordinator", "/kits/returned", kits=[treated.first["P1"]]))
    assert "returned" in refused(treated.dispense("P1", "randomization"), 409)["detail"]
    assert "kit" not in ok(treated.trial.randomize("P1", role="coordinator"))


def test_the_kit_that_was_not_given_never_goes_out_again(treated):
    assigned = treated.first["P1"]
    ok(correct(treated, "P1", treated.on_shelf("placebo")))
    treated.trial.post("supply", "/kits/release", kits=[assigned], **WHY)
    assert kits_of(treated.trial)[assigned]["quarantined"]
    assert ok(treated.dispense("P1"))["kit"] != assigned  # it would be the next of its arm


def test_the_committee_sees_dosing_errors_by_arm_and_the_site_cannot_tell(treated):
    replies = [ok(correct(treated, name, treated.on_shelf("low dose"))) for name in treated.first]
    assert len({tuple(codes(reply)) for reply in replies}) == 1
    assert treated.report_rows()[1] == ["Dosing error", "1/1 (100%)", "0/1 (0%)", "1/1 (100%)"]
    ok(correct(treated, treated.on["placebo"], treated.first[treated.on["placebo"]]))
    assert treated.report_rows()[1] == ["Dosing error", "0/1 (0%)", "0/1 (0%)", "1/1 (100%)"]


def test_two_participants_who_had_each_others_kits_are_put_right_in_turn(treated):
    one, other = treated.first["P1"], treated.first["P2"]
    assert "other_participant" in codes(ok(correct(treated, "P1", other)))
    assert "kit" not in ok(treated.trial.randomize("P2", role="coordinator"))
    assert codes(treated.unblind("P2")) == ["kit_unknown"]
    ok(correct(treated, "P2", one))
    assert [received(treated, name)[0][1] for name in ("P1", "P2")] == [other, one]
    assert [treated.look_up(name)["kit"] for name in ("P1", "P2")] == [other, one]


def test_half_a_swap_at_a_later_visit_is_noticed_until_it_is_put_right(treated):
    one, other = (ok(treated.dispense(name))["kit"] for name in ("P1", "P2"))
    ok(correct(treated, "P1", other, "week 4"))
    ok(rename(treated, "P2", "Q2"))
    assert codes(treated.unblind("Q2")) == ["kit_unknown"]
    with signed_in(treated.trial.url, treated.trial.key("coordinator")) as nurse:
        assert "week 4 kit of Q2 went to someone else" in words(nurse.get("/page/today").text)
        form = nurse.get("/page/dispense/correct", participant_id="Q2")
        assert "week 4 (no kit recorded)" in form.text
    ok(correct(treated, "Q2", one, "Wk4"))
    assert codes(treated.unblind("Q2")) == ["other_treatment"]


def test_a_kit_that_has_been_replaced_can_be_corrected(treated):
    name, wrong = treated.on["placebo"], treated.on_shelf("high dose")
    assigned = treated.first[name]
    new = ok(treated.dispense(name, None, replaces=assigned, **WHY))["kit"]
    refused(correct(treated, name, wrong), 422, "in_place_of")
    refused(correct(treated, name, wrong, in_place_of=wrong), 404, "in_place_of")
    with signed_in(treated.trial.url, treated.trial.key("coordinator")) as nurse:
        assert "in_place_of" in nurse.get("/page/dispense/correct", participant_id=name).text
        fields = {"participant_id": name, "visit": "randomization", "kit": wrong} | WHY
        assert (
            "which record"
            in nurse.post("/page/dispense/correct", fields | {"in_place_of": ""}).text
        )
        nurse.post("/page/dispense/correct", fields | {"in_place_of": assigned})
    assert correct(treated, name, wrong, in_place_of=assigned).status_code == 200
    assert [each[1:] for each in received(treated, name)] == [
        (wrong, "high dose"),
        (new, "placebo"),
    ]
    assert ok(treated.dispense(name, "randomization"))["kit"] == new


def test_a_swap_can_be_put_right_after_both_kits_were_replaced(treated):
    one, other = treated.first["P1"], treated.first["P2"]
    ok(treated.dispense("P1", None, replaces=one, **WHY))
    new = ok(treated.dispense("P2", None, replaces=other, **WHY))["kit"]
    ok(correct(treated, "P1", other, in_place_of=one))
    assert codes(treated.unblind("P2")) == ["kit_unknown"]
    ok(correct(treated, "P2", one))
    assert [each[1] for each in received(treated, "P2")] == [one, new]
    assert codes(treated.unblind("P2")) == ["other_treatment"]


@pytest.mark.parametrize(("assigned_to", "unblinded"), [("P1", ["P1"]), ("P2", ["P1", "P2"])])
def test_unblinding_a_kit_unblinds_whoever_was_assigned_it(treated, assigned_to, unblinded):
    ok(correct(treated, "P1", treated.first["P2"]))
    ok(treated.trial.post("investigator", "/unblind", kit=treated.first[assigned_to], **WHY))
    assert [name for name in treated.first if "unblinded_at" in treated.look_up(name)] == unblinded


@pytest.mark.parametrize("mark", ["quarantine", "lost"])
def test_an_unfit_kit_is_recorded_even_under_a_hold_and_for_a_visit_with_none(treated, mark):
    kit = treated.on_shelf("placebo")
    ok(treated.trial.post("supply", f"/kits/{mark}", kits=[kit], **WHY))
    ok(treated.trial.decide(**HOLD))
    assert "visit_had_no_kit" in codes(ok(correct(treated, "P1", kit, "week 4")))
    assert received(treated, "P1")[-1] == ("week 4", kit, "placebo")


def test_a_correction_does_not_lift_a_recall(treated):
    ok(treated.trial.decide(**SWITCH))
    for name, visit in (("P1", "randomization"), ("P2", "week 4")):
        ok(correct(treated, name, treated.on_shelf("high dose"), visit))
        assert refused(treated.dispense(name, visit), 409)["code"] == "kit_recalled"


def test_a_kit_that_they_cannot_have_had_is_refused(treated):
    for kit in ("nothing", treated.on_shelf("placebo", "S2")):
        refused(correct(treated, "P1", kit), 404, "kit")
    refused(correct(treated, "P1", treated.first["P1"], "week 4"), 409, "kit")


def test_unblinding_starts_from_a_kit_and_shows_on_the_participant(treated):
    trial = treated.trial
    shown = ok(trial.post("investigator", "/unblind", kit=treated.first["P2"], reason="x"))
    assert (shown["participant_id"], codes(shown)) == ("P2", ["short_reason"])
    assert [name for name in treated.first if "unblinded_at" in treated.look_up(name)] == ["P2"]
    elsewhere = trial.new_key("investigator", site="S2").key
    for kit in (treated.first["P2"], treated.on_shelf("placebo"), "nothing"):
        refused(trial.post(elsewhere, "/unblind", kit=kit, **WHY), 404, "kit")
    refused(trial.post("investigator", "/unblind", **WHY), 422, "participant_id")


def test_a_kit_that_is_unblinded_on_the_shelf_leaves_use(treated):
    kit = treated.on_shelf("low dose")
    shown = ok(treated.trial.post("investigator", "/unblind", kit=kit, **WHY))
    assert (shown["arm"], shown["participant_id"]) == ("low dose", None)
    assert kits_of(treated.trial)[kit]["quarantined"]
    report = words(treated.trial.get("statistician", "/report", audience="closed").text)
    assert "Unblinded kits that nobody was given: 1." in report
    assert f"Unblinded kit When Event Who Reason {kit}" in report


def test_a_rename_takes_results_kits_and_trail_along_and_frees_the_id(treated):
    trial = treated.trial
    ok(trial.outcome("P1", efficacy=-20))
    assert [rename(treated, "P1", "Q1").status_code for _ in range(2)] == [201, 200]
    refused(trial.outcome("P1", efficacy=-20), 404)
    ok(trial.randomize("P1", site="S2"))
    ok(trial.outcome("P1", efficacy=3))
    view = treated.look_up("Q1", "auditor")
    assert (view["efficacy"], view["former_ids"]) == (-20, ["P1"])
    assert [kit["kit"] for kit in view["dispensings"]] == [treated.first["P1"]]
    assert [each["participant_id"] for each in trial.log()] == ["Q1", "P2", "P3", "P1"]
    kinds = [each["kind"] for each in trial.trail(participant_id="Q1")]
    assert kinds == ["randomized", "result", "rename", "read"]


def test_a_rename_needs_a_free_id_and_a_participant_within_reach(treated):
    ok(treated.trial.randomize("P4", site="S2"))
    refused(rename(treated, "P1", "p2"), 409, "new_id")
    refused(rename(treated, "P4", "Q4"), 404, "participant_id")
    assert ok(rename(treated, "P1", "p1"))["participant_id"] == "p1"


def test_a_late_retry_under_the_wrong_id_does_not_randomize_the_person_twice(treated):
    trial, body = treated.trial, {"participant_id": "X", "covariates": PERSON}
    keyed = {"headers": {"Idempotency-Key": "one"}, "json": body}
    first = ok(trial.request("coordinator", "POST", "/randomize", **keyed))
    ok(rename(treated, "X", "P4"))
    refused(trial.randomize("X", role="coordinator"), 409, "participant_id")
    assert ok(trial.randomize("X", role="coordinator", another_person=True))["sequence"] == 5
    replayed = ok(trial.request("coordinator", "POST", "/randomize", **keyed))
    assert replayed == first | {"participant_id": "P4"}


def test_a_file_does_not_bring_back_a_value_that_was_corrected_before_a_rename(treated):
    for value in (-20, -25):
        ok(treated.trial.outcome("P1", efficacy=value, **WHY))
    ok(rename(treated, "P1", "Q1", "manager"))
    file = {"content": "id,efficacy\nQ1,-20", "params": WHY}
    assert len(ok(treated.trial.request("edc", "POST", "/import", **file))["skipped"]) == 1


def test_the_client_puts_each_mistake_right_and_a_rebuild_keeps_it_so(treated):
    trial, wrong = treated.trial, treated.on_shelf("placebo")
    with Client(trial.url, trial.key("coordinator")) as site:
        site.correct_dispensing("P1", "randomization", wrong, **WHY)
        site.rename("P1", "Q1", **WHY)
        site.end_treatment("Q1", **WHY)
    with Client(trial.url, trial.key("investigator")) as doctor:
        assert doctor.unblind(kit=wrong, **WHY).participant_id == "Q1"
    with Client(trial.url, trial.key("statistician")) as committee:
        assert committee.decide(**SWITCH, **WHY).effect.exchanges == 2
        assert committee.decide(**HOLD, **WHY).dosing_held
    before = treated.look_up("Q1"), treated.look_up("P2"), kits_of(trial)
    with trial.database.write() as connection:
        forgotten = {"dosing_held": False, "given_instead": {}, "last_switch": 0, "former_ids": {}}
        connection.execute(update(trials).where(trials.c.id == trial.id).values(forgotten))
        for table in (kits, participants):
            connection.execute(delete(table).where(table.c.trial_id == trial.id))
    assert rebuild_tables(trial.database, trial.operator)
    assert (treated.look_up("Q1"), treated.look_up("P2"), kits_of(trial)) == before
