"""Rules for the register of sites."""

from rits.errors import Conflict
from rits.trial.domain.events import SiteAdded, SiteChanged
from rits.trial.domain.rules.base import BrokenRule, require, require_unlocked
from rits.trial.domain.state import Site, State


def check(state: State, data: SiteAdded | SiteChanged) -> None:
    require_unlocked(state)
    if isinstance(data, SiteChanged):
        require(data.previous == registered(state, data.site).terms, "its `previous` is false")
        require(data.terms != data.previous, "it changes nothing")
    elif state.site(data.site):
        message = "already registered on other terms; to change them, POST /sites/update"
        raise Conflict.at("site", message, data.site)


def require_spelling(state: State, label: str | None) -> None:
    """Of a site that need not be in the register."""
    if site := state.site(label):
        require(label == site.site, "its `site` is not spelt as in the register")


def registered(state: State, label: str) -> Site:
    """Events spell a site exactly as the register does."""
    site = state.site(label)
    if site is None or site.site != label:
        raise BrokenRule("its `site` is not in the register")
    return site
