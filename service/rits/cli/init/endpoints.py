"""The questions about an endpoint."""

import math
from dataclasses import dataclass, replace
from functools import partial

from rits.cli.init import answers
from rits.cli.init.arms import CONTROL, Doses
from rits.cli.init.interview import Interview
from rits.design import ENDPOINT_TYPES, EndpointName
from rits.design.values import normalize_label

_SIGNS = {"higher": 1, "lower": -1}
_RANGE_IN_SDS = 3  # beyond the expected means, so that winsorizing touches only outliers

# The control's mean and the top dose's, where it is the higher.
_USUAL_MEANS = {"efficacy": ("0", "0.7"), "safety": ("0", "0.3")}
_USUAL_RATES = {"efficacy": ("0.2", "0.5"), "safety": ("0.1", "0.2")}


@dataclass(frozen=True)
class PlannedEndpoint:
    name: str
    type: str
    better: str
    means: dict[str, float]  # by arm
    sd: float
    margin: float
    alert: float | None
    target: float | None = None

    @property
    def is_rate(self) -> bool:
        return _is_rate(self.type)

    @property
    def range(self) -> tuple[float, float]:
        reach, means = _RANGE_IN_SDS * self.sd, self.means.values()
        return _rounded(min(means) - reach, self.sd), _rounded(max(means) + reach, self.sd)


def ask_efficacy(interview: Interview, doses: Doses, comparators: list[str]) -> PlannedEndpoint:
    endpoint = _endpoint(interview, "efficacy", _type(interview, "efficacy"), doses, comparators)
    means, sign = endpoint.means, _SIGNS[endpoint.better]
    half = max(sign * (means[arm] - means[CONTROL]) for arm in doses) / 2

    def read(text: str) -> float:
        if (target := _size(endpoint.type, text)) < endpoint.margin:
            raise ValueError(f"expected at least the margin, {endpoint.margin:g}")
        return target

    question = "  What benefit over placebo would make a dose worth taking further?"
    usual = f"{max(_rounded(half, half), endpoint.margin):.12g}"
    return replace(endpoint, target=interview.answer("efficacy_target", question, usual, read))


def ask_safety(
    interview: Interview, doses: Doses, comparators: list[str]
) -> PlannedEndpoint | None:
    if (kind := _type(interview, "safety")) != "none":
        return _endpoint(interview, "safety", kind, doses, comparators)
    details = ("name", "means", "sd", "better", "margin", "alert")
    interview.refuse([f"safety_{each}" for each in details], "there is no safety endpoint")
    return None


def _type(interview: Interview, role: EndpointName) -> str:
    types = tuple(ENDPOINT_TYPES)
    choices = types if role == "efficacy" else (*reversed(types), "none")
    question = f"Is the {role} endpoint {', '.join(choices[:-1])} or {choices[-1]}?"
    return interview.answer(role, question, choices[0], partial(answers.one_of, choices))


def _endpoint(
    interview: Interview, role: EndpointName, kind: str, doses: Doses, comparators: list[str]
) -> PlannedEndpoint:
    name = interview.answer(f"{role}_name", "  What is it called?", role.title(), answers.label)
    means = _means(interview, role, kind, doses, comparators)
    better, alert = _better(interview, role, kind, [means[arm] for arm in doses]), None
    if _is_rate(kind):
        interview.refuse([f"{role}_sd", f"{role}_alert"], "it is only for a continuous endpoint")
        average = sum(means.values()) / len(means)
        sd = max(round(math.sqrt(average * (1 - average)), 2), 0.1)
    else:
        # With means in the user's own units, no default could be right.
        usual = "1" if f"{role}_means" in interview.defaulted else None
        positive = partial(answers.number, low=1e-9)
        sd = interview.answer(f"{role}_sd", "  What is its sd within an arm?", usual, positive)
    margin = _margin(interview, role, kind, sd)
    if role == "safety" and not _is_rate(kind):
        outlier = _rounded(means[CONTROL] - _SIGNS[better] * _RANGE_IN_SDS * sd, sd)
        question = "  Which result is bad enough to count as an event?"
        alert = interview.answer("safety_alert", question, f"{outlier:.12g}", answers.number)
    return PlannedEndpoint(name, kind, better, means, sd, margin, alert)


def _means(
    interview: Interview, role: EndpointName, kind: str, doses: Doses, comparators: list[str]
) -> dict[str, float]:
    arms = [*doses, *comparators]

    def by_arm(text: str) -> dict[str, float]:
        read = answers.rate if _is_rate(kind) else answers.number
        given = [read(item) for item in answers.items(text)]
        if len(given) not in (2, len(doses), len(arms)):
            raise ValueError(f"expected one for each of {', '.join(arms)}; or the first and last")
        if role == "efficacy" and len(set(given[: len(doses)])) == 1:
            raise ValueError("expected the effect that you hope for; a null is simulated anyway")
        values = given if len(given) >= len(doses) else _between(role, given, doses)
        # Unless it is said, a comparator does as the top dose does.
        return dict(zip(arms, values + values[-1:] * (len(arms) - len(values)), strict=True))

    falls = {"efficacy": "lower", "safety": "higher"}[role]
    order = -1 if normalize_label(interview.given(f"{role}_better")) == falls else 1
    what, ends = ("rates", _USUAL_RATES) if _is_rate(kind) else ("means", _USUAL_MEANS)
    question = f"  Which {what} do you expect on placebo and the top dose (or on every arm)?"
    usual = ", ".join(ends[role][::order])
    return interview.answer(f"{role}_means", question, usual, by_arm)


def _between(role: EndpointName, ends: list[float], doses: Doses) -> list[float]:
    """Benefit levels off (Emax, with ED50 a third of the top dose), and harm grows evenly."""
    amounts = [dose for dose in doses.values() if dose is not None]
    if amounts != sorted(amounts) or len(amounts) < len(doses) or not amounts[-1]:
        amounts = list(range(len(doses)))  # evenly, in the order in which they are listed
    (first, last), shares = ends, [dose / amounts[-1] for dose in amounts[1:-1]]
    if role == "efficacy":
        shares = [4 * share / (1 + 3 * share) for share in shares]
    gain = last - first
    return [first, *(_rounded(first + gain * share, gain / 10) for share in shares), last]


def _better(interview: Interview, role: EndpointName, kind: str, means: list[float]) -> str:
    """Doses are expected to help efficacy and to harm safety, and a safety event is bad."""
    changes = [mean - means[0] for mean in means]
    largest = max(changes, key=abs)
    rising_is_good = largest > 0 if role == "efficacy" else largest < 0 and not _is_rate(kind)
    expected = "higher" if rising_is_good else "lower"

    def read(text: str) -> str:
        way = answers.one_of(tuple(_SIGNS), text)
        if role == "efficacy" and not any(change * _SIGNS[way] > 0 for change in changes):
            raise ValueError("by the expected means, no dose would then be better than placebo")
        return way

    usual = expected if largest or _is_rate(kind) else None
    return interview.answer(f"{role}_better", "  Is higher or lower better?", usual, read)


def _margin(interview: Interview, role: EndpointName, kind: str, sd: float) -> float:
    if role == "efficacy":
        question, usual = "  By how much must a test show a dose to beat placebo (usually 0)?", 0.0
    else:
        question = "  How much worse than placebo is still tolerable?"
        usual = 0.15 if _is_rate(kind) else _rounded(sd / 2, sd)
    return interview.answer(f"{role}_margin", question, f"{usual:g}", partial(_size, kind))


def _size(kind: str, text: str) -> float:
    return answers.rate(text) if _is_rate(kind) else answers.number(text, low=0)


def _is_rate(kind: str) -> bool:
    return ENDPOINT_TYPES[kind].is_rate


def _rounded(value: float, scale: float) -> float:
    """To the second significant digit of `scale`."""
    return round(value, 1 - math.floor(math.log10(abs(scale)))) if scale else value
