import re

import pytest

from rits.trial.monitoring.headline import headline
from tests.support.looks import BINARY, NOISE, events, gains, look_at

RASH = {"safety": BINARY | {"better": "lower", "name": "rash"}}
TREND = {"method": "horizon", "primary": "trend"}


def sentences(look):
    _, sentence, details = headline(look)
    return [sentence, *details]


def less_safe(*by_arm):
    return lambda i, dose: 100 * NOISE[1, i] - by_arm[dose]


def test_a_safe_dose_that_works_is_named_and_recommended():
    assert sentences(look_at(gains(0, 0, 30))) == [
        "Consider stopping for efficacy: high dose is better than placebo by more than the margin "
        "(5).",
        "The recommended dose is high dose.",
    ]


def test_a_signal_leads_and_the_only_dose_that_works_is_not_advised():
    look = look_at(gains(0, 0, 30), events(0, 0, 12), design=RASH)
    assert (look.stop.efficacy, look.stop.winner, headline(look).tone) == (
        True,
        "high dose",
        "harm",
    )
    first, *rest = sentences(look)
    assert first == "Safety signal on high dose: rash in 12/40, against 0/80 on the other arms."
    assert not re.search("Consider stopping|best|The recommended", " ".join(rest))


def test_a_signal_leads_before_the_first_look():
    look = look_at(gains(0, 0, 0), events(0, 0, 6), count=18, design=RASH)
    assert headline(look).sentence.startswith("Safety signal on high dose: rash in 6/6")


def test_harm_leads_and_the_safe_dose_is_recommended_over_the_winner():
    look = look_at(gains(0, 20, 90), less_safe(0, 0, 400))
    assert (look.stop.winner, look.stop.recommended) == ("high dose", "low dose")
    assert sentences(look)[0].startswith("Consider closing a dose for harm: high dose is")
    assert sentences(look)[1].startswith("Consider stopping for efficacy: low dose is")


def test_a_signal_for_all_doses_together_is_told_as_one():
    look = look_at(gains(0, 0, 0), events(0, 12, 12), design=RASH)
    assert look.stop.signal == ["low dose", "high dose"]
    expected = "Safety signal on all doses together: rash in 24/80, against 0/40 on placebo."
    assert headline(look).sentence == expected


def test_a_result_past_the_alert_is_told_with_its_level():
    safety = {"name": "Lymphocytes", "alert": -500, "unit": "cells/µL", "winsorize": True}
    look = look_at(gains(0, 0, 0), less_safe(0, 0, 900), design={"safety": safety})
    assert "Lymphocytes at or below −500 cells/µL in 40/40" in headline(look).sentence


def test_a_tolerable_side_effect_is_named_beside_the_recommendation():
    mild = {"safety": RASH["safety"] | {"margin": 0.4}}
    told = sentences(look_at(gains(0, 0, 90), events(0, 0, 8), design=mild))
    assert told[0].startswith("Safety signal on high dose")
    assert told[-2:] == [
        "The recommended dose is high dose.",
        "It has a safety signal, but its estimated harm is within the margin.",
    ]


def test_a_trend_alone_does_not_say_that_a_dose_works():
    look = look_at(gains(0, 15, 30), design={"efficacy": {"margin": 28}}, monitoring=TREND)
    assert sentences(look) == [
        "Consider stopping for efficacy: the response improves with dose.",
        "The recommended dose is high dose.",
        "That rests on the trend and on its estimate: it is not itself shown to work.",
    ]


@pytest.mark.parametrize(
    ("monitoring", "expected"),
    [
        ({}, "no open dose is likely to be shown better than placebo"),
        (TREND, "a trend with dose is unlikely to be shown"),
        ({"method": "guarded"}, "no open dose is better than placebo"),
    ],
)
def test_futility_says_no_more_than_the_method_shows(monitoring, expected):
    sentence = headline(look_at(gains(0, -10, -10), monitoring=monitoring)).sentence
    assert sentence.startswith(f"Consider stopping for futility: {expected}")


def test_nobody_is_advised_to_stop_a_trial_that_has_ended():
    assert sentences(look_at(gains(0, 0, 30), planned_size=120))[0].startswith("Efficacy: high")


def test_a_binary_margin_is_in_percentage_points():
    look = look_at(events(2, 2, 36), design={"efficacy": BINARY | {"better": "higher"}})
    assert headline(look).sentence.endswith("the margin (10 percentage points).")


def test_a_dose_without_an_interval_keeps_the_headline_from_saying_continue():
    look = look_at(lambda i, dose: "" if dose == 2 else gains(0, 6)(i, dose))
    assert sentences(look) == [
        "No flag is raised, but not every dose can be assessed.",
        "high dose is without an interval for efficacy.",
    ]


def test_nobody_is_advised_to_stop_for_efficacy_with_no_safety_results():
    assert sentences(look_at(gains(0, 0, 30), lambda i, dose: ""))[0].startswith("Efficacy: high")


def test_a_table_longer_than_planned_says_so_and_names_the_remedy():
    look = look_at(gains(0, 0, 30), planned_size=100)
    assert sentences(look)[0] == "No verdict: there are more results than the design planned for."
    assert "`guarded`" in {each.code: each.message for each in look.warnings}["past_planned_size"]


@pytest.mark.parametrize(("planned", "warned"), [(200, False), (3000, True)])
def test_an_absurdly_wide_early_interval_has_a_stated_reason(planned, warned):
    look = look_at(gains(0, 0, 30), count=30, planned_size=planned)
    assert ("uninformative" in [each.code for each in look.warnings]) == warned
