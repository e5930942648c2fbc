"""Keeping the register of sites."""

from collections.abc import Mapping

from rits.schemas.sites import SiteReply
from rits.store.database import Database
from rits.trial.domain.events import Event, SiteAdded, SiteChanged, SiteTerms
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.enrolment import unknown_site
from rits.trial.domain.state import Site
from rits.trial.persistence.transaction import Transaction, open_command
from rits.trial.queries.sites import site_view


def add_site(
    database: Database, caller: Caller, site: str, name: str | None = None, limit: int | None = None
) -> SiteReply:
    with open_command(database, caller, site=site) as transaction:
        known, event = transaction.state.site(site), None
        if known is None or (known.name, known.enrolment_limit) != (name, limit):
            transaction.load_everyone()  # some may have been enrolled there before it was listed
            event = transaction.append(SiteAdded(site=site, name=name, limit=limit))
        return _acknowledge(transaction, site, event)


def change_site(
    database: Database, caller: Caller, site: str, terms: Mapping[str, object], reason: str
) -> SiteReply:
    """`terms` gives any of `name`, `limit` and `paused`. The others stay as they are."""
    with open_command(database, caller, site=site) as transaction:
        known, event = site_named(transaction, site), None
        if (new := SiteTerms.model_validate({**dict(known.terms), **terms})) != known.terms:
            data = SiteChanged(site=known.site, terms=new, previous=known.terms)
            event = transaction.append(data, reason)
        return _acknowledge(transaction, site, event)


def site_named(transaction: Transaction, label: str) -> Site:
    if site := transaction.state.site(label):
        return site
    transaction.load_sites()  # so that the refusal can suggest one
    raise unknown_site(transaction.state, label)


def _acknowledge(transaction: Transaction, label: str, event: Event | None) -> SiteReply:
    view = site_view(site_named(transaction, label))
    receipt = event.receipt if event else None
    return transaction.answer(
        SiteReply(mode=transaction.design.mode, receipt=receipt, **dict(view))
    )
