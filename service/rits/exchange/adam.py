"""A subject-level data set in the style of ADaM's ADSL, as SAS transport version 5."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from string import ascii_uppercase
from typing import NamedTuple

from rits.design import Design, Number
from rits.errors import Invalid
from rits.exchange.extras import sas_library
from rits.schemas.audit import LogItem

_SAS_EPOCH = datetime(1960, 1, 1, tzinfo=UTC)
_LABEL_BYTES, _VALUE_BYTES = 40, 200
_OWN_NAME = re.compile(r"(COV|RCOV|PROP)\d\d")


class _Variable(NamedTuple):
    name: str
    label: str
    values: Sequence[object]
    numeric: bool = False
    format: str | None = None


def adsl(design: Design, items: Sequence[LogItem]) -> bytes:
    pyreadstat = sas_library()
    import pandas

    variables = [*_subject(design, items), *_results(design, items)]
    taken = {variable.name for variable in variables}
    variables += _covariates(design, items, taken)
    for variable in _follow_up(design, items):  # a covariate keeps its name
        name = next(n for n in _spellings(variable.name) if n not in taken)
        variables.append(variable._replace(name=name))
    for variable in variables:
        for value in variable.values:
            if isinstance(value, str) and len(value.encode()) > _VALUE_BYTES:
                message = f"SAS transport holds {_VALUE_BYTES} bytes of text; export CSV instead"
                raise Invalid.at(variable.name, message, value)
    frame = pandas.DataFrame(
        {v.name: pandas.Series(v.values, dtype=float if v.numeric else str) for v in variables}
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "adsl.xpt"
        pyreadstat.write_xport(
            frame,
            path,
            table_name="ADSL",
            file_label="Subject-Level Analysis Dataset" + (" (TEST)" * (design.mode == "test")),
            column_labels=[_fit(variable.label) for variable in variables],
            variable_format={v.name: v.format for v in variables if v.format},
            file_format_version=5,
        )
        return path.read_bytes()


def _fit(label: str) -> str:
    return label.encode()[:_LABEL_BYTES].decode(errors="ignore")


def _subject(design: Design, items: Sequence[LogItem]) -> Iterator[_Variable]:
    since = [datetime.fromisoformat(item.randomized_at) - _SAS_EPOCH for item in items]
    seconds = [int(span.total_seconds()) for span in since]
    days = [span.days for span in since]
    arms = [item.arm for item in items]
    yield _Variable("STUDYID", "Study Identifier", [design.name] * len(items))
    yield _Variable("USUBJID", "Unique Subject Identifier", [i.participant_id for i in items])
    yield _Variable("SITEID", "Study Site Identifier", [item.site or "" for item in items])
    yield _Variable("RANDNO", "Randomization Number", [item.sequence for item in items], True)
    yield _Variable("RANDDT", "Date of Randomization (UTC)", days, True, "DATE9.")
    yield _Variable("RANDDTM", "Datetime of Randomization (UTC)", seconds, True, "DATETIME20.")
    yield _Variable("TRT01P", "Planned Treatment for Period 01", arms)
    numbers = [design.arms.index(arm) for arm in arms]
    yield _Variable("TRT01PN", "Planned Treatment for Period 01 (N)", numbers, True)
    yield _Variable("RANDFL", "Randomized Population Flag", ["Y"] * len(items))
    yield _Variable("FASFL", "Full Analysis Set Flag", ["YN"[item.excluded] for item in items])
    yield _Variable("DISPSTAT", "Disposition", [item.disposition.upper() for item in items])


def _results(design: Design, items: Sequence[LogItem]) -> Iterator[_Variable]:
    for name, endpoint in design.endpoints.items():
        short, unit = name[:3].upper(), f" ({endpoint.unit})" if endpoint.unit else ""
        values = [getattr(item, name) for item in items]
        title = endpoint.name or f"{name.title()} Result"
        yield _Variable(f"{short}VAL", f"{title}{unit}", values, True)
        statuses = [item.results[name].upper() for item in items]
        yield _Variable(f"{short}STAT", f"{name.title()} Result Status", statuses)
    for number, arm in enumerate(design.arms):
        values = [item.propensities[arm] for item in items]
        yield _Variable(f"PROP{number:02}", f"Propensity: {arm}", values, True)


def _follow_up(design: Design, items: Sequence[LogItem]) -> Iterator[_Variable]:
    yield _Variable("DTHFL", "Subject Death Flag", ["Y" * (i.disposition == "died") for i in items])
    for name, endpoint in design.endpoints.items():
        if endpoint.name:  # whole, as a label holds only 40 bytes
            label = f"{name.title()} Endpoint"
            yield _Variable(f"{name[:3].upper()}PARM", label, [endpoint.name] * len(items))
    for number, event in enumerate(design.adverse_events, start=1):
        flags = ["NY"[event in item.adverse_events] for item in items]
        yield _Variable(f"AE{number:02}FL", f"AE: {event}", flags)
        onsets = (item.adverse_events.get(event) for item in items)
        days = [at and (datetime.fromisoformat(at) - _SAS_EPOCH).days for at in onsets]
        yield _Variable(f"AE{number:02}DT", f"Onset: {event}", days, True, "DATE9.")
    if design.has_kits:
        yield _Variable("KITNO", "Kit Given at Randomization", [item.kit or "" for item in items])


def _spellings(name: str) -> Iterator[str]:
    yield name
    for letter in ascii_uppercase:
        yield f"{letter}{name}"


def _covariates(design: Design, items: Sequence[LogItem], taken: set[str]) -> Iterator[_Variable]:
    for number, covariate in enumerate(design.covariates, start=1):
        key, numeric = covariate.name, isinstance(covariate, Number)
        name = key.upper()
        if (
            name in taken
            or _OWN_NAME.fullmatch(name)
            or not re.fullmatch("[A-Z][A-Z0-9_]{,7}", name)
        ):
            name = f"COV{number:02}"
        taken.add(name)
        yield _Variable(name, key, [item.covariates[key] for item in items], numeric)
        given = [item.covariates_as_randomized[key] for item in items]
        yield _Variable(f"RCOV{number:02}", f"As Randomized: {key}", given, numeric)
