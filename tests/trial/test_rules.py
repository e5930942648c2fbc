"""Well-formed events, in a sound chain, that the trial's rules do not allow where they stand."""

import pytest

from tests.support.every_event import ARMS, kit
from tests.support.forgery import (
    GONE,
    OPERATOR,
    amended,
    at,
    before,
    in_edition_2,
    redesigned,
    released,
)

SOON = "2098-12-02T00:00:00.000000Z"  # 29 days before the kits expire, and the design asks for 30
APRIL = "2026-04-03T00:00:00.000000Z"


def after(action):
    return at("decision", action=action)


def randomized(number):
    return at("randomized", sequence=number)


def allocation_after(log):
    return log.append(randomized(8).last)


def result_after(log, reason=None, **changes):
    data = {"participant_id": "P1", "results": {"safety": 1.0}, "observed_at": None}
    return log.then("edc", "result", reason, **data | changes)


def site_with(log, **terms):
    old = at("site_changed").data["terms"]
    return log.then("manager", "site_changed", "Why", site="S1", terms=old | terms, previous=old)


def marked(log, mark, *kits):
    return log.then("supply", "kits_marked", "Why", mark=mark, kits=list(kits))


def without_high_dose(log):
    return marked(log, "quarantined", *(kit("high dose", number) for number in range(1, 9)))


def with_one_dose_to_come():
    return randomized(4).decide("close_arm", arm="low dose").decide("close_arm", arm="high dose")


def shipped_late(*kits):
    return with_one_dose_to_come().then("supply", "shipped", site="S1", kits=list(kits))


def with_codes(log, *codes):
    return amended(log, "missing_codes", to=["UNK", *codes])


def replacement():
    return at("dispensed", replaces=at("dispensed").data["kit"])


def replacing_again():
    """The first kit once more, by the kit that is next after its replacement."""
    kits = sorted((k["rank"], k["kit"]) for k in at("kits_loaded").data["kits"][:7])
    used = {body["data"].get("kit") for body in replacement().bodies}
    return replacement().again().change(kit=next(each for _, each in kits if each not in used))


def without_kits():
    return released("equal").until("randomized")


def at_any_site(edition, site):
    """The first allocation, in a trial with blocks by site, but no register and no kits."""
    equal = at("created").data["design"]["allocation"] | {"ratio": dict.fromkeys(ARMS, 1)}
    start = redesigned(
        at("key_revoked"), edition=edition, allocation=equal, sites="any", supply=None
    )
    return start.append(randomized(1).last).edit("data.kit", GONE).change(site=site)


def resized(log):
    return amended(log, "planned_size", to=40)


def early_in_edition_2(kind):
    """With one participant of the 30 that are planned, and a first look at 12."""
    return in_edition_2("separate").until(kind)


def filled(log):
    return log.then(OPERATOR, "restore_confirmed", "Why", last_sequence=30)


NOT_OPEN, CLOSED, NO_CHANGE = "Enrolment is not open", "trial is closed", "changes nothing"
FALSE_PREVIOUS, STRANGER = "its `previous` is", "never randomized"

ENROLMENT = {
    "after a stop": (lambda: allocation_after(after("stop")), NOT_OPEN),
    "in a pause": (lambda: allocation_after(after("pause")), NOT_OPEN),
    "after an unlock": (lambda: allocation_after(after("unlock")), NOT_OPEN),
    "beyond the planned size": (
        lambda: released().until("randomized", sequence=12).again().change(sequence=13),
        NOT_OPEN,
    ),
    "twice": (lambda: randomized(2).change(participant_id="p1"), "a second randomization"),
    "out of sequence": (lambda: randomized(2).change(sequence=3), "`sequence` is not 2"),
    "against the pattern": (
        lambda: randomized(1).change(participant_id="P10"),
        "the form A#, in which # is a digit and A is a letter",
    ),
    "at no site": (lambda: randomized(1).change(site=None), "only at registered sites"),
    "at an unknown site": (lambda: randomized(1).change(site="S9"), "not in the trial's register"),
    "at a misspelt site": (lambda: randomized(1).change(site="s1"), "not spelt as"),
    "in no stratum": (lambda: at_any_site(2, None), "stratified by site"),
    "at a paused site": (
        lambda: before(randomized(2), lambda log: site_with(log, paused=True)),
        "paused at this site",
    ),
    "at a full site": (
        lambda: before(randomized(2), lambda log: site_with(log, limit=1)),
        "enrolment limit",
    ),
    "at a site that lacks an arm": (
        lambda: before(randomized(1), without_high_dose),
        "short of usable kits",
    ),
    "with kits near expiry": (lambda: randomized(1).edit("at", SOON), "short of usable kits"),
    "with another kit": (lambda: randomized(1).change(kit="K21"), "`kit` is not the one"),
    "with no kit": (lambda: randomized(1).edit("data.kit", GONE), "`kit` is not the one"),
    "lacking a covariate": (lambda: randomized(1).edit("data.covariates.age", GONE), "covariates"),
    "with a covariate too many": (lambda: randomized(1).edit("data.covariates.x", 1), "covariates"),
    "beyond a limit": (lambda: randomized(1).edit("data.covariates.age", 7), "age is impossible"),
    "to an unopened arm": (lambda: randomized(1).change(arm="top dose"), "not an open arm"),
    "with a propensity too many": (
        lambda: randomized(1).edit("data.propensities.x", 0),
        "not by arm",
    ),
}

ENTRIES = {
    "for a stranger": (lambda: at("result").change(participant_id="P9"), STRANGER),
    "under a misspelt id": (lambda: at("result").change(participant_id="p1"), STRANGER),
    "after the close": (lambda: result_after(after("close")), CLOSED),
    "beyond a limit": (lambda: at("result").edit("data.results.efficacy", 101), "impossible"),
    "neither 0 nor 1": (
        lambda: released("binary").until("result").edit("data.results.safety", 0.5),
        "expected 0 or 1",
    ),
    "of an endpoint that the design lacks": (
        lambda: released("thompson").until("result").edit("data.results.safety", 1),
        "no safety endpoint",
    ),
    "at a visit that the endpoint lacks": (
        lambda: at("result").change(visit="week 4").in_its_format(),
        "not an early one",
    ),
    "missing for no reason": (lambda: at("result").edit("data.results.safety", None), "no reason"),
    "missing by an unknown code": (lambda: at("result").change(missing_codes=["X"]), "codes"),
    "over another result": (lambda: result_after(at("result")), "silently replaces safety"),
    "that was retracted": (
        lambda: result_after(at("retraction"), "Why", results={"safety": None}),
        "silently replaces safety",
    ),
    "correcting a value never held": (
        lambda: at("correction").edit("data.previous.efficacy", -21),
        FALSE_PREVIOUS,
    ),
    "correcting nothing": (lambda: at("correction").edit("data.results.efficacy", -20), NO_CHANGE),
    "correcting nothing, with its old date": (
        lambda: at("correction").edit("data.results.efficacy", -20).change(observed_at=APRIL),
        NO_CHANGE,
    ),
    "retracting a value never held": (
        lambda: at("retraction").change(results={"efficacy": -20}),
        "not what the log held",
    ),
    "retracting twice": (lambda: at("retraction").again(), "not what the log held"),
    "correcting covariates never held": (
        lambda: at("covariate_correction").edit("data.previous.age", 53),
        FALSE_PREVIOUS,
    ),
    "correcting no covariate": (
        lambda: at("covariate_correction").edit("data.covariates.age", 52),
        NO_CHANGE,
    ),
    "correcting to an unknown level": (
        lambda: at("covariate_correction").edit("data.covariates.region", "Mars"),
        "region is impossible",
    ),
    "from a false disposition": (lambda: at("disposition").again(), FALSE_PREVIOUS),
    "to the same disposition": (lambda: at("disposition").change(disposition="active"), NO_CHANGE),
    "of an unlisted adverse event": (
        lambda: at("adverse_event", event="serious AE").change(event="x"),
        "not one of",
    ),
    "of an adverse event again": (
        lambda: at("adverse_event", event="serious AE").again(),
        NO_CHANGE,
    ),
    "of a new onset with no reason": (
        lambda: at("adverse_event", event="serious AE").again().change(onset=SOON),
        "no reason",
    ),
    "retracting an event never reported": (
        lambda: at("adverse_event_retraction").change(event="death"),
        "not reported",
    ),
    "from a false site": (lambda: at("transfer").change(previous=None), FALSE_PREVIOUS),
    "to the same site": (lambda: at("transfer").change(site="S1"), NO_CHANGE),
    "to an unknown site": (lambda: at("transfer").change(site="S9"), "not in the trial's register"),
    "to a misspelt site": (lambda: at("transfer").change(site="s2"), "not spelt as"),
}

DECISIONS = {
    "resume after a stop": (lambda: after("stop").decide("resume"), "trial is stopped"),
    "pause after a stop": (lambda: after("stop").decide("pause"), "trial is stopped"),
    "continue after a stop": (lambda: after("stop").decide("continue"), "trial is stopped"),
    "stop twice": (lambda: after("stop").again(), "trial is stopped"),
    "close twice": (lambda: after("close").again(), CLOSED),
    "unlock what is not closed": (lambda: after("stop").decide("unlock"), "trial is stopped"),
    "resume with no dose": (lambda: with_one_dose_to_come().decide("resume"), "no dose is open"),
    "open a dose after a stop": (
        lambda: before(after("open_arm"), lambda log: log.decide("stop")),
        "trial is stopped",
    ),
    "open a dose twice": (lambda: after("open_arm").again(), "already open"),
    "reopen a dose": (lambda: after("close_arm").decide("open_arm", arm="high dose"), "for good"),
    "close a dose twice": (lambda: after("close_arm").again(), "already closed"),
    "close the control": (lambda: after("close_arm").change(arm="placebo"), "the control"),
    "close an unknown arm": (lambda: after("close_arm").change(arm="x"), "not one of"),
    "include someone recovered": (
        lambda: at("allocation_recovered").decide("include", participant_id="R9"),
        "no propensity",
    ),
    "exclude twice": (lambda: after("exclude").again(), "already excluded"),
    "include someone included": (
        lambda: after("exclude").change(action="include"),
        "already included",
    ),
}

AMENDMENTS = {
    "after the close": (lambda: amended(after("close"), "missing_codes", to=["X"]), CLOSED),
    "of a design not in force": (lambda: at("amendment").again(), FALSE_PREVIOUS),
    "under another hash": (
        lambda: at("amendment").edit("data.design.planned_size", 8),
        "another hash",
    ),
    "of nothing": (lambda: amended(at("amendment"), "planned_size", to=9), NO_CHANGE),
    "of the margin": (lambda: amended(randomized(1), "efficacy", "margin", to=1), "be amended"),
    "to the size enrolled": (lambda: amended(randomized(4), "planned_size", to=4), "4 enrolled"),
    "of a horizon's size, late": (lambda: amended(at("transfer"), "planned_size", to=20), "fixed"),
    "of a horizon's size, after a stop": (
        lambda: resized(early_in_edition_2("result").decide("stop", on_treatment="continue")),
        "stopped or complete",
    ),
    "of a horizon's size, once complete": (
        lambda: resized(filled(early_in_edition_2("result"))),
        "stopped or complete",
    ),
    "that makes a value a code": (
        lambda: with_codes(at("result"), "-20"),
        "logged as a real value",
    ),
    "that makes a code a value": (
        lambda: with_codes(with_codes(at("correction"), "-99")),
        "cannot be removed",
    ),
    "that turns kits off": (
        lambda: amended(randomized(1), "supply", "kits", to=False),
        "turned off",
    ),
}

SITES_AND_KITS = {
    "a site twice": (lambda: at("site_added").again().change(site="s1"), "already registered"),
    "a site after the close": (lambda: site_with(after("close"), paused=True), CLOSED),
    "a change of an unknown site": (lambda: at("site_changed").change(site="S9"), "register"),
    "a change of a misspelt site": (lambda: at("site_changed").change(site="s1"), "register"),
    "a change from false terms": (lambda: at("site_changed").again(), FALSE_PREVIOUS),
    "a change to the same terms": (lambda: site_with(at("site_changed")), NO_CHANGE),
    "kits in a trial with none": (
        lambda: without_kits().append(at("kits_loaded").last | {"trial": without_kits().trial}),
        "does not use kits",
    ),
    "a kit listed twice": (lambda: at("kits_loaded").edit("data.kits.1.kit", "k01"), "twice"),
    "a kit loaded twice": (lambda: at("kits_loaded").again(), "loads a kit again"),
    "a kit of no arm": (lambda: at("kits_loaded").edit("data.kits.0.arm", "x"), "`arm`"),
    "a kit at no site": (lambda: at("kits_loaded").edit("data.kits.0.site", "S9"), "register"),
    "a kit of another rank": (lambda: at("kits_loaded").edit("data.kits.0.rank", 0), "`rank`"),
    "a shipment to no site": (lambda: at("shipped").change(site="S9"), "register"),
    "a kit shipped twice at once": (lambda: at("shipped").edit("data.kits.3", "K08"), "twice"),
    "an unknown kit shipped": (lambda: at("shipped").edit("data.kits.3", "K"), "never loaded"),
    "a misspelt kit shipped": (lambda: at("shipped").edit("data.kits.3", "k38"), "never loaded"),
    "a kit shipped again": (lambda: at("shipped").again(), "not at the depot"),
    "a kit shipped near expiry": (lambda: at("shipped").edit("at", SOON), "too near its expiry"),
    "a shipment that lacks an arm": (
        lambda: at("shipped").edit("data.kits.0", GONE),
        "every open arm",
    ),
    "a shipment of two kits": (lambda: shipped_late("K09", "K19"), "at least three kits"),
    "a shipment received twice": (lambda: at("received").again(), "no such shipment"),
    "a shipment received elsewhere": (
        lambda: at("received").by("supply").change(site="S2"),
        "no such shipment",
    ),
    "a lost kit released": (
        lambda: marked(at("kits_marked", mark="lost"), "quarantined", "K18"),
        "this kit is lost",
    ),
    "a kit quarantined twice": (lambda: at("kits_marked", mark="quarantined").again(), NO_CHANGE),
    "a kit for a stranger": (lambda: at("dispensed").change(participant_id="P9"), STRANGER),
    "a kit after the close": (lambda: after("close").append(at("dispensed").last), CLOSED),
    "a kit after withdrawal": (
        lambda: at("disposition").append(at("dispensed").last).change(participant_id="P2"),
        "no more kits",
    ),
    "a kit from an empty shelf": (lambda: at("dispensed").edit("at", SOON), "short of usable"),
    "a kit of another arm": (lambda: at("dispensed").change(kit="K31"), "`kit` is not the one"),
    "two kits for a visit": (
        lambda: at("dispensed").change(visit="Randomization"),
        "already has a kit",
    ),
    "a reason for a plain visit": (lambda: at("dispensed").edit("reason", "Why"), "`unscheduled`"),
    "a replacement for no reason": (lambda: replacement().edit("reason", None), "required when"),
    "a replacement of a kit never held": (lambda: replacement().change(replaces="K31"), "not hold"),
    "a kit replaced twice": (replacing_again, "did not hold"),
    "a replacement for another visit": (lambda: replacement().change(visit="x"), "for week 4"),
}

ACCESS = {
    "unblinding a stranger": (lambda: at("unblinding").change(participant_id="P9"), STRANGER),
    "reading a stranger": (lambda: at("read").change(participant_id="P9"), STRANGER),
    "testing a stranger's value": (
        lambda: at("refused").change(participant_ids=["P1", "P9"]).in_its_format(),
        STRANGER,
    ),
    "reading nothing known": (lambda: at("read").change(what="x"), "`what` is not"),
    "a read with a particular too many": (lambda: at("read").change(as_of=1), "particulars"),
    "an export without its particular": (
        lambda: at("export").edit("data.as_of", GONE),
        "particulars",
    ),
    "a seed given out early": (
        lambda: after("unlock").then("auditor", "export", what="bundle", with_seed=True),
        "only a closed trial",
    ),
    "a refusal under another status": (lambda: at("refused").change(status=404), "no refusal has"),
    "an admin key for a trial": (lambda: at("key_issued").change(role="admin"), "has no trial"),
    "an auditor's key for a site": (
        lambda: at("key_issued", role="auditor").change(site="S1"),
        "only these have a site",
    ),
    "a coordinator's key for no site": (
        lambda: at("key_issued", role="coordinator").change(site=None),
        "works at one site",
    ),
}

THEMES = {
    "enrolment": ENROLMENT,
    "entry": ENTRIES,
    "decision": DECISIONS,
    "amendment": AMENDMENTS,
    "supply": SITES_AND_KITS,
    "access": ACCESS,
}
FORGERIES = {f"{theme}: {name}": case for theme in THEMES for name, case in THEMES[theme].items()}


@pytest.mark.parametrize("name", FORGERIES)
def test_an_event_that_breaks_a_rule_fails_there_naming_the_cause(name):
    forge, cause = FORGERIES[name]
    assert cause in (forge().problem() or "")


ALLOWED = {
    "a stratum's first draw in edition 2": lambda: at_any_site(2, "S9"),
    "a draw at no site in edition 1": lambda: at_any_site(1, None),
    "a draw at no site, with no strata": lambda: early_in_edition_2("randomized"),
    "a new size while more are to come": lambda: resized(early_in_edition_2("result")),
    "a new size while results are due": lambda: resized(filled(early_in_edition_2("randomized"))),
    "a new size after a stop in edition 1": lambda: resized(randomized(1).decide("stop")),
    "a result that is missing for a reason": lambda: result_after(
        randomized(1), "Why", results={"safety": None}
    ),
    "a result after an unlock": lambda: result_after(after("unlock")),
    "a new onset with a reason": lambda: (
        at("adverse_event", event="serious AE").again().change(onset=SOON).edit("reason", "Why")
    ),
    "a dose given up before it opens": lambda: randomized(1).decide("close_arm", arm="top dose"),
    "kits turned off before any is given": lambda: amended(
        at("received"), "supply", "kits", to=False
    ),
    "a code removed before any result is missing": lambda: with_codes(
        with_codes(at("result"), "-99")
    ),
    "a code respelt": lambda: with_codes(with_codes(at("correction"), "-99"), "-99.0"),
    "a code that is no number removed": lambda: amended(at("correction"), "missing_codes", to=[]),
    "a late amendment that leaves the size": lambda: amended(
        at("transfer"), "missing_codes", to=["UNK", "-999"]
    ),
    "a late change of size with no horizon": lambda: amended(
        released("binary").until("decision"), "planned_size", to=300
    ),
    "a code that was always there, and a value like it": lambda: amended(
        released("grouped_code").until("covariate_correction"), "planned_size", to=300
    ),
    "a correction beside a value that a new limit excludes": lambda: before(
        at("covariate_correction").change(covariates={"age": 52, "region": "US"}),
        lambda log: amended(log, "covariates", 0, "limits", to=[18.0, 40.0]),
    ),
}


@pytest.mark.parametrize("name", ALLOWED)
def test_a_rare_event_that_the_rules_allow_verifies(name):
    assert ALLOWED[name]().problem() is None
