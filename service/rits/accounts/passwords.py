"""Which passwords are taken, and how they are stored."""

import secrets
import threading
import unicodedata
from contextlib import suppress

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from rits.accounts.records import Account
from rits.errors import Invalid

SHORTEST, LONGEST = 15, 200
_LEAST_SCORE = 3  # zxcvbn's: at least 10⁸ guesses
_SCORED = 72  # characters; zxcvbn takes no more

# OWASP's Argon2id setting. With only a few hashes at once, a flood cannot exhaust the memory.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
_TURNS = threading.BoundedSemaphore(4)


def hash_new(password: str, account: Account, field: str = "password") -> str:
    """Refuses one that is short or easily guessed. There are no rules of composition."""
    password = _normal(password)
    if not SHORTEST <= len(password) <= LONGEST:
        raise Invalid.at(field, f"expected from {SHORTEST} to {LONGEST} characters")
    if _is_guessable(password, account):
        raise Invalid.at(field, "too common or too easily guessed; try four unrelated words")
    return _hash(password)


def _is_guessable(password: str, account: Account) -> bool:
    from zxcvbn import zxcvbn  # only now: it loads its lists of common passwords and words

    name = account.name or ""
    own = ["rits", account.address, *account.address.split("@"), name, *name.split()]
    return bool(zxcvbn(password[:_SCORED], own)["score"] < _LEAST_SCORE)


def hash_of_nothing() -> str:
    """Of a password that nobody knows."""
    return _hash(secrets.token_urlsafe())


def matches(password: str, account: Account | None) -> bool:
    if account is None or account.password_hash is None:
        _hash(_normal(password))  # the same work, or the time would show who has an account
        return False
    with _TURNS, suppress(VerificationError):
        return _HASHER.verify(account.password_hash, _normal(password))
    return False


def _hash(password: str) -> str:
    with _TURNS:
        return _HASHER.hash(password)


def _normal(password: str) -> str:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", password[: 4 * LONGEST])
