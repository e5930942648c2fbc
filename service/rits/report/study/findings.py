"""A simulation's main figures, in sentences. Passing a test is kept apart from choosing a dose."""

from collections.abc import Iterable
from typing import Any

from rits.simulation.results.summary import Result, Study

SHOWS = {"doses": "that some dose works", "trend": "a trend", "shapes": "a dose response"}


def finding(study: Study) -> str:
    """For its first design."""
    result = study.results[0]
    works = any(dose.works for dose in result.doses.values())
    sentences = [
        harm(study.scenario["design"], result) if works or _harmful(result) else "",
        _test(study.scenario, result, works),
        choice(result) if works else "",
        _size(result),
    ]
    return " ".join(filter(None, sentences))


def harm(design: dict[str, Any], result: Result) -> str:
    if result.recommended_harmful is None:
        return "The design has no safety endpoint, so nothing here guards against a harmful dose."
    if not (doses := _harmful(result)):
        return "No dose is harmful in this scenario; try one in which the top dose is."
    share = result.recommended_harmful.text(".1%")
    text = f"A harmful dose ({_either(doses)}) is recommended in {share} of trials."
    any_harm = " Any harm at all counts, until the design gives safety a `margin`."
    return text if design["safety"]["margin"] else text + any_harm


def choice(result: Result) -> str:
    if not (doses := [arm for arm, dose in result.doses.items() if dose.is_acceptable]):
        return "No dose both reaches the target and is free of harm past the margin."
    share = result.recommended_acceptable.text(".1%")
    return f"An acceptable dose ({_either(doses)}) is recommended in {share} of trials."


def _test(scenario: dict[str, Any], result: Result, works: bool) -> str:
    # A dose can beat the control without beating a margin, and a dose response is then real.
    has_margin = scenario["design"]["efficacy"]["margin"] and not scenario.get("no_effect")
    responds = has_margin and result.primary != "doses"
    rate, overruled = result.stopped_efficacy.text(".1%"), result.ever_efficacy.text(".1%")
    name = "Power" if works else "The chance" if responds else "The false-positive rate"
    text = f"{name} is {rate} for showing {SHOWS[result.primary]}"
    return f"{text}." if rate == overruled else f"{text}, or {overruled} if futility is overruled."


def _size(result: Result) -> str:
    text = f"A trial randomizes {result.randomized_at_stop.value:.0f} on average"
    weeks = result.weeks_to_last_result
    return (
        f"{text}, and has its last result after {weeks.value:.0f} weeks." if weeks else f"{text}."
    )


def _harmful(result: Result) -> list[str]:
    return [arm for arm, dose in result.doses.items() if dose.is_harmful]


def _either(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last
