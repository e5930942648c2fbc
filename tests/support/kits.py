"""A trial with registered sites and numbered kits."""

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
