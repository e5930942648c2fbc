"""Putting notices in the outbox, and remembering the lasting matters that have been told."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import product
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, literal_column, select

from rits.design import Design
from rits.mail import outbox
from rits.store.tables import mail_service, told
from rits.trial.domain.grants import Grant
from rits.trial.notices.notice import Notice
from rits.trial.persistence.grants import read_memberships

PUBLIC_URL = select(mail_service.c.public_url).limit(literal_column("1"))


class Told(NamedTuple):
    """What has been told on one topic, and the moment at which that was all there was to tell."""

    as_of: str = ""
    matters: Collection[str] = ()


def public_url(connection: Connection) -> str | None:
    """None until a server that sends mail has run on this database."""
    return connection.scalar(PUBLIC_URL)


def set_public_url(connection: Connection, url: str) -> None:
    connection.execute(delete(mail_service))
    connection.execute(insert(mail_service).values(public_url=url))


def post(
    connection: Connection, trial: str, design: Design, at: str, url: str, notices: Iterable[Notice]
) -> None:
    """Nobody gets the same words twice, whatever their roles."""
    held = [each for each in read_memberships(connection, trial_id=trial) if each.grant.is_held]
    mails = defaultdict[tuple[str, str, str], list[Grant]](list)
    for notice, reader in product(dict.fromkeys(notices), held):
        if notice.is_for(reader.caller):
            mails[reader.address, *notice.as_mail(design, at, url)].append(reader.grant)
    for (address, subject, body), roles in mails.items():
        mail = outbox.Mail(address, roles[0].name, subject, body)
        outbox.enqueue(connection, mail, {each.id for each in roles})


def withdraw(connection: Connection, removed: Grant) -> None:
    """Notices that are still waiting are not sent to someone who has lost the role."""
    for each in read_memberships(connection, id=removed.id):
        outbox.withdraw(connection, each.address, removed.id)


def read_told(connection: Connection, trial: str, topic: str) -> Told:
    query = select(told.c.as_of, told.c.matters).filter_by(trial_id=trial, topic=topic)
    return Told(*connection.execute(query).first() or ())


def save_told(connection: Connection, trial: str, topic: str, now: Told) -> None:
    """The trial must be locked."""
    connection.execute(delete(told).filter_by(trial_id=trial, topic=topic))
    row = {"trial_id": trial, "topic": topic, "as_of": now.as_of, "matters": sorted(now.matters)}
    connection.execute(insert(told).values(row))
