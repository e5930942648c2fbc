"""Participants' ids: the design's pattern, and ids that may be one person's."""

import re
import string

from rits.design.values import normalize_label

_WILDCARDS = {"#": string.digits, "A": string.ascii_letters}
_PARTS = re.compile(r"\d+|[^\W\d_]+")


def fits_pattern(participant_id: str, pattern: str) -> bool:
    """In the pattern `#` is a digit, `A` is a letter, and anything else stands for itself."""
    return len(participant_id) == len(pattern) and all(
        given in _WILDCARDS[wanted] if wanted in _WILDCARDS else given.lower() == wanted.lower()
        for given, wanted in zip(participant_id, pattern, strict=True)
    )


def _parts(participant_id: str) -> list[str]:
    """Its runs of digits and of letters, with the letter O taken for a zero."""
    return _PARTS.findall(normalize_label(participant_id).replace("o", "0"))


def search_key(participant_id: str) -> str:
    """Similar ids have the same key. It is stored, so changing it needs a migration."""
    return "".join(_parts(participant_id)).replace("0", "")


def are_similar(one: str, other: str) -> bool:
    """Whether they differ only in separators, or only in leading zeros and kind of separator."""
    these, those = _parts(one), _parts(other)
    unpadded = [[part.lstrip("0") for part in parts] for parts in (these, those)]
    return "".join(these) == "".join(those) or unpadded[0] == unpadded[1]
