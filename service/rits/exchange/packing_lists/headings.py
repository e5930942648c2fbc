"""The columns of a packing list, as packagers head them."""

from rits.exchange.tables.table import Layout
from rits.trial.commands.kits import MOST_KITS


def _numbered(*things: str) -> list[str]:
    ends = ("", " number", " id", " no", " num", " nr", " code")
    return [thing + end for thing in things for end in ends]


def _dated(*things: str) -> list[str]:
    return [thing + end for thing in things for end in ("", " date", " dt")]


STATUS_OF = ("", "kit", "qa", "qc", "qp", "quality", "release", "lot", "batch", "stock")

# Where a list has several, the first of these is read.
_ARM = (
    *("arm", "treatment", "treatment arm", "treatment group", "study arm", "trt"),
    *("treatment name", "treatment description", "treatment code", "kit type", "pack type"),
)
_LOT = (
    *("lot", "lot number", "batch"),
    *_numbered("lot", "batch", "lot/batch", "batch/lot", "packaging lot", "packaged lot"),
    *_numbered("kit lot", "finished lot"),
)
_EXPIRES = ("expires", *_dated("expiry", "expiration", "exp", "use by"), "date of expiry")

LAYOUT = Layout(
    {
        "kit": _numbered(
            "kit", "medication", "med", "medication kit", "pack", "container", "bottle"
        ),
        "arm": _ARM,
        "lot": _LOT,
        "expires": (*_EXPIRES, *_dated("use before", "retest", "best before")),
        "site": ("site",),  # a packager's `Site No` is where a kit is to go, not where it is
        "status": [f"{whose} status" for whose in STATUS_OF],
        "quantity": ("quantity", "qty", "number of kits", "no of kits", "kit count", "count"),
    },
    MOST_KITS,
    "split the list, or load one lot at a time with `where`",
    explains=lambda *_: True,  # any column may say that a kit is not to be used
    distinct=("kit", "arm", "lot", "expires", "site", "quantity"),
)
