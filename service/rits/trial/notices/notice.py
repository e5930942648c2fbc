"""What a notice is, whom it is for, and how it reads as a mail."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from rits.design import Design
from rits.schemas.terms import Role
from rits.trial.domain.roles import Caller


class Notice(NamedTuple):
    to: tuple[Role, ...]
    subject: str
    text: str
    sites: frozenset[str | None] | None = None  # by default it concerns every site

    def saying(self, **facts: object) -> Self:
        subject, text = self.subject.format(**facts), self.text.format(**facts)
        return self._replace(subject=subject, text=text)

    def at(self, sites: Iterable[str | None]) -> Self:
        return self._replace(sites=frozenset(sites))

    def is_for(self, reader: Caller) -> bool:
        if reader.role not in self.to:
            return False
        if reader.lacks_own_site:  # their screens list no participant
            return self.sites is None
        return self.sites is None or any(map(reader.reaches, self.sites))

    def as_mail(self, design: Design, at: str, public_url: str) -> tuple[str, str]:
        """Its subject and its body. The body gives the time, since mail can come late."""
        subject = f"{design.name}: {self.subject}"
        body = f"{self.text}\n\n{design.name}, {at[:10]} {at[11:16]} UTC\n{public_url}/\n"
        if design.mode == "test":
            return f"[TEST] {subject}", f"This is a test trial. Treat nobody by it.\n\n{body}"
        return subject, body
