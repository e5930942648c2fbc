"""A trial with registered sites and numbered kits."""

from rits.trial.commands.kits import PackedKit, load_kits
from tests.support.trials import ok

FAR = "2099-12-31"
WITH_KITS = {"sites": "registered", "supply": {"kits": True}, "disclose_propensities": False}


def with_kits(make_trial, each=4, sites=("S1", "S2"), depot=30, **changes):
    """Every site has `each` kits of every arm. `trial.key("coordinator")` works at S1."""
    trial = make_trial(**WITH_KITS | changes)
    generate(trial, depot + each * len(sites))
    for site in sites:
        ok(trial.post("manager", "/sites", site=site))
        if each:
            deliver(trial, site, dict.fromkeys(trial.design.arms, each))
    return trial


def generate(trial, counts, expires=FAR, **more):
    return ok(trial.post("supply", "/kits/generate", counts=counts, expires=expires, **more))


def deliver(trial, site, counts=None, **more):
    shipment = ok(trial.post("supply", "/shipments", site=site, counts=counts, **more))
    ok(trial.post("supply", "/shipments/receive", shipment=shipment["shipment"]))
    return shipment


def kits_of(trial, **chosen):
    """By number, as the supply role sees them."""
    return {each["kit"]: each for each in ok(trial.get("supply", "/kits", **chosen))["items"]}


def load(trial, lot, expires, counts, site=None):
    """Kits whose numbers give their lot, the place of their arm in the design, and their own."""
    arms = trial.design.arms
    by_arm = dict.fromkeys(arms, counts) if isinstance(counts, int) else counts
    packed = [
        PackedKit(None, f"{lot}-{arms.index(arm)}-{n}", arm, lot, expires, site)
        for arm, count in by_arm.items()
        for n in range(count)
    ]
    load_kits(trial.database, trial.operator, packed, "a test's list")
    return sorted(each.kit for each in packed)


def codes(reply):
    return [each["code"] for each in reply["warnings"]]


def verified(make):
    """For a fixture that makes trials, each of which must verify when the test is over."""
    made = []

    def keep(*arguments, **options):
        made.append(make(*arguments, **options))
        return made[-1]

    yield keep
    assert [trial.verify().problem for trial in made] == [None] * len(made)
