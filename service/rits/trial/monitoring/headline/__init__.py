"""What a look says, in a few sentences, for the terminal, the page and the reports.

Harm comes first. That the drug works is told apart from which dose to use. No dose is called best:
one is named only as shown to work, or as recommended, and never without its safety flag.
"""

from typing import Literal, NamedTuple

from rits.design import ENDPOINTS
from rits.schemas.looks import Look
from rits.trial.monitoring.headline import dose, efficacy, progress, safety
from rits.trial.monitoring.headline.efficacy import shown_to_work
from rits.trial.monitoring.headline.progress import unassessed

__all__ = ["Headline", "headline", "shown_to_work", "unassessed"]


class Headline(NamedTuple):
    tone: Literal["waiting", "go", "stop", "harm"]
    sentence: str
    details: list[str]


def headline(look: Look) -> Headline:
    harms, findings = [*safety.signals(look), *safety.harm(look)], list(efficacy.flags(look))
    notes = [
        *efficacy.p_value_so_far(look),
        *dose.recommendation(look),
        *progress.gaps(look),
        *progress.circumstances(look),
    ]
    if harms or findings:
        first, *rest = *harms, *findings, *notes
        return Headline("harm" if harms else "stop", first, rest)
    quiet = _no_flag(look)
    return quiet._replace(details=[*quiet.details, *notes])


def _no_flag(look: Look) -> Headline:
    if progress.before_first_look(look):
        count = f"{look.efficacy.analysed} of {look.first_look} are in."
        return Headline("waiting", progress.wait(look), [count])
    if not any(arm.open and not arm.comparator for arm in look.arms[1:]):
        return Headline("stop", "No dose is open.", [])
    if any(each.withheld == "past_planned_size" for each in look.efficacy.contrasts):
        sentence = "No verdict: there are more results than the design planned for."
        return Headline("waiting", sentence, [])
    if any(unassessed(look, name) for name in ENDPOINTS):
        return Headline("waiting", "No flag is raised, but not every dose can be assessed.", [])
    if any(progress.gaps(look)):
        return Headline("waiting", "No verdict: the primary test cannot be made.", [])
    going_on = progress.running(look) and progress.to_come(look) > 0
    sentence = "Continue: no stopping flag is raised." if going_on else "No flag is raised."
    return Headline("go", sentence, [])
