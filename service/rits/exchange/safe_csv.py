"""CSV in which text cannot become a formula, and which reads back unchanged."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# Text that already has apostrophes before a trigger gets one more, so one can always be removed.
_RISKY = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")


def guard(text: str) -> str:
    return f"'{text}" if _RISKY.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text


def write_csv(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    # Excel needs the byte-order mark to see UTF-8; other readers are happier without it.
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig")
