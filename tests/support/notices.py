"""A trial's staff, as the readers of its notices."""

from collections import defaultdict

from rits.accounts import records
from rits.mail import outbox
from rits.mail.sender import send_due
from rits.schemas.terms import Role
from rits.trial.access.grants import grant_role, remove_role
from rits.trial.domain.events import RoleAccepted
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import open_transaction
from rits.trial.watch.rounds import go_round
from tests.support.people import new_address

AT_S1 = {"coordinator S1", "investigator S1", "pharmacist S1", "pharmacist"}
AT_S2 = {"coordinator S2", "investigator S2", "pharmacist"}
OVERSIGHT = {"manager", "statistician"}
EVERYONE = sorted(AT_S1 | AT_S2 | OVERSIGHT | {"investigator", "supply", "auditor", "edc", "irt"})


def give_role(trial, address, role, site=None, name="Ada Example", accepted=True):
    """Without the password that accepting on the page would hash."""
    with open_transaction(trial.database, trial.operator) as transaction:
        person = records.find_or_add(transaction.connection, address).id
        grant = grant_role(transaction, person, Role(role), site, name, None)
    if accepted:
        caller = Caller(trial.id, name, grant.id, grant.role, grant.site, person=person)
        with open_transaction(trial.database, caller) as transaction:
            transaction.append(RoleAccepted())
    return grant.id


class Staff:
    """Each is known by their role, and their site if they have one, such as `coordinator S1`."""

    def __init__(self, mailing, server, trial, people=EVERYONE):
        self.mailing, self._server, self._trial = mailing, server, trial
        self.addresses, self.grants, self._seen = {}, {}, len(server.received)
        for who in people:
            self.add(who)

    def add(self, who, address=None, **options):
        self.addresses[who] = address = address or new_address()
        self.grants[who] = give_role(self._trial, address, *who.split(), **options)

    def remove(self, who):
        remove_role(self._trial.database, self._trial.operator, self.grants[who], None)

    def mail(self, watch=False):
        """What each has been sent since the last time; with `watch`, after a round."""
        if watch:
            go_round(self.mailing)
        send_due(self.mailing)
        assert not waiting(self.mailing)
        names = {address: who for who, address in reversed(self.addresses.items())}
        fresh, self._seen = self._server.received[self._seen :], len(self._server.received)
        found = defaultdict(list)
        for [address], message in fresh:
            if address in names:
                found[names[address]].append(message)
        return dict(found)

    def told(self, watch=False):
        """Who was sent each subject, which nobody may have had twice."""
        found = defaultdict(set)
        for who, messages in self.mail(watch).items():
            for message in messages:
                readers = found[message["Subject"].partition(": ")[2]]
                assert who not in readers, (who, message["Subject"])
                readers.add(who)
        return dict(found)


def waiting(database):
    with database.read() as connection:
        return outbox.waiting(connection)
