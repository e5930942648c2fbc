"""Making a packing list with random numbers."""

import secrets
import time
from collections import Counter
from collections.abc import Mapping

from rits.design import Design
from rits.errors import Invalid
from rits.schemas.kits import KitsGenerated, KitView
from rits.store.database import Database
from rits.trial.commands.kits import PackedKit, near_expiry, new_kits
from rits.trial.commands.names import counts_by_arm
from rits.trial.domain.events import KitsLoaded
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.kits import require_kits
from rits.trial.persistence.kit_queries import count_kits
from rits.trial.persistence.replies import Repeated
from rits.trial.persistence.transaction import Transaction, open_command
from rits.trial.queries.kits import kit_view

MOST_GENERATED = 100_000
AT_ONCE = 5_000  # in one transaction, as sites wait for the trial's lock meanwhile
_RANDOM = secrets.SystemRandom()


def generate_kits(
    database: Database,
    caller: Caller,
    counts: int | Mapping[str, int],
    expires: str,
    lot: str | None = None,
) -> KitsGenerated:
    """Kits at the depot: `counts` of every arm, or a count by arm.

    A long list is stored in parts. If that is cut short, the same idempotency key completes it.
    """
    made: list[KitView] = []
    repeat: Repeated | None
    while True:
        try:
            part = _part(database, _for_part(caller, len(made)), counts, expires, lot, made)
            repeat = None
        except Repeated as earlier:
            part, repeat = earlier.read(KitsGenerated), earlier
        made += part.kits
        if not part.to_come:
            break
        _pause()
    whole = part.model_copy(update={"kits": sorted(made, key=lambda each: each.kit)})
    if repeat:
        raise Repeated(whole.model_dump_json(), repeat.by_another)
    return whole


def _pause() -> None:
    """Another worker that waits for SQLite's lock tries for it only every 0.1 seconds."""
    time.sleep(0.15)


def _for_part(caller: Caller, made: int) -> Caller:
    """Each part keeps its reply under a key of its own. No caller's key holds a line break."""
    if caller.request is None or not made:
        return caller
    return caller._replace(request=caller.request._replace(key=f"{caller.request.key}\n{made}"))


def _part(
    database: Database,
    caller: Caller,
    counts: int | Mapping[str, int],
    expires: str,
    lot: str | None,
    made: list[KitView],
) -> KitsGenerated:
    done = Counter(each.arm for each in made)
    with open_command(database, caller) as transaction:
        require_kits(transaction.state)
        wanted = _by_arm(transaction.design, counts)
        left = list((wanted - done).elements())
        arms = _RANDOM.sample(left, min(AT_ONCE, len(left)))
        listed = sorted(zip(_unused_numbers(transaction, len(arms), len(left)), arms, strict=True))
        packed = [PackedKit(None, *each, lot, expires) for each in listed]
        new = new_kits(transaction.state, transaction.stock, transaction.seed, packed)
        event = transaction.append(KitsLoaded(kits=new, source="generated"))
        warnings = near_expiry(transaction.state, transaction.at, [expires] * wanted.total())
        generated = KitsGenerated(
            mode=transaction.design.mode,
            kits=[kit_view(transaction.stock.kits[each.kit]) for each in new],
            to_come=len(left) - len(new) or None,
            receipt=event.receipt,
            warnings=list(warnings),
        )
        return transaction.answer(generated)


def _by_arm(design: Design, counts: int | Mapping[str, int]) -> Counter[str]:
    given = dict.fromkeys(design.arms, counts) if isinstance(counts, int) else counts
    if not 0 < sum(given.values()) <= MOST_GENERATED:
        message = f"expected 1 to {MOST_GENERATED} kits in all; make more in several lists"
        raise Invalid.at("counts", message)
    return counts_by_arm(design, given)


def _unused_numbers(transaction: Transaction, count: int, in_all: int) -> set[str]:
    """Sparse, so that a mistyped number is seldom another kit's."""
    digits = max(6, len(str(in_all + count_kits(transaction.connection, transaction.trial))) + 2)
    numbers: set[str] = set()
    while lacking := count - len(numbers):
        drawn = set(map(str, _RANDOM.sample(range(10 ** (digits - 1), 10**digits), lacking)))
        transaction.load_kits_numbered(drawn)
        numbers |= drawn - transaction.stock.kits.keys()
    return numbers
