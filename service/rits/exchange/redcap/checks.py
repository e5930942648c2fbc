"""Checking a mapping against the project and the trial, before anything is changed."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches

from rits.design.values import normalize_label, suggest
from rits.errors import Fault, Invalid
from rits.exchange.redcap.dictionary import Dictionary
from rits.exchange.redcap.field_checks import field_faults, field_warnings
from rits.exchange.redcap.mapping import Mapping, Place
from rits.schemas.terms import Role
from rits.schemas.trials import About


def check_mapping(mapping: Mapping, project: Dictionary, trial: About) -> list[tuple[str, str]]:
    """Raises if the mapping cannot work. Returns the code and message of each warning."""
    _refuse(*_credential_faults(mapping, project, trial))
    _refuse(
        *_design_faults(mapping, trial), *_name_faults(mapping, project), *_shared_sources(mapping)
    )
    _refuse(*_repeat_faults(mapping, project), *field_faults(mapping, project.fields, trial))
    return [*_warnings(mapping, project, trial), *field_warnings(mapping, project.fields, trial)]


def _refuse(*faults: Fault) -> None:
    if faults:
        raise Invalid("", *faults)


def _credential_faults(mapping: Mapping, project: Dictionary, trial: About) -> Iterator[Fault]:
    if mapping.redcap.project_id not in (None, project.project_id):
        found = f"{project.project_id} ({project.title})"
        yield Fault("redcap.project_id", f"the token is for another project, {found}")
    if mapping.rits.trial not in (None, trial.trial):
        yield Fault("rits.trial", f"the key is for another trial, {trial.trial} ({trial.name})")
    if trial.role not in (Role.EDC, Role.IRT):
        yield Fault(mapping.rits.key_env, f"expected an edc or irt key, not {trial.role}")
    elif mapping.write_back.arm and trial.role != Role.IRT:
        yield Fault("write_back.arm", "needs an irt key; this one sees no arms")
    if trial.site is not None and mapping.enrolment.site is None:
        yield Fault("enrolment.site", "needed with a key that is limited to one site")


def _design_faults(mapping: Mapping, trial: About) -> Iterator[Fault]:
    sections: list[tuple[str, Iterable[str], Sequence[str]]] = [
        ("enrolment.covariates", mapping.enrolment.covariates, [c.name for c in trial.covariates]),
        ("results", mapping.results, trial.endpoints),
        ("adverse_events", mapping.adverse_events, trial.adverse_events),
    ]
    for endpoint, result in mapping.results.items():
        visits = trial.endpoint_visits.get(endpoint, ())
        sections.append((f"results.{endpoint}.visits", result.visits, visits))
    for key, mapped, designed in sections:
        for name in mapped:
            if name not in designed:
                yield Fault(f"{key}.{name}", f"not in the design; {suggest(name, designed)}")
    for covariate in trial.covariates:
        if covariate.name not in mapping.enrolment.covariates and covariate.default is None:
            yield Fault(f"enrolment.covariates.{covariate.name}", "required by the design")
    if mapping.write_back.kit and not trial.kits:
        yield Fault("write_back.kit", "the design has no kits")


def _shared_sources(mapping: Mapping) -> Iterator[Fault]:
    """One cell must not be sent as the result of two visits."""
    first: dict[object, str | None] = {}
    for each in mapping.result_sources():
        cell = (each.endpoint, each.field, each.event, frozenset(each.when.items()))
        if (visit := first.setdefault(cell, each.visit)) != each.visit:
            yield Fault(each.key, f"it reads what {visit} does; give it its own event or field")


def _name_faults(mapping: Mapping, project: Dictionary) -> Iterator[Fault]:
    if mapping.redcap.record_id not in (None, project.record_id):
        yield Fault("redcap.record_id", f"the project's records are named by {project.record_id}")
    for place in mapping.places():
        if cause := _unknown_field(place.field, project) or _wrong_event(place, project):
            yield Fault(place.key, cause)
    used = {project.record_id, *(place.field for place in mapping.read())}
    for place in mapping.written().values():
        if place.field in used:
            yield Fault(place.key, f"{place.field} has another use; expected a field of its own")
        used.add(place.field)


def _unknown_field(name: str, project: Dictionary) -> str | None:
    if name in project.fields:
        return None
    stem = name.partition("___")[0]
    if boxes := [column for column in project.fields if column.startswith(f"{stem}___")]:
        return f"{stem} is a checkbox field; expected one of: {', '.join(boxes)}"
    close = get_close_matches(normalize_label(name), project.fields, n=1)
    return f"the project has no field {name}" + (f"; did you mean {close[0]!r}?" if close else "")


def _wrong_event(place: Place, project: Dictionary) -> str | None:
    if not project.forms:
        return "the project has no events, so leave `event` out" if place.event else None
    events = project.events_with([place.field])
    if place.event is None and not place.key.startswith("adverse_events."):
        return "the project is longitudinal, so the mapping needs its event"
    if place.event is not None and place.event not in project.forms:
        return f"the event {place.event} is not valid; {suggest(place.event, project.forms)}"
    if not events or place.event not in (None, *events):
        form = project.fields[place.field].form
        return f"its form, {form}, is not in {place.event or 'any event'}"
    return None


def _repeat_faults(mapping: Mapping, project: Dictionary) -> Iterator[Fault]:
    for key, column, event in mapping.written().values():
        if project.repeats(column, event) or (event, "") in (project.repeating or ()):
            yield Fault(key, "its form or event repeats; expected one that a record has only once")
    groups = [(r.key, r.event, [r.field, r.date, *r.when]) for r in mapping.result_sources()]
    for name, source in mapping.adverse_events.items():
        events = [source.event] if source.event else project.events_with(list(source.when))
        if not events:
            yield Fault(f"adverse_events.{name}.when", "no event has all of these fields")
        groups += [(f"adverse_events.{name}", each, [source.date, *source.when]) for each in events]
    for key, event, columns in groups:
        repeating = {project.fields[c].form for c in columns if c and project.repeats(c, event)}
        if len(repeating) > 1:
            yield Fault(key, "its fields are on two repeating forms; expected one row")


def _warnings(mapping: Mapping, project: Dictionary, trial: About) -> Iterator[tuple[str, str]]:
    if mapping.redcap.project_id is None:
        message = f"Set redcap.project_id to {project.project_id}, to refuse any other's token."
        yield "no_project_id", message
    if project.repeating is None:
        message = "Without the Project Design right, REDCap does not say which forms repeat."
        yield "repeating_forms_unknown", message
    for name in trial.adverse_events:
        if name not in mapping.adverse_events:
            yield "not_mapped", f"The bridge does not carry the adverse event {name}."
    for endpoint, result in mapping.results.items():
        visits = trial.endpoint_visits.get(endpoint, ())
        if absent := [each for each in visits if each not in (result.visits or visits[-1:])]:
            where = f"{endpoint} at {', '.join(absent)}; see results.{endpoint}.visits"
            yield "not_mapped", f"The bridge does not carry {where}."
    if trial.kits and not mapping.write_back.kit:
        yield "not_mapped", "Set write_back.kit, so that REDCap shows which kit to hand over."
