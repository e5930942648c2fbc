"""What `verify` makes of people: it holds each of their events to a grant in the same log."""

import pytest

from tests.support.forgery import OPERATOR, honest

OTHER = {"id": "g000000000000"}


def at(kind, **data):
    return honest().until(kind, **data)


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
    "confirm who you are": unblinding_by_dee,
    "another site": lambda: unblinding_by_dee("P1", confirmed=True),
    "is not a person": lambda: at("unblinding").edit("actor.confirmed", True).in_its_format(),
    "has a null field": lambda: at("unblinding").edit("actor.person", None),
    "to yourself": lambda: to_nora().change(person=to_nora().last["actor"]["person"]),
    "only these": lambda: to_nora().change(role="pharmacist"),
    "who work at one site": lambda: to_nora().change(role="investigator", site=None),
    "its `id` was already": lambda: to_nora().again().change(person="p0"),
    "already has this role": lambda: to_nora().again().change(**OTHER),
    "both blinded": lambda: at("role_granted", name="Mo").again().change(**OTHER, role="auditor"),
    "removes a role that was never": lambda: at("role_removed").change(**OTHER),
    "removes a role again": lambda: at("role_removed").again(),
    "remove your own": lambda: at("role_removed").change(id=to_nora().last["actor"]["key"]),
}


@pytest.mark.parametrize("cause", FORGERIES)
def test_a_false_person_or_grant_fails_there_naming_the_cause(cause):
    assert cause in (FORGERIES[cause]().problem() or "")


def test_a_confirmed_unblinding_at_ones_own_site_is_sound():
    assert unblinding_by_dee(confirmed=True).problem() is None
