"""A subject-level data set in the style of ADaM's ADSL."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from string import ascii_uppercase

from rits.design import Design
from rits.design.dates import is_partial
from rits.exchange.adam.variables import (
    DATE,
    SAS_EPOCH,
    Variable,
    covariates,
    identifiers,
    population,
    sas_day,
    transport,
)
from rits.trial.domain.participant import Participant


def adsl(design: Design, items: Sequence[Participant]) -> bytes:
    variables = [*_subject(design, items), *_results(design, items)]
    taken = {variable.name for variable in variables}
    variables += covariates(design, items, taken)
    for variable in _follow_up(design, items):  # a covariate keeps its name
        name = next(n for n in _spellings(variable.name) if n not in taken)
        variables.append(variable._replace(name=name))
    return transport(design, "ADSL", "Subject-Level Analysis Dataset", variables)


def _subject(design: Design, items: Sequence[Participant]) -> Iterator[Variable]:
    since = [datetime.fromisoformat(item.randomized_at) - SAS_EPOCH for item in items]
    seconds = [int(span.total_seconds()) for span in since]
    days = [span.days for span in since]
    arms = [item.arm for item in items]
    yield from identifiers(design, items)
    yield Variable("RANDDT", "Date of Randomization (UTC)", days, True, DATE)
    yield Variable("RANDDTM", "Datetime of Randomization (UTC)", seconds, True, "DATETIME20.")
    yield Variable("TRT01P", "Planned Treatment for Period 01", arms)
    numbers = [design.arms.index(arm) for arm in arms]
    yield Variable("TRT01PN", "Planned Treatment for Period 01 (N)", numbers, True)
    yield Variable("RANDFL", "Randomized Population Flag", ["Y"] * len(items))
    yield from population(items)


def _results(design: Design, items: Sequence[Participant]) -> Iterator[Variable]:
    for name, endpoint in design.endpoints.items():
        short, unit = name[:3].upper(), f" ({endpoint.unit})" if endpoint.unit else ""
        values = [item.value(name) for item in items]
        title = endpoint.name or f"{name.title()} Result"
        yield Variable(f"{short}VAL", f"{title}{unit}", values, True)
        statuses = [item.status(name).upper() for item in items]
        yield Variable(f"{short}STAT", f"{name.title()} Result Status", statuses)
    for number, arm in enumerate(design.arms):
        values = [None if item.is_recovered else item.propensities[arm] for item in items]
        yield Variable(f"PROP{number:02}", f"Propensity: {arm}", values, True)


def _follow_up(design: Design, items: Sequence[Participant]) -> Iterator[Variable]:
    yield Variable("DTHFL", "Subject Death Flag", ["Y" * (i.disposition == "died") for i in items])
    for name, endpoint in design.endpoints.items():
        if endpoint.name:  # whole, as a label holds only 40 bytes
            label = f"{name.title()} Endpoint"
            yield Variable(f"{name[:3].upper()}PARM", label, [endpoint.name] * len(items))
    for number, event in enumerate(design.adverse_events, start=1):
        flags = ["NY"[event in item.adverse_events] for item in items]
        yield Variable(f"AE{number:02}FL", f"AE: {event}", flags)
        onsets = [item.adverse_events.get(event) or "" for item in items]
        days = [None if is_partial(onset) else sas_day(onset) for onset in onsets]
        yield Variable(f"AE{number:02}DT", f"Onset: {event}", days, True, DATE)
        if any(map(is_partial, filter(None, onsets))):  # no day is imputed
            yield Variable(f"AE{number:02}DTC", f"Onset: {event}", [at[:10] for at in onsets])
    if design.has_kits:
        yield Variable("KITNO", "Kit Given at Randomization", [item.kit or "" for item in items])


def _spellings(name: str) -> Iterator[str]:
    yield name
    for letter in ascii_uppercase:
        yield f"{letter}{name}"
