from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy.stats import chisquare

from rits.design import parse_design
from rits.stats.allocation.draw import keyed_digest
from rits.trial.allocation.methods import Situation, methods_for
from rits.trial.allocation.posterior_sums import Model, PosteriorSums
from rits.trial.domain.events import Event, Randomized
from rits.trial.domain.state import State
from tests.support.designs import design_document
from tests.support.trials import PERSON, ok, refused

RATIO = {"placebo": 2, "low dose": 1, "high dose": 1}
SHARES = {"placebo": 0.5, "low dose": 0.25, "high dose": 0.25}
BLOCKS = {"method": "equal", "ratio": RATIO, "blocks": {"sizes": [1, 2]}}


def draws(trial):
    return [item["data"] for item in trial.trail(kind="randomized")]


def test_every_stratum_is_made_of_whole_blocks_in_the_ratio(make_trial):
    trial = make_trial(allocation=BLOCKS | {"blocks": {"strata": ["site", "region"]}})
    trial.enrol(120, results=False)
    strata, sizes = defaultdict(list), set()
    for data in draws(trial):
        strata[data["site"], data["covariates"]["region"]].append(data)
    for rest in strata.values():
        while rest and len(rest) >= (size := rest[0]["block"]["size"]):
            arms, rest = Counter(data["arm"] for data in rest[:size]), rest[size:]
            assert arms == {arm: share * size for arm, share in SHARES.items()}
            sizes.add(size)
    assert (len(strata), sizes, trial.verify().problem) == (9, {4, 8}, None)


def test_each_positions_arm_frequencies_match_the_ratio():
    design = parse_design(design_document(allocation=BLOCKS))
    sums, [method] = PosteriorSums(Model(design)), methods_for(design, "equal").values()
    counts = [Counter() for _ in range(12)]
    for trial in range(2000):
        state = State.start(design, "")
        for sequence, at_position in enumerate(counts, start=1):
            digest = keyed_digest(trial.to_bytes(32), sequence)
            [chances] = method.chances([Situation.of_next(state, sums, PERSON, None, digest)])
            at_position[arm := chances.pick(design, digest)] += 1
            fields = {
                "participant_id": "P",
                "sequence": sequence,
                "covariates": PERSON,
                "arm": arm,
                "block": chances.block,
            }
            data = Randomized.model_construct(**dict.fromkeys(Randomized.model_fields) | fields)
            state.apply(Event(sequence, "", None, None, data, ""))
    expected = 2000 * np.array(list(SHARES.values()))
    assert min(chisquare([each[arm] for arm in SHARES], expected).pvalue for each in counts) > 1e-4


def test_the_ratios_shares_are_the_propensities_and_no_block_reaches_the_caller(make_trial):
    trial = make_trial(allocation=BLOCKS)
    for reply in trial.enrol(8, results=False):
        assert reply["propensities"] == SHARES
        assert "block" not in str(reply) + trial.get("irt", "/participants/P1").text


def test_a_ratio_needs_no_blocks(make_trial):
    trial = make_trial(allocation={"ratio": RATIO})
    assert ok(trial.randomize("A"))["propensities"] == SHARES
    assert ("block" in draws(trial)[0], trial.verify().problem) == (False, None)


def test_blocks_balance_the_burn_in_and_then_the_trial_adapts(make_trial):
    trial = make_trial(allocation={"burn_in": 12, "blocks": {"sizes": [1]}})
    replies = trial.enrol(14)
    assert set(Counter(reply["arm"] for reply in replies[:12]).values()) == {4}
    assert ["block" in data for data in draws(trial)] == [True] * 12 + [False] * 2
    assert trial.verify().problem is None


@pytest.fixture
def late(make_trial):
    trial = make_trial(allocation=BLOCKS | {"closed_at_start": ["high dose"]})
    yield trial
    assert trial.verify().problem is None


def test_a_dose_that_starts_closed_has_no_chance_until_it_is_opened(late):
    assert late.enrol(1)[0]["propensities"] == {"placebo": 2 / 3, "low dose": 1 / 3, "high dose": 0}
    assert ok(late.decide("open_arm", arm="high dose"))["closed_arms"] == []
    assert late.enrol(1)[0]["propensities"] == SHARES


def test_opening_or_closing_an_arm_starts_new_blocks(late):
    for action, arm in (("open_arm", "high dose"), ("close_arm", "low dose")):
        late.enrol(1, results=False)
        ok(late.decide(action, arm=arm))
    late.enrol(1, results=False)
    assert all(sum(d["block"]["places"].values()) == d["block"]["size"] for d in draws(late))


def test_a_dose_that_was_closed_never_opens(late):
    ok(late.decide("open_arm", arm="high dose"))
    refused(late.decide("open_arm", arm="high dose"), 409, "arm")
    ok(late.decide("close_arm", arm="high dose"))
    refused(late.decide("open_arm", arm="high dose"), 409, "arm")


def test_closing_the_only_open_dose_pauses_the_trial_while_another_may_open(late):
    assert ok(late.decide("close_arm", arm="low dose"))["status"] == "paused"
    refused(late.decide("resume"), 409, "action")
    ok(late.decide("open_arm", arm="high dose"))
    ok(late.decide("resume"))
    assert late.enrol(1)[0]["propensities"]["low dose"] == 0


def test_no_site_under_blocks_by_site_is_warned_of_and_in_edition_2_refused(make_trial):
    by_site = BLOCKS | {"blocks": {"strata": ["site"]}}
    trial = make_trial(allocation=by_site)
    assert [each["code"] for each in ok(trial.randomize("A"))["warnings"]] == ["no_site"]
    assert ok(trial.randomize("B", site="S1"))["warnings"] == []
    refused(make_trial(allocation=by_site, edition=2).randomize("A"), 422, "site")
