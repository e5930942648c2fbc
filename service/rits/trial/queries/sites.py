"""The register of sites, with enrolment at each."""

from collections import Counter

from rits.design.values import normalize_label
from rits.schemas.sites import Sites, SiteView
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import Site
from rits.trial.persistence.snapshot import read_snapshot


def list_sites(database: Database, caller: Caller) -> Sites:
    """Those within the caller's reach."""
    state = read_snapshot(database, caller.trial, caller.site).state
    reached = state.participants.values()
    elsewhere = [each.site or "" for each in reached if not state.site(each.site)]
    spelling = {normalize_label(site): site for site in reversed(elsewhere)}
    return Sites(
        mode=state.design.mode,
        enrolled=len(reached),
        planned_size=state.design.planned_size,
        items=[site_view(s) for _, s in sorted(state.sites.items()) if caller.reaches(s.site)],
        unregistered=Counter(spelling[normalize_label(site)] for site in elsewhere),
    )


def site_view(site: Site) -> SiteView:
    return SiteView(site=site.site, enrolled=site.enrolled, **dict(site.terms))
