"""A data set as labelled variables, written as SAS transport version 5 or as CSV."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from rits.design import Design, Number
from rits.errors import Invalid, Unavailable
from rits.exchange.extras import sas_library
from rits.exchange.safe_csv import write_csv
from rits.trial.domain.participant import Participant

SAS_EPOCH = datetime(1960, 1, 1, tzinfo=UTC)
_LABEL_BYTES, _VALUE_BYTES, _RECORD_BYTES = 40, 200, 80
_OWN_NAME = re.compile(r"(COV|RCOV|PROP)\d\d")
_CUT_SHORT = "The SAS file could not be written whole. Is the temporary folder full?"
DATE = "DATE9."


class Variable(NamedTuple):
    name: str
    label: str
    values: Sequence[object]
    numeric: bool = False
    format: str | None = None


def sas_day(moment: str | None) -> int | None:
    return (datetime.fromisoformat(moment) - SAS_EPOCH).days if moment else None


def transport(design: Design, name: str, label: str, variables: Sequence[Variable]) -> bytes:
    pyreadstat = sas_library()
    import pandas

    for variable in variables:
        for value in variable.values:
            if isinstance(value, str) and len(value.encode()) > _VALUE_BYTES:
                message = f"SAS transport holds {_VALUE_BYTES} bytes of text; export CSV instead"
                raise Invalid.at(variable.name, message, value)
    frame = pandas.DataFrame(
        {v.name: pandas.Series(v.values, dtype=float if v.numeric else str) for v in variables}
    )
    failures = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.xpt"
        try:
            pyreadstat.write_xport(
                frame,
                path,
                table_name=name,
                file_label=label + (" (TEST)" * (design.mode == "test")),
                column_labels=[_fit(variable.label) for variable in variables],
                variable_format={v.name: v.format for v in variables if v.format},
                file_format_version=5,
            )
            content, rows = path.read_bytes(), len(pyreadstat.read_xport(path)[0])
        except failures as error:
            raise Unavailable(f"{_CUT_SHORT} ({error})") from None
    # On a full disk the library can also stop writing without a word.
    if len(content) % _RECORD_BYTES or rows != len(frame):
        raise Unavailable(_CUT_SHORT)
    return content


def _fit(label: str) -> str:
    return label.encode()[:_LABEL_BYTES].decode(errors="ignore")


def as_csv(variables: Sequence[Variable]) -> bytes:
    columns = (map(_iso_date, v.values) if v.format == DATE else v.values for v in variables)
    return write_csv([[variable.name for variable in variables], *zip(*columns, strict=True)])


def _iso_date(day: object) -> str | None:
    return (SAS_EPOCH + timedelta(day)).date().isoformat() if isinstance(day, int) else None


def identifiers(design: Design, items: Sequence[Participant]) -> Iterator[Variable]:
    yield Variable("STUDYID", "Study Identifier", [design.name] * len(items))
    yield Variable("USUBJID", "Unique Subject Identifier", [i.participant_id for i in items])
    yield Variable("SITEID", "Study Site Identifier", [item.site or "" for item in items])
    yield Variable("RANDNO", "Randomization Number", [item.sequence for item in items], True)


def population(items: Sequence[Participant]) -> Iterator[Variable]:
    yield Variable("FASFL", "Full Analysis Set Flag", ["YN"[item.excluded] for item in items])
    yield Variable("DISPSTAT", "Disposition", [item.disposition.upper() for item in items])


def covariates(design: Design, items: Sequence[Participant], taken: set[str]) -> Iterator[Variable]:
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
        yield Variable(name, key, [item.covariates[key] for item in items], numeric)
        given = [item.covariates_as_randomized[key] for item in items]
        yield Variable(f"RCOV{number:02}", f"As Randomized: {key}", given, numeric)
