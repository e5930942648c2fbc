"""A trial's whole log in one file that verifies with no database. See docs/bundle.md."""

import json
from collections.abc import Collection, Iterator

from rits.design.document import read_json
from rits.errors import Invalid
from rits.schemas.audit import Verification
from rits.schemas.base import ReplyWarning
from rits.store.database import Database
from rits.store.event_log import Head, Sealed
from rits.trial.domain.events import Exported
from rits.trial.domain.roles import Caller
from rits.trial.persistence.log import read_events
from rits.trial.persistence.transaction import open_transaction
from rits.trial.verification.discrepancy import Discrepancy, require
from rits.trial.verification.replay import Replay
from rits.trial.verification.verify import parse_receipt, parse_seed, verify_events

FORMAT, VERSION = "rits-bundle", 1


def export_bundle(database: Database, caller: Caller) -> bytes:
    """The export is itself the bundle's last event."""
    with open_transaction(database, caller) as transaction:
        # With the seed, the next participant's arm could be foretold.
        reveal = transaction.state.status == "closed"
        last = transaction.append(Exported(what="bundle", with_seed=reveal))
    header = {
        "format": FORMAT,
        "version": VERSION,
        "trial": caller.trial,
        "mode": transaction.design.mode,
        "head": last.receipt,
        "seed": transaction.seed.hex() if reveal else None,
    }
    with database.read() as connection:
        log = read_events(connection, caller.trial, until=last.number)
    lines = [json.dumps(header), *(json.dumps(sealed._asdict()) for sealed in log), ""]
    return "\n".join(lines).encode()


def verify_bundle(content: bytes, receipts: Collection[Head] = ()) -> Verification:
    lines = [line for line in content.splitlines() if line.strip()]
    try:
        header = read_json(lines[0])
        is_bundle = header["format"] == FORMAT and header["version"] >= 1
        trial, head, seed = str(header["trial"]), parse_receipt(header["head"]), header["seed"]
    except (AttributeError, Invalid, LookupError, TypeError):
        is_bundle = False
    if not is_bundle:
        raise Invalid.at("bundle", "its first line is not the header that `rits export` writes")
    if header["version"] > VERSION:
        raise Invalid.at("bundle", "written by a newer rits; install that", header["version"])

    def check_header(replay: Replay) -> list[ReplyWarning]:
        replay.check_receipts([head])
        require(replay.head == head, "it follows the head that the header names", head.number + 1)
        require(header.get("mode") == replay.state.design.mode, "the header names another mode")
        require(seed or replay.state.status != "closed", "the trial is closed, but has no seed")
        return []

    known_seed = None if seed is None else parse_seed(seed)
    return verify_events(Replay(trial, known_seed), _events(lines[1:]), receipts, check_header)


def _events(lines: list[bytes]) -> Iterator[Sealed]:
    for number, line in enumerate(lines, start=1):
        try:
            sealed = Sealed(**read_json(line))
        except (Invalid, TypeError):
            raise Discrepancy("its line is damaged", number) from None
        yield sealed
