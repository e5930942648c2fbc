"""Who may be randomized, and where. `allocation` settles which arm they get."""

from itertools import islice

from rits.design.values import suggest
from rits.errors import EnrolmentNotOpen, Invalid, OutOfStock
from rits.trial.domain.demand import held_for_visits, unmet
from rits.trial.domain.events import Randomized
from rits.trial.domain.identifiers import fits_pattern
from rits.trial.domain.rules.base import require, require_covariates
from rits.trial.domain.rules.sites import require_spelling
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock, least_expiry


def check(state: State, stock: Stock, data: Randomized, at: str) -> None:
    design = state.design
    require_eligible(state, data.participant_id, data.site)
    require(state.participant(data.participant_id) is None, "a second randomization")
    require(data.sequence == state.enrolled + 1, f"its `sequence` is not {state.enrolled + 1}")
    require_covariates(design, data.covariates, new=data.covariates)
    require(data.arm in state.open_arms, "its `arm` is not an open arm")
    require(data.propensities.keys() == set(design.arms), "its `propensities` are not by arm")
    require_spelling(state, data.site)
    due = _kits_on_hand(state, stock, data.site, at).get(data.arm)
    require(data.kit == due, "its `kit` is not the one that was next at its site")


def require_eligible(state: State, participant_id: str, label: str | None) -> None:
    # One message for every cause: a safety hold is itself an interim result.
    if state.status != "enrolling":
        raise EnrolmentNotOpen
    if state.dosing_held:
        raise EnrolmentNotOpen("Dosing is on hold, so nobody can be randomized.")
    require_pattern(state, participant_id)
    require_known_site(state, label)
    if label is None and state.design.edition > 1 and state.stratifies_by_site:
        raise Invalid.at("site", "required: this trial's blocks are stratified by site")
    if (site := state.site(label)) and site.paused:
        raise EnrolmentNotOpen.at("site", "enrolment is paused at this site", label)
    if site and site.is_full:
        raise EnrolmentNotOpen.at("site", "this site has reached its enrolment limit", label)


def require_pattern(state: State, participant_id: str, field: str = "participant_id") -> None:
    pattern = state.design.participant_id_pattern
    if pattern and not fits_pattern(participant_id, pattern):
        raise Invalid.at(field, _expected_form(pattern), participant_id)


def _expected_form(pattern: str) -> str:
    meanings = [each for each in ("# is a digit", "A is a letter") if each[0] in pattern]
    return f"expected the form {pattern}" + f", in which {' and '.join(meanings)}" * bool(meanings)


def require_known_site(state: State, label: str | None) -> None:
    if state.design.sites != "registered":
        return
    if label is None:
        raise Invalid.at("site", "required: this trial enrols only at registered sites")
    if state.site(label) is None:
        raise unknown_site(state, label)


def unknown_site(state: State, label: str) -> Invalid:
    known = [site.site for site in state.sites.values()]
    hint = suggest(label, known) if 0 < len(known) <= 20 else "the manager adds sites"
    return Invalid.at("site", f"not in the trial's register; {hint}", label)


def _kits_on_hand(state: State, stock: Stock, site: str | None, at: str) -> dict[str, str]:
    """The kit that each open arm would be given. Every arm must have one, or the arm would depend
    on the stock, and its logged propensity would be false. A kit that a coming visit needs does
    not count.
    """
    if not state.design.has_kits:
        return {}
    least, held = least_expiry(state, at), held_for_visits(state, stock, site, at)
    on_hand = {}
    for arm in state.open_arms:
        # Only edition 2 holds kits, and there the first to go out is the first to expire.
        needs = held.get(arm, [])
        kits = list(islice(stock.usable(site, arm, least), len(needs) + 1))
        if not kits or unmet(needs, kits[1:]) > unmet(needs, kits):
            raise OutOfStock.at_site(site)
        on_hand[arm] = kits[0].kit
    return on_hand
