"""What `verify` makes of people: it holds each of their events to a grant in the same log."""

import pytest

from tests.support.forgery import OPERATOR, amended, at, honest

OTHER = {"id": "g000000000000"}


def in_person(log, name, **changes):
    grant = honest().until("role_granted", name=name).data
    actor = {"key": grant["id"], "name": name, "role": grant["role"], "user": None}
    return log.edit("actor", actor | {"person": grant["person"]} | changes).in_its_format()


def to_nora():
    """The manager's grant."""
    return at("role_granted", name="Nora")


def unblinding_by_dee(participant_id="P4", **changes):
    """She works at S2, to which P4 has been transferred."""
    log = to_nora().append(at("unblinding").last).change(participant_id=participant_id)
    return in_person(log, "Dee", **changes)


def signing_in(log, name):
    return in_person(log.then(OPERATOR, "read", what="sign-in"), name)


def granting(log, role, site=None):
    """The operator gives Ann one more role."""
    grant = {"id": f"g{len(log.bodies):012}", "person": "p0", "name": "Ann"}
    return log.then(OPERATOR, "role_granted", **grant, role=role, site=site)


def invited(role, site=None):
    return granting(at("key_revoked"), role, site)


def by_ann(log):
    grant = log.until("role_granted", name="Ann").data
    actor = {"key": grant["id"], "name": "Ann", "role": grant["role"], "user": None, "person": "p0"}
    return log.edit("actor", actor).in_its_format()


def holding(role, site=None):
    return by_ann(invited(role, site).then(OPERATOR, "role_accepted"))


def removed(log):
    return log.then(OPERATOR, "role_removed", id=log.until("role_granted").data["id"])


def another_nora(log, **changes):
    return log.append(to_nora().last).change(**OTHER, **changes)


def unblinding_a_kit_by_dee(**changes):
    return in_person(at("kit_unblinding"), "Dee", **changes)


FORGERIES = {
    "never granted": lambda: to_nora().edit("actor.key", OTHER["id"]),
    "has been removed": lambda: signing_in(at("role_removed"), "Nora"),
    "before it is used": lambda: signing_in(to_nora(), "Nora"),
    "accepted once": lambda: at("role_accepted").again(),
    "to another person": lambda: to_nora().edit("actor.person", "p0"),
    "granted the role manager": lambda: signing_in(to_nora(), "Mo").edit("actor.role", "auditor"),
    "in another name": lambda: to_nora().edit("actor.name", "Dee"),
    "names another": lambda: to_nora().edit("actor.user", "Dee"),
    "may write": lambda: in_person(to_nora(), "Dee"),
    "another site": lambda: unblinding_by_dee("P1", confirmed=True),
    "limited to another site": lambda: unblinding_a_kit_by_dee(confirmed=True),
    "is not a person": lambda: at("unblinding").edit("actor.confirmed", True).in_its_format(),
    "has a null field": lambda: at("unblinding").edit("actor.person", None),
    "to yourself": lambda: to_nora().change(person=to_nora().last["actor"]["person"]),
    "only these": lambda: to_nora().change(role="pharmacist"),
    "who work at one site": lambda: to_nora().change(role="investigator", site=None),
    "its `id` was already": lambda: to_nora().again().change(person="p0"),
    "already has this role": lambda: to_nora().again().change(**OTHER),
    "both blinded": lambda: at("role_granted", name="Mo").again().change(**OTHER, role="auditor"),
    "has been unblinded": lambda: granting(removed(holding("auditor")), "manager"),
    "expected one of": lambda: invited("admin"),
    "a coordinator works at one site": lambda: invited("coordinator"),
    "someone else in this trial has this name": lambda: to_nora().change(name="DEE"),
    "removes a role that was never": lambda: at("role_removed").change(**OTHER),
    "removes a role again": lambda: at("role_removed").again(),
    "remove your own": lambda: at("role_removed").change(id=to_nora().last["actor"]["key"]),
}


@pytest.mark.parametrize("cause", FORGERIES)
def test_a_false_person_or_grant_fails_there_naming_the_cause(cause):
    assert cause in (FORGERIES[cause]().problem() or "")


UNCONFIRMED = {
    "unblinding": unblinding_by_dee,
    "kit unblinding": unblinding_a_kit_by_dee,
    "decision": lambda: by_ann(holding("statistician").decide("pause")),
    "amendment": lambda: by_ann(amended(holding("statistician"), "planned_size", to=20)),
}


@pytest.mark.parametrize("name", UNCONFIRMED)
def test_a_grave_act_fails_unless_its_person_confirmed_who_they_are(name):
    assert "confirm who you are" in (UNCONFIRMED[name]().problem() or "")


ALLOWED = {
    "a confirmed unblinding at one's own site": lambda: unblinding_by_dee(confirmed=True),
    "two unblinded roles": lambda: granting(holding("auditor"), "statistician"),
    "two blinded roles at a site": lambda: granting(
        holding("investigator", "S1"), "coordinator", "S1"
    ),
    "a blinded role after an unblinded one that was never accepted": lambda: granting(
        removed(invited("auditor")), "manager"
    ),
    "one role at two sites": lambda: another_nora(to_nora(), site="S2"),
    "the name of someone who has left": lambda: another_nora(at("role_removed"), person="p0"),
    "two people who have no name yet": lambda: another_nora(
        to_nora().change(name=None), person="p0", name=None
    ),
    "a name beside someone who has none": lambda: another_nora(
        to_nora().change(name=None), person="p0"
    ),
}


@pytest.mark.parametrize("name", ALLOWED)
def test_what_the_rules_allow_a_person_verifies(name):
    assert ALLOWED[name]().problem() is None
