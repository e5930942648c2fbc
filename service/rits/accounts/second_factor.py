"""Codes from an authenticator app, and the recovery codes that stand in for them."""

import hmac
import re
import time

import pyotp
from sqlalchemy import Connection

from rits.accounts import records, tokens
from rits.accounts.records import Account

_STEP = 30  # seconds
_RECOVERY_CODES, _RECOVERY_LENGTH = 8, 24


def new_secret() -> str:
    return pyotp.random_base32()


def address_for_app(secret: str, account: Account) -> str:
    """What the QR code holds."""
    return pyotp.TOTP(secret).provisioning_uri(account.address, issuer_name="rits")


def step_of(secret: str, code: str) -> int | None:
    """The half minute that the code is for, if it is this one or, as clocks differ, a neighbour."""
    current, typed = int(time.time() // _STEP), _plain(code).encode()
    for step in (current - 1, current, current + 1):
        if hmac.compare_digest(pyotp.TOTP(secret).generate_otp(step).encode(), typed):
            return step
    return None


def spend_code(connection: Connection, account: Account, code: str) -> bool:
    """A code works once, and so does none from before it."""
    account = records.get(connection, account.id, lock=True)
    step = account.authenticator_secret and step_of(account.authenticator_secret, code)
    if not step or step <= account.last_step:
        return False
    records.change(connection, account, last_step=step)
    return True


def new_recovery_codes(connection: Connection, account: Account) -> list[str]:
    """They replace any that are left."""
    tokens.drop(connection, "recovery", account.id)
    codes = [pyotp.random_base32()[:_RECOVERY_LENGTH] for _ in range(_RECOVERY_CODES)]
    for code in codes:
        tokens.add(connection, "recovery", f"{account.id} {code}", account.id)
    return ["-".join(re.findall("....", code)) for code in codes]


def is_recovery_code(connection: Connection, account: Account, code: str) -> bool:
    return tokens.find(connection, "recovery", f"{account.id} {_plain(code)}") is not None


def spend_recovery_code(connection: Connection, account: Account, code: str) -> bool:
    return tokens.spend(connection, "recovery", f"{account.id} {_plain(code)}")


def _plain(code: str) -> str:
    return re.sub(r"[\s-]", "", code).upper()
