"""Stopping a pass, before it writes anything, if the trial has forgotten what REDCap holds."""

from collections.abc import Mapping

from rits.client import Client
from rits.errors import LogBehind
from rits.exchange.redcap.identity import Register
from rits.store.event_log import RECEIPT, event_number

_REMEDY = "Unless it was typed by hand, the trial was restored from a backup: tell its operator."


def present_receipts(client: Client, receipts: Mapping[str, set[str]]) -> None:
    """Have the server vouch for REDCap's latest receipt, which covers every earlier one."""
    held = [(r, name) for name, each in receipts.items() for r in each if RECEIPT.fullmatch(r)]
    if not held:
        return
    latest, record = max(held, key=lambda each: event_number(each[0]))
    own, client.receipt = client.receipt, latest
    try:
        client.trial()
    except LogBehind:
        client.receipt = own  # the record may be put right before the next pass
        raise LogBehind(f"The log lacks the receipt of record {record}. {_REMEDY}") from None
    client.receipt = max(latest, own or latest, key=event_number)


def require_next_number_free(register: Register) -> None:
    """For a mapping with no receipt. The register must hold every site's participants."""
    if record := register.holder_of_next_number():
        raise LogBehind(f"Record {record} has the number that the trial would give next. {_REMEDY}")
