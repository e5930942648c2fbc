"""The design document, checked as a whole."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from rits.design import consistency, defaults
from rits.design.document import read_bytes, read_document
from rits.design.fields import validate
from rits.design.keys import DesignKeys
from rits.errors import Invalid

# Edition 1 leaves these values out of its log. Edition 2 has other defaults, so it must state them.
_PLAIN_IN_EDITION_1 = (
    ("allocation", "blocks", None),
    ("allocation", "model", "separate"),
    ("monitoring", "primary", "doses"),
)


class Design(DesignKeys):
    """A trial's protocol. Once the trial is created, only an amendment can change it."""

    @model_validator(mode="after")
    def _check_as_a_whole(self) -> Self:
        defaults.fill_in(self)
        if faults := consistency.faults(self):
            raise Invalid("", *faults)
        return self

    def document(self) -> dict[str, Any]:
        """The design as it is logged: every default filled in, and no seed."""
        return self._dump(only_given=False)

    def as_written(self) -> dict[str, Any]:
        """Only the keys that were given, so that the defaults follow when one is changed."""
        return self._dump(only_given=True)

    def _dump(self, only_given: bool) -> dict[str, Any]:
        document = self.model_dump(mode="json", exclude={"seed"}, exclude_unset=only_given)
        for section, key, plain in _PLAIN_IN_EDITION_1 if self.edition > 1 else ():
            if not only_given or key in getattr(self, section).model_fields_set:
                document[section].setdefault(key, plain)
        return document


def fingerprint(document: Mapping[str, Any]) -> str:
    text = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def parse_design(document: object) -> Design:
    return validate(Design, document)


def load_design(path: str | Path, encoding: str | None = None) -> Design:
    return parse_design(read_document(read_bytes(Path(path)), encoding))
