"""Who has died. A death is recorded as a disposition, as an adverse event, or as both."""

import re

from rits.design.values import normalize_label
from rits.trial.domain.participant import Participant

_DEATH = re.compile(r"(?<!non[- ])\b(deaths?|died|dead|deceased|fatal|fatality|mortality)\b")


def has_died(participant: Participant) -> bool:
    return participant.disposition == "died" or reported_death(participant) is not None


def reported_death(participant: Participant) -> str | None:
    """The adverse event, if one is reported whose name says that they died."""
    return next(filter(means_death, participant.adverse_events), None)


def means_death(adverse_event: str) -> bool:
    return bool(_DEATH.search(normalize_label(adverse_event).replace("_", " ")))
