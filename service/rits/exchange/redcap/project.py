"""Reading a REDCap project's records, and writing to them."""

import json
import re
from collections.abc import Collection, Iterator, Sequence

from rits.errors import Forbidden, Invalid, Unavailable
from rits.exchange.redcap.api import Api, Row
from rits.exchange.redcap.dictionary import GROUP, Dictionary
from rits.exchange.redcap.mapping import Mapping
from rits.exchange.redcap.record import EVENT, Record

ByRecord = dict[str, set[str]]

_HASH = re.compile("[0-9a-fA-F]{32,}")
_FULL_RIGHTS = "Give the token's user Full Data Set export rights"


class Project:
    def __init__(self, api: Api, mapping: Mapping, dictionary: Dictionary) -> None:
        self._api, self._mapping, self.dictionary = api, mapping, dictionary

    def numbers_and_receipts(self) -> tuple[ByRecord, ByRecord]:
        """Every record's name, with any randomization number and any receipt that it holds."""
        id_field, back = self.dictionary.record_id, self._mapping.write_back
        numbers: ByRecord = {}
        receipts: ByRecord = {}
        for row in self._export({id_field, back.number, back.receipt or id_field}):
            numbers.setdefault(row[id_field], set()).update({row[back.number]} - {""})
            if back.receipt:
                receipts.setdefault(row[id_field], set()).add(row[back.receipt])
        self._require_real_names(numbers)
        return numbers, receipts

    def records(self, names: Sequence[str]) -> Iterator[Record]:
        """Each batch is read only when it is needed, so that its values are fresh."""
        size, columns = self._mapping.redcap.batch_size, self._columns()
        for start in range(0, len(names), size):
            batch: dict[str, list[Row]] = {name: [] for name in names[start : start + size]}
            for row in self._export(columns, batch):
                batch.get(row[self.dictionary.record_id], []).append(row)
            yield from (Record(name, rows, self.dictionary) for name, rows in batch.items())

    def write(self, record: str, values: dict[str, str]) -> None:
        row = {self.dictionary.record_id: record, **values}
        if self._mapping.write_event:
            row[EVENT] = self._mapping.write_event
        # A bare object, not in an array, would silently import nothing.
        reply = self._api.call("record", data=json.dumps([row]), overwriteBehavior="normal")
        if not isinstance(reply, dict) or str(reply.get("count")) != "1":
            raise Unavailable("REDCap did not save the record.")

    def was_ever_deleted(self, name: str) -> bool:
        """By REDCap's own log. False too if the token lacks the Logging right."""
        return bool(self._api.optional_table("log", logtype="record_delete", record=name))

    def _columns(self) -> set[str]:
        columns = {self.dictionary.record_id, *(place.field for place in self._mapping.places())}
        fields = [self.dictionary.fields[column] for column in columns]
        # A form's status helps to tell an unticked box from one that nobody saw.
        return columns | {f"{field.form}_complete" for field in fields if field.type == "checkbox"}

    def _export(self, columns: set[str], names: Collection[str] = ()) -> list[Row]:
        fields = {self.dictionary.fields[column].name for column in columns} - {GROUP}
        form = {f"fields[{index}]": field for index, field in enumerate(sorted(fields))}
        form |= {f"records[{index}]": name for index, name in enumerate(names)}
        rows = self._api.table("record", exportDataAccessGroups="true", **form)
        for row in rows:
            if absent := columns - row.keys():
                raise _left_out(min(absent))
        return rows

    def _require_real_names(self, names: Collection[str]) -> None:
        """A hashed name finds nothing when it is asked for. A real one that looks hashed does."""
        if names and all(_HASH.fullmatch(name) for name in names):
            id_field, name = self.dictionary.record_id, next(iter(names))
            if all(row[id_field] != name for row in self._export({id_field}, [name])):
                raise Forbidden(f"REDCap has hashed the record names. {_FULL_RIGHTS}.")


def _left_out(column: str) -> Invalid:
    if column == GROUP:
        cause = "The project has no data access groups, or the token's user is in one"
    else:
        cause = f"{_FULL_RIGHTS}: de-identified rights drop fields without a word"
    return Invalid.at(column, f"REDCap left this field out. {cause}")
