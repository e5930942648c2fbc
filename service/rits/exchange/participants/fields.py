"""The fields of a participants' table. `import`, `analyze` and `past` all know them by these names.

Each reads those that it needs, so one set of mappings serves all three.
"""

import difflib
from collections.abc import Iterator

from rits.design import Design, EndpointName
from rits.design.entries import missing_code
from rits.design.values import is_blank, normalize_label
from rits.errors import Invalid
from rits.exchange.reading import Reading
from rits.exchange.tables.table import Table, read_table

_OWN = ("sequence", "site", "excluded", "closed_arms", "disposition", "randomized_at")


def own_heading(design: Design, name: str) -> str:
    """Our column gives way to a covariate of the same name, such as `site`."""
    taken = {normalize_label(covariate.name) for covariate in design.covariates}
    while normalize_label(name) in taken:
        name = f"rits_{name}"
    return name


def event_heading(design: Design, name: str) -> str:
    """In an export. The prefix keeps it apart from every other column."""
    return own_heading(design, f"adverse_event_{name}")


def read_participant_table(design: Design, data: bytes, reading: Reading) -> Table:
    table = read_table(data, reading)
    table.refuse_unknown_mappings(list(_names(design)))
    return table


def _names(design: Design) -> Iterator[str]:
    yield from ("participant_id", "arm", *design.endpoints, "observed_at", "reason")
    yield from (covariate.name for covariate in design.covariates)
    for endpoint in design.endpoints:
        yield from (f"{endpoint}_observed_at", own_heading(design, f"{endpoint}_status"))
    if design.adverse_events:
        yield from ("event", "onset")
    for name in design.adverse_events:
        yield from (name, f"{name}_onset")
    for name in (*_OWN, *(f"propensity_{arm}" for arm in design.arms)):
        yield own_heading(design, name)


def find_endpoints(design: Design, table: Table) -> list[EndpointName]:
    """Those that have a column: under their own name, or the one that the design gives them."""
    found = [
        name
        for name, endpoint in design.endpoints.items()
        if table.find(name, name, *filter(None, [endpoint.name]))
    ]
    if len({table.used[name] for name in found}) < len(found):
        raise Invalid.at("map", "efficacy and safety are mapped to the same column")
    return found


def refuse_misspelt_endpoints(design: Design, table: Table) -> None:
    """A misspelt heading must not pass as a file with no such results."""
    if any(map(table.reading.column, design.endpoints)):
        return
    for name in design.endpoints.keys() - table.used.keys():
        if difflib.get_close_matches(name, map(normalize_label, table.headings), cutoff=0.8):
            table.find(name, required=True)


def says_nothing(design: Design, cell: object) -> bool:
    """For a date or a reason: R writes NA for an empty cell, and SAS a full stop."""
    if is_blank(cell) or (isinstance(cell, str) and cell.strip() in ("NA", ".")):
        return True
    return missing_code(design, cell) is not None
