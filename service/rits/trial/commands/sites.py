"""Keeping the register of sites."""

from collections.abc import Mapping

from rits.schemas.sites import SiteReply
from rits.store.database import Database
from rits.trial.commands.names import site_named
from rits.trial.domain.events import SiteAdded, SiteChanged, SiteTerms
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import Transaction, open_command
from rits.trial.queries.sites import site_view


def add_site(
    database: Database, caller: Caller, site: str, name: str | None = None, limit: int | None = None
) -> SiteReply:
    with open_command(database, caller, site=site) as transaction:
        known = transaction.state.site(site)
        if known is None or (known.name, known.enrolment_limit) != (name, limit):
            transaction.load_everyone()  # some may have been enrolled there before it was listed
            transaction.append(SiteAdded(site=site, name=name, limit=limit))
        return _acknowledge(transaction, site)


def change_site(
    database: Database, caller: Caller, site: str, terms: Mapping[str, object], reason: str
) -> SiteReply:
    """`terms` gives any of `name`, `limit` and `paused`. The others stay as they are."""
    with open_command(database, caller, site=site) as transaction:
        known = site_named(transaction, site)
        if (new := SiteTerms.model_validate({**dict(known.terms), **terms})) != known.terms:
            data = SiteChanged(site=known.site, terms=new, previous=known.terms)
            transaction.append(data, reason)
        return _acknowledge(transaction, site)


def _acknowledge(transaction: Transaction, label: str) -> SiteReply:
    view = site_view(site_named(transaction, label))
    reply = SiteReply(mode=transaction.design.mode, receipt=transaction.receipt, **dict(view))
    return transaction.answer(reply)
