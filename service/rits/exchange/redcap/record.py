"""One record's rows, read as the people who filled in its forms saw them."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import product

from rits.design.values import is_blank, match_label
from rits.errors import Invalid
from rits.exchange.redcap.api import Row
from rits.exchange.redcap.dictionary import GROUP, Dictionary, checkbox_column
from rits.exchange.redcap.mapping import Conditions

EVENT, REPEATED_FORM = "redcap_event_name", "redcap_repeat_instrument"


@dataclass(frozen=True)
class Record:
    """An export has a row for each event, and one more for each instance of a repeating form."""

    name: str
    exported: list[Row]
    dictionary: Dictionary

    def value(self, column: str | None, event: str | None, when: Conditions | None = None) -> str:
        """The column's one value, over the rows that meet the conditions; blank if it has none."""
        if column is None:
            return ""
        if column == GROUP:  # it belongs to the record, whichever events have data
            return next((row[GROUP] for row in self.exported), "")
        return only_value(column, self.rows(event, when or {}, [column]))

    def rows(self, event: str | None, when: Conditions, columns: Collection[str] = ()) -> list[Row]:
        """These columns side by side, for each instance that meets the conditions."""
        forms = {column: self.dictionary.fields[column].form for column in [*when, *columns]}
        by_form = self._by_repeated_form(event)
        repeated = [form for form in by_form if form and form in forms.values()]
        rows = []
        for shared, *instances in product(by_form[""] or [{}], *(by_form[f] for f in repeated)):
            sources = dict(zip(repeated, instances, strict=True))
            anywhere = shared or next(iter(instances), {})
            row = {
                column: self._cell(sources.get(form, shared) if form else anywhere, column)
                for column, form in forms.items()
            }
            if all(match_label(row[column], [wanted]) for column, wanted in when.items()):
                rows.append(row)
        return rows

    def require_one_row(self, key: str, event: str | None, columns: Collection[str]) -> None:
        """Nothing says which instance of one repeating form goes with which of another."""
        forms = {self.dictionary.fields[column].form for column in columns} - {""}
        if len(forms & self._by_repeated_form(event).keys()) > 1:
            raise Invalid.at(key, "its fields are on two repeating forms; expected one row")

    def _by_repeated_form(self, event: str | None) -> dict[str, list[Row]]:
        by_form = defaultdict(list)
        for row in self.exported:
            if row.get(EVENT) == event:
                by_form[row.get(REPEATED_FORM, "")].append(row)
        return by_form

    def _cell(self, row: Row, column: str) -> str:
        text, field = row.get(column, ""), self.dictionary.fields[column]
        if field.type != "checkbox" or text != "0":
            return "" if is_blank(text) else text
        for code in field.missing_codes:
            if row.get(checkbox_column(field.name, code)) == "1":
                return code
        return text if self._was_filled_in(row, field.form) else ""

    def _was_filled_in(self, row: Row, form: str) -> bool:
        """A form that nobody opened still exports its status and each checkbox as 0."""
        for column, text in row.items():
            field = self.dictionary.fields.get(column)
            if field and field.form == form and field.type != "calc":
                untouched = ("", "0") if field.type in ("checkbox", "status") else ("",)
                if text not in untouched:
                    return True
        return False


def only_value(column: str, rows: list[Row]) -> str:
    values = {row[column] for row in rows} - {""}
    if len(values) > 1:
        raise Invalid.at(column, "its repeated instances hold different values")
    return values.pop() if values else ""
