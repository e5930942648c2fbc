"""REDCap's text as the trial's values.

The bridge reads them itself because only REDCap's dictionary says how a number is written, and
because a value that the trial refuses would add a refusal to the trail at every poll.
"""

from datetime import UTC, datetime, timedelta

from rits.design import ENDPOINT_TYPES, Covariate, Endpoint, EndpointName
from rits.design.values import (
    DECLARED,
    USUAL,
    Notation,
    format_time,
    match_label,
    parse_number,
    parse_time,
)
from rits.exchange.redcap.dictionary import Field
from rits.schemas.trials import About

_DECIMAL_COMMA = Notation(decimal=",")


def is_missing(text: str, field: Field, trial: About) -> bool:
    """Whether this is one of the project's missing-data codes, or one of the design's."""
    return text in field.missing_codes or match_label(text, trial.missing_codes) is not None


def read_number(text: str, field: Field, trial: About) -> float:
    """REDCap never groups thousands, and its calculations always use a point."""
    if not field.is_free_text:
        has_comma = "comma" in field.validation and "," in text
        return parse_number(text, _DECIMAL_COMMA if has_comma else USUAL)
    # In free text, 1.125 may have been typed or calculated, so a decimal comma cannot settle it.
    return parse_number(text, _DECIMAL_COMMA if trial.decimal == "," else DECLARED[trial.decimal])


def has_choices(trial: About, endpoint: EndpointName) -> bool:
    return bool(_type_of(trial, endpoint).choices)


def read_result(text: str, field: Field, trial: About, endpoint: EndpointName) -> float:
    kind = _type_of(trial, endpoint)
    return kind.read(text) if kind.choices else read_number(text, field, trial)


def _type_of(trial: About, endpoint: EndpointName) -> type[Endpoint]:
    return ENDPOINT_TYPES[trial.endpoint_types.get(endpoint, "continuous")]


def read_covariate(text: str, field: Field, trial: About, covariate: Covariate) -> float | str:
    # A level may be spelt like one of the design's missing-data codes: NA for North America.
    is_level = covariate.type == "category" and covariate.named_level(text) is not None
    if is_level and text not in field.missing_codes:
        return covariate.parse(text)
    if text and not is_missing(text, field, trial):
        value = read_number(text, field, trial) if covariate.type == "number" else text
        if not match_label(value, trial.missing_codes):  # 9,999 may be the code 9999
            return covariate.parse(value)
    if covariate.default is None:
        raise ValueError("blank or coded missing in REDCap, and the design gives no default")
    return covariate.default


def read_date(text: str, field: Field, trial: About) -> str | None:
    if not text or is_missing(text, field, trial):
        return None
    date = parse_time(text)
    # The trial allows the same day's grace, as a site's date may be ahead of UTC's.
    if trial.mode == "live" and date > format_time(datetime.now(UTC) + timedelta(days=1)):
        raise ValueError("expected a date that is not in the future")
    return date
