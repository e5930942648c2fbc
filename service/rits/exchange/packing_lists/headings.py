"""The columns of a packing list, as packagers head them."""

import re

from rits.exchange.tables.table import Layout
from rits.trial.commands.kits import MOST_KITS


def _numbered(*things: str) -> list[str]:
    ends = ("", " number", " id", " no", " num", " nr", " code")
    return [thing + end for thing in things for end in ends]


def _dated(*things: str) -> list[str]:
    return [thing + end for thing in things for end in ("", " date", " dt")]


_STATUS_OF = ("", "kit", "qa", "qc", "qp", "quality", "release", "lot", "batch", "stock")
STATUS = re.compile(f"({'|'.join(_STATUS_OF)})(status|disposition)|q[acp](result|decision)")
# Columns of yes or no that stand for a status.
RELEASED = re.compile("(q[acp])?(released?|approved)")
WITHHELD = re.compile("rejected|quarantined?|damaged|destroyed|recalled|blocked|onhold")

# Where a list has several, the first of these is read.
_ARM = (
    *("arm", "treatment", "treatment arm", "treatment group", "study arm", "trt"),
    *("treatment name", "treatment description", "treatment code", "kit type"),
)
_LOT = (
    *("lot", "lot number", "batch"),
    *_numbered("lot", "batch", "lot/batch", "batch/lot", "packaging lot", "packaged lot"),
    *_numbered("kit lot"),
)
_EXPIRES = ("expires", *_dated("expiry", "expiration", "exp", "use by"), "date of expiry")

LAYOUT = Layout(
    {
        "kit": _numbered("kit", "medication", "med", "medication kit", "pack", "container"),
        "arm": _ARM,
        "lot": _LOT,
        "expires": (*_EXPIRES, *_dated("use before", "retest")),
        "site": ("site",),  # a packager's `Site No` is where a kit is to go, not where it is
        "status": [f"{whose} status" for whose in _STATUS_OF],
        "quantity": ("quantity", "qty", "number of kits", "no of kits", "kit count", "count"),
    },
    MOST_KITS,
    "split the list, or load one lot at a time with `where`",
    explains=lambda heading: any(each.fullmatch(heading) for each in (STATUS, RELEASED, WITHHELD)),
)
