"""REDCap's events as the trial's visits."""

import pytest

from tests.support.designs import visits_document
from tests.support.redcap_study import WEEK_24, problems, warning_codes

WEEK_4, WEEK_12 = "week_4_arm_1", "week_12_arm_1"


@pytest.fixture
def study(make_study):
    study = make_study(document=visits_document())
    study.redcap.events |= {WEEK_4: ["outcome"], WEEK_12: ["outcome"]}
    efficacy, safety = study.mapping["results"].values()
    efficacy["visits"] = {"week 4": WEEK_4, "week 12": WEEK_12, "week 24": WEEK_24}
    safety["visits"] = {"week 4": WEEK_4, "week 12": {"event": WEEK_12, "when": {}}}
    return study


def save(study, event, **values):
    study.redcap.save("1", event, 1, **{"outcome_complete": "2"} | values)


def values(study):
    [visits] = study.logged("visits")
    return {(v["endpoint"], v["visit"]): v["value"] for v in visits if "value" in v}


def test_each_event_is_sent_as_its_visit_and_corrected_alone(study):
    study.enrol("1")
    save(study, WEEK_4, salt_change="-4", lymph_change="40")
    save(study, WEEK_12, salt_change="-12", lymph_change="120", outcome_complete="0")
    save(study, WEEK_24, salt_change="-24")
    assert study.sync().new_results == 4
    save(study, WEEK_4, salt_change="-5")
    assert study.sync().changes == [{"record": "1", "change": "correct efficacy at week 4"}]
    assert values(study) == {
        ("efficacy", "week 4"): -5,
        ("efficacy", "week 24"): -24,
        ("safety", "week 4"): 40,
        ("safety", "week 12"): 120,
    }
    save(study, WEEK_4, lymph_change="")
    assert "safety at week 4: blank in REDCap" in problems(study.sync())["1"]


@pytest.mark.parametrize(
    ("visits", "cause"),
    [
        ({"week 5": WEEK_4}, "expected one of: week 4"),
        ({"week 4": "week_5_arm_1"}, "the event week_5_arm_1 is not valid"),
        ({"week 4": WEEK_24, "week 24": WEEK_24}, "it reads what week 4 does"),
    ],
)
def test_a_mapping_of_visits_that_cannot_work_stops_the_pass(study, visits, cause):
    study.mapping["results"]["efficacy"]["visits"] = visits
    assert cause in study.sync().stopped


def test_a_mapping_with_no_visits_carries_the_last_and_is_warned(study):
    assert "not_mapped" not in warning_codes(study.sync())
    del study.mapping["results"]["efficacy"]["visits"]
    study.enrol("1")
    study.visit("1")
    assert "not_mapped" in warning_codes(study.sync())
    assert values(study) == {("efficacy", "week 24"): -31.5}
