"""Every refusal that rits makes, with the HTTP status that it maps to."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

_ECHO_LENGTH = 80
_SUMMARISED = 5


@dataclass(frozen=True)
class Fault:
    """One thing wrong with one field. `received` is only ever what this caller sent."""

    field: str
    message: str
    received: object = None
    line: int | None = None  # in a file

    @property
    def name(self) -> str:
        """The field, made safe: an unknown key is the caller's own text."""
        return _shorten(self.field, 3 * _ECHO_LENGTH)

    @property
    def advice(self) -> str:
        return printable(self.message)

    @property
    def echo(self) -> str | float | None:
        """The received value, short and safe to put in JSON or on a terminal."""
        value = self.received
        if value is None or (isinstance(value, float) and math.isfinite(value)):
            return value
        if isinstance(value, int) and abs(value) < 2**53:
            return value
        return _shorten(str(value), _ECHO_LENGTH)

    def __str__(self) -> str:
        received = "" if self.received is None else f" (received {self.echo!r})"
        where = "" if self.line is None else f"line {self.line}, "
        return f"{where}{self.name}: {self.advice}{received}"


def _shorten(text: str, length: int) -> str:
    return printable(text[:length]) + ("…" if len(text) > length else "")


def printable(text: str) -> str:
    """Escape control characters and lone surrogates."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _summary(faults: tuple[Fault, ...]) -> str:
    more = f"; and {len(faults) - _SUMMARISED} more" if len(faults) > _SUMMARISED else ""
    return "; ".join(map(str, faults[:_SUMMARISED])) + more


class RitsError(Exception):
    """The root of the tree. A subclass's docstring describes it in the OpenAPI spec."""

    status: ClassVar[int] = 500
    code: ClassVar[str] = "internal_error"

    # Participants whose stored values the request was compared with. Logged, and never sent.
    tested: tuple[str, ...] = ()

    def __init__(self, detail: str = "", *faults: Fault) -> None:
        self.detail = detail or _summary(faults) or " ".join(str(self.__doc__).split())
        self.faults = faults
        super().__init__(self.detail, *faults)

    def __str__(self) -> str:
        return self.detail

    @classmethod
    def at(cls, field: str, message: str, received: object = None) -> Self:
        return cls("", Fault(field, message, received))


class Unauthenticated(RitsError):
    """The key is absent, unknown, expired or revoked."""

    status, code = 401, "unauthenticated"


class Forbidden(RitsError):
    """The key's role or site does not allow this."""

    status, code = 403, "forbidden"


class NotFound(RitsError):
    """No such participant, trial or key is within this key's reach."""

    status, code = 404, "not_found"


class Conflict(RitsError):
    """The request disagrees with what is already logged."""

    status, code = 409, "conflict"


class EnrolmentNotOpen(Conflict):
    """Enrolment is not open."""

    code = "enrolment_not_open"


class TrialClosed(Conflict):
    """The trial is closed and its data are locked."""

    code = "trial_closed"


class OutOfStock(Conflict):
    """The site is short of usable kits. Nothing was drawn or dispensed; ask for a shipment."""

    code = "out_of_stock"
    site: str | None = None  # for the manager's notice

    @classmethod
    def at_site(cls, site: str | None) -> Self:
        error = cls()
        error.site = site
        return error


class DosingStopped(Conflict):
    """Dosing is on hold, or this participant's treatment has stopped. Hand over no kit."""

    code = "dosing_stopped"


class KitRecalled(Conflict):
    """The kit that this request was given has been recalled. Exchange it, with `replaces`."""

    code = "kit_recalled"


class LogBehind(Conflict):
    """The log does not hold the caller's receipt, so it may have been restored from a backup."""

    code = "log_behind"


class RestoreUnconfirmed(Conflict):
    """This database is a restored backup. Nobody is randomized and no kit is dispensed until its
    operator has run `rits db confirm-restore`.
    """

    code = "restore_unconfirmed"


class AlreadyIssued(Conflict):
    """This request was carried out before, and its secrets are shown only once."""

    code = "already_issued"


class TooLarge(RitsError):
    """The request is larger than the stated limit."""

    status, code = 413, "too_large"


class Invalid(RitsError):
    """A field is missing, malformed, ambiguous or impossible."""

    status, code = 422, "invalid"


class Throttled(RitsError):
    """There have been too many wrong tries. Wait for up to a quarter of an hour."""

    status, code = 429, "throttled"


class Unavailable(RitsError):
    """The database is unreachable, locked or full. Send the same request again."""

    status, code = 503, "unavailable"


class SchemaMismatch(Unavailable):
    """The database's schema is not the one that this version uses."""

    code = "schema_mismatch"


class Damaged(Unavailable):
    """The stored data are damaged. Run `rits verify`, and restore a backup."""

    code = "damaged"

    @classmethod
    def at_event(cls, number: int) -> Self:
        return cls(f"Event {number} is damaged. Run `rits verify`, and restore a backup.")


def every_kind(root: type[RitsError] = RitsError) -> list[type[RitsError]]:
    """The tree, each class before its subclasses."""
    return [root, *(kind for child in root.__subclasses__() for kind in every_kind(child))]
