"""What a caller enters as results, and which event that makes. Calls and files share this."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from rits.design import Assessment, Design, EndpointName
from rits.design.entries import missing_code, read_assessment
from rits.design.values import Notation, format_time, is_blank
from rits.errors import Conflict, Fault, Invalid
from rits.schemas.base import ReplyWarning
from rits.trial.domain.events import ResultCorrected, ResultRecorded
from rits.trial.domain.participant import Participant

Values = dict[EndpointName, float | None]  # None declares the result missing

_ALREADY = {
    "recorded": "another value is already recorded",
    "missing": "it was declared missing",
    "retracted": "this value was retracted",
}


class Entry(NamedTuple):
    """Clean results for one participant."""

    values: Values
    observed_at: str | None = None
    reason: str | None = None
    codes: tuple[str, ...] = ()  # the missing-data codes that were sent
    early_visit: str | None = None  # None is each endpoint's last

    @property
    def assessments(self) -> dict[Assessment, float | None]:
        return {Assessment(name, self.early_visit): value for name, value in self.values.items()}


def read_entry(
    design: Design, given: Mapping[EndpointName, object], notation: Notation | None = None
) -> Entry:
    """A blank says nothing, so it never erases. A missing-data code declares a result missing."""
    values: Values = {}
    codes, faults = [], []
    for name, value in given.items():
        if is_blank(value):
            continue
        try:
            if name not in design.endpoints:
                raise ValueError(f"the design has no {name} endpoint")
            if code := missing_code(design, value, notation):
                values[name] = None
                codes.append(code)
            else:
                values[name] = design.endpoints[name].parse(value, notation or design.notation)
        except ValueError as error:
            faults.append(Fault(name, str(error), value))
    if faults:
        raise Invalid("", *faults)
    return Entry(values, codes=tuple(codes))


def at_visit(design: Design, entry: Entry, visit: object) -> list[Entry]:
    """The entry at the visit that a caller names, which may be the last of only one endpoint."""
    entries = []
    for early_visit, names in by_early_visit(design, entry.values, visit).items():
        values = {name: entry.values[name] for name in names}
        codes = entry.codes if None in values.values() else ()
        entries.append(entry._replace(values=values, codes=codes, early_visit=early_visit))
    return entries


def by_early_visit(
    design: Design, names: Iterable[EndpointName], visit: object
) -> dict[str | None, list[EndpointName]]:
    """The endpoints that can share an event."""
    groups: dict[str | None, list[EndpointName]] = {}
    for name in names:
        groups.setdefault(read_assessment(design, name, visit).early_visit, []).append(name)
    return groups


def past(design: Design, moment: str, field: str = "observed_at") -> str:
    """With a day's grace, as a site's date may be ahead of UTC's. A rehearsal may use any date."""
    if design.mode == "live" and moment > format_time(datetime.now(UTC) + timedelta(days=1)):
        raise Invalid.at(field, "expected a time that is not in the future", moment)
    return moment


def date_warnings(
    design: Design, participant: Participant, moment: str | None, field: str = "observed_at"
) -> list[ReplyWarning]:
    if design.mode != "live" or moment is None or not participant.predates_randomization(moment):
        return []
    message = (
        f"{field}: {moment[:10]} is before {participant.participant_id} was randomized, on "
        f"{participant.randomized_at[:10]}. Check the date and the participant."
    )
    return [ReplyWarning(code="before_randomization", message=message)]


def diff_results(participant: Participant, entry: Entry) -> tuple[Values, Values]:
    """What the entry adds or changes, and of that, what it replaces. A change needs a reason."""
    fresh: Values = {}
    replaced: Values = {}
    for assessment, value in entry.assessments.items():
        name, old = assessment.endpoint, participant.replaced_by(assessment, value)
        if old is None:
            fresh[name] = value
            continue
        redated = entry.reason and entry.observed_at not in (None, old["observed_at"])
        if old["status"] == "retracted" or old["value"] != value or redated:
            if not entry.reason:
                # The stored value is not quoted: this caller may not be allowed to see it.
                raise Conflict.at(name, f"{_ALREADY[old['status']]}; give a `reason`", value)
            fresh[name], replaced[name] = value, old["value"]
    return fresh, replaced


def event_for(
    participant: Participant, entry: Entry, source: str | None = None
) -> ResultRecorded | ResultCorrected | None:
    """None if nothing in the entry is new."""
    fresh, replaced = diff_results(participant, entry)
    if not fresh:
        return None
    recorded = ResultRecorded(
        participant_id=participant.participant_id,
        results=fresh,
        visit=entry.early_visit,
        observed_at=entry.observed_at,
        source=source,
        missing_codes=list(entry.codes) or None,
    )
    return ResultCorrected(**dict(recorded), previous=replaced) if replaced else recorded
