"""The fields of a participants' table. `import`, `analyze` and `past` all know them by these names.

Each reads those that it needs, so one set of mappings serves all three.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from rits.design import Design, EndpointName
from rits.design.entries import missing_code
from rits.design.values import normalize_label
from rits.exchange.participants import doubtful_rows, long_tables, units, visits
from rits.exchange.participants.unit_names import is_concentration
from rits.exchange.tables.cells import is_empty
from rits.exchange.tables.table import Layout

Fields = dict[str, Sequence[str]]  # each with its usual headings

ID: Fields = {"participant_id": ("participant_id", "id", "USUBJID")}
_MOST_IMPORTED = 20_000  # rows, as sites wait for the trial's lock while they are stored
_MOST_ANALYSED = 200_000
_TELLING = (long_tables.TELLING, units.HEADING, doubtful_rows.HEADING)
OWN = ("sequence", "site", "excluded", "closed_arms", "disposition", "randomized_at")


def own_heading(design: Design, name: str) -> str:
    """Our column gives way to a covariate of the same name, such as `site`."""
    taken = {normalize_label(covariate.name) for covariate in design.covariates}
    while normalize_label(name) in taken:
        name = f"rits_{name}"
    return name


def event_heading(design: Design, name: str) -> str:
    """In an export. The prefix keeps it apart from every other column."""
    return own_heading(design, f"adverse_event_{name}")


def result_columns(design: Design) -> Iterator[tuple[str, EndpointName, str | None]]:
    """Each field that holds results, with its endpoint and, if it names one, its visit."""
    for name, endpoint in design.endpoints.items():
        yield name, name, None
        for visit in endpoint.visits:
            yield own_heading(design, f"{name}_{visit}"), name, visit


def event_fields(design: Design) -> Fields:
    fields: Fields = {}
    if design.adverse_events:
        fields = {"event": ("event", "adverse_event"), "onset": ("onset", "onset_date")}
    for name in design.adverse_events:
        fields |= {each: (event_heading(design, each), each) for each in (name, f"{name}_onset")}
    return fields


def _result_fields(design: Design) -> Fields:
    fields = _own(design, "observed_at")
    if any(endpoint.visits for endpoint in design.endpoints.values()):
        visit = own_heading(design, "visit")
        fields[visit] = ("AVISIT", visit, "visit_name", "redcap_event_name")
    for field, name, visit_name in result_columns(design):
        fields[field] = [field]
        if title := design.endpoints[name].name:
            fields[field] = [field, f"{title} {visit_name or ''}"]
        fields |= _own(design, f"{field}_observed_at")
    return fields


def baseline_fields(design: Design) -> Fields:
    """What a participant has one of, however many rows they have."""
    fields: Fields = {name: [name] for name in ("arm", *(c.name for c in design.covariates))}
    for arm in design.arms:
        name = own_heading(design, f"propensity_{arm}")
        fields[name] = (name, f"propensities.{arm}", f"p_{arm}", f"q_{arm}")
    return fields | _own(design, *OWN)


def _analysis_fields(design: Design) -> Fields:
    statuses = (f"{field}_status" for field, _, _ in result_columns(design))
    return baseline_fields(design) | _own(design, *statuses)


def _own(design: Design, *names: str) -> Fields:
    return {heading: [heading] for heading in (own_heading(design, name) for name in names)}


def import_layout(design: Design) -> Layout:
    fields = _result_fields(design) | event_fields(design) | {"reason": ["reason"]}
    return _layout(design, fields, _MOST_IMPORTED, list(_analysis_fields(design)))


def analysis_layout(design: Design) -> Layout:
    fields = _analysis_fields(design) | _result_fields(design) | event_fields(design)
    return _layout(design, fields, _MOST_ANALYSED, ["reason"])


def events_layout(design: Design) -> Layout:
    return _layout(design, event_fields(design), _MOST_ANALYSED, [])


def _layout(design: Design, fields: Fields, most_rows: int, unread: list[str]) -> Layout:
    remedy = "choose one parameter or visit with `where`, as in PARAMCD=ALT, or split the file"
    results = (field for field, _, _ in result_columns(design))
    covariates = (each.name for each in design.covariates)
    distinct = (*ID, "arm", own_heading(design, "visit"), *results, *covariates)
    return Layout(ID | fields, most_rows, remedy, unread, partial(_explains, design), distinct)


def _explains(design: Design, heading: str, cells: Iterable[str]) -> bool:
    if any(each.fullmatch(heading) for each in _TELLING):
        return True
    texts = set(cells)
    return any(map(is_concentration, texts)) or visits.names_any(texts, list(design.visits))


def says_nothing(design: Design, cell: object) -> bool:
    """For a date, a reason or an adverse event."""
    return is_empty(cell) or missing_code(design, cell) is not None
