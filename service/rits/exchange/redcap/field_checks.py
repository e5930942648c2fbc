"""Whether each mapped field can hold what the mapping expects of it."""

from collections.abc import Callable, Iterator
from functools import partial

from rits.design.values import match_label, normalize_label, number_or_none
from rits.errors import Fault
from rits.exchange.redcap.dictionary import Field
from rits.exchange.redcap.mapping import Mapping
from rits.exchange.redcap.values import has_choices, is_missing, read_covariate, read_result
from rits.schemas.trials import About

Fields = dict[str, Field]
Reader = Callable[[str], object]


def field_faults(mapping: Mapping, fields: Fields, trial: About) -> Iterator[Fault]:
    causes = [(p.key, _never_met(fields[p.field], value)) for p, value in mapping.conditions()]
    for name, (key, column, _) in mapping.written().items():
        causes.append((key, _cannot_hold(fields[column], name, mapping.write_back.arm_codes)))
    for key, column, _ in mapping.dates():
        if fields[column].is_number or fields[column].choices:
            causes.append((key, "not a date field"))
    for key, field, read, labels_are_values in _values(mapping, fields, trial):
        swapped = _swapped_choice(field, read) if labels_are_values else None
        causes.append((key, _never_read(field, read) or swapped))
    for source in mapping.result_sources():
        if (field := fields[source.field]).type == "checkbox" and not source.when:
            cause = f"required, as a box that nobody saw is 0; try {{{field.form}_complete: 2}}"
            causes.append((f"{source.key}.when", cause))
    if trial.site and (sites := fields[str(mapping.enrolment.site)].choices):
        cause = f"the key's site, {trial.site}, is none of the project's: {', '.join(sites)}"
        if normalize_label(trial.site) not in map(normalize_label, sites):
            causes.append(("enrolment.site", cause))
    return (Fault(key, cause) for key, cause in causes if cause)


def field_warnings(mapping: Mapping, fields: Fields, trial: About) -> Iterator[tuple[str, str]]:
    for key, field, read, _ in _values(mapping, fields, trial):
        codes = [code for code in field.choices if not is_missing(code, field, trial)]
        if unread := [code for code in codes if _attempt(read, code) is None]:
            yield "unknown_choice", f"{key}: the design refuses the choices {', '.join(unread)}."
    for source in mapping.result_sources():
        if fields[source.field].type == "calc" and not source.when:
            message = "a calculation can have a value before its form is finished; add a `when`."
            yield "no_condition", f"{source.key}: {message}"


def _values(
    mapping: Mapping, fields: Fields, trial: About
) -> Iterator[tuple[str, Field, Reader, bool]]:
    """Each covariate and result: its key, field and reader, and whether it has named levels."""
    places = mapping.enrolment.covariate_places()
    for covariate in trial.covariates:
        if place := places.get(covariate.name):
            field = fields[place.field]
            read: Reader = partial(read_covariate, field=field, trial=trial, covariate=covariate)
            yield place.key, field, read, covariate.type == "category"
    for source in mapping.result_sources():
        field = fields[source.field]
        read = partial(read_result, field=field, trial=trial, endpoint=source.endpoint)
        yield f"{source.key}.field", field, read, has_choices(trial, source.endpoint)


def _never_met(field: Field, wanted: str) -> str | None:
    if wanted in field.missing_codes:
        return None
    if field.choices and not any(match_label(code, [wanted]) for code in field.choices):
        choices = ", ".join(f"{code} ({label})" for code, label in field.choices.items())
        return f"it can never be {wanted}; expected one of its codes: {choices}"
    if field.is_number and number_or_none(wanted) is None:
        return f"it can never be {wanted}; expected a number"
    return None


def _cannot_hold(field: Field, name: str, arm_codes: dict[str, str]) -> str | None:
    if name == "arm" and field.type in ("radio", "dropdown"):
        wrong = sorted(set(arm_codes.values()) - field.choices.keys())
        return f"it has no choice with the code {', '.join(wrong)}" if wrong else None
    if field.type not in ("text", "notes") and (
        name != "arm" or field.type in ("calc", "checkbox")
    ):
        return f"expected a text field, not a {field.type} field"
    if field.is_date or (name == "receipt" and field.validation):
        return f"its validation, {field.validation}, would refuse the {name}"
    return None


def _never_read(field: Field, read: Reader) -> str | None:
    if field.is_date or field.type == "file":
        return "a date or a file is not a value that the design can read"
    if field.choices and all(_attempt(read, code) is None for code in field.choices):
        codes = ", ".join(field.choices)
        return f"the design reads none of its codes ({codes}); a category lists them in `codes`"
    return None


def _swapped_choice(field: Field, read: Reader) -> str | None:
    """REDCap exports codes, so `1, No | 2, Yes` would make every No a Yes."""
    if field.type not in ("radio", "dropdown"):
        return None
    for code, label in field.choices.items():
        sent, meant = _attempt(read, code), _attempt(read, label)
        if sent is not None and meant is not None and sent != meant:
            return f"the choice {label} has the code {code}, which the design reads otherwise"
    return None


def _attempt(read: Reader, text: str) -> object:
    try:
        return read(text)
    except ValueError:
        return None
