"""The visits at which kits are given: their names, and each participant's dates."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from rits.design import Design
from rits.design.values import match_label, normalize_label
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import State
from rits.trial.domain.stock import FIRST_VISIT, Kit
from rits.trial.domain.treatment import in_order_given, is_void, treatment_of

_PARTS = re.compile(r"(?<=\s)-\d+|\d+|[^\W\d_]+")
_ABBREVIATIONS = {
    **dict.fromkeys(("d", "days"), "day"),
    **dict.fromkeys(("w", "wk", "wks", "weeks"), "week"),
    **dict.fromkeys(("m", "mo", "mth", "months"), "month"),
    **dict.fromkeys(("v", "vis"), "visit"),
    "c": "cycle",
    "randomisation": FIRST_VISIT,
}


class KitVisit(NamedTuple):
    """Days are UTC's."""

    visit: str
    opens: date
    due: date
    closes: date


def scheduled_visits(design: Design) -> tuple[str, ...]:
    """After randomization. There are none in a trial with no schedule of kits."""
    return design.supply.visits if design.supply else ()


def is_unscheduled(design: Design, visit: str, replaces: str | None, reason: str | None) -> bool:
    """With no schedule, a site says that a kit is an extra one by giving a reason."""
    schedule = scheduled_visits(design)
    is_extra = visit not in (FIRST_VISIT, *schedule) if schedule else reason is not None
    return is_extra and replaces is None


def kit_visit(design: Design, participant: Participant, name: str) -> KitVisit:
    visit = design.visits[name]
    return _dated(name, visit.day, visit.window, participant.randomized_at[:10])


@lru_cache(maxsize=8192)  # each draw asks for the visits of everyone at its site
def _dated(name: str, day: int, window: int, randomized_on: str) -> KitVisit:
    due = date.fromisoformat(randomized_on) + timedelta(days=day)
    return KitVisit(name, due - timedelta(days=window), due, due + timedelta(days=window))


def coming_visits(
    state: State, participant: Participant, kits: Iterable[Kit], today: date
) -> list[KitVisit]:
    """Those that still need a kit, given the participant's own `kits`. The first may be overdue.

    A visit is missed for good once a later one has had its kit, or its window has opened.
    """
    design = state.design
    if not is_on_treatment(state, participant, today):
        return []
    served, coming = {kit.visit for kit in kits}, list[KitVisit]()
    for name in scheduled_visits(design):
        visit = kit_visit(design, participant, name)
        if name in served:
            coming = []
        elif visit.opens <= today:
            coming = [*(each for each in coming if each.closes >= today), visit]
        else:
            coming.append(visit)
    return coming


def kit_to_exchange(
    state: State, participant: Participant, kits: Iterable[Kit], today: date
) -> Kit | None:
    """Of their kits, the one in use, if it has been recalled and they are owed another."""
    given = in_order_given(kits)
    if given and is_void(state, given[-1]) and is_on_treatment(state, participant, today):
        return given[-1]
    return None


def is_on_treatment(state: State, participant: Participant, today: date) -> bool:
    is_given_kits = treatment_of(state, participant) is not None
    return is_given_kits and not has_finished(state.design, participant, today)


def has_finished(design: Design, participant: Participant, today: date) -> bool:
    """Whether the window of the design's last visit has closed, where that visit gives no kit."""
    last = next(reversed(design.visits), None)
    if last is None or last in scheduled_visits(design):
        return False
    return kit_visit(design, participant, last).closes < today


def visit_like(given: str, names: Iterable[str]) -> str | None:
    """The one of these that is meant, whatever the case, spacing, zeros and abbreviations."""
    known = list(dict.fromkeys(names))
    alike = [name for name in known if _parts(name) == _parts(given) != []]
    return match_label(given, known) or (alike[0] if len(alike) == 1 else None)


def _parts(name: str) -> list[int | str]:
    parts = _PARTS.findall(normalize_label(name))
    return [int(p) if p[-1].isdecimal() else _ABBREVIATIONS.get(p, p) for p in parts]
