"""The questions, and the trial that their answers describe."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from rits.cli.init import answers
from rits.cli.init.interview import Interview
from rits.design import EndpointName
from rits.design.values import normalize_label

_TYPES = ("continuous", "binary")
_SIGNS = {"higher": 1, "lower": -1}
_RANGE_IN_SDS = 3  # beyond the expected means, so that winsorizing touches only outliers

# The control's mean and the top dose's, where it is the higher.
_USUAL_MEANS = {
    ("efficacy", "continuous"): ("0", "0.7"),
    ("efficacy", "binary"): ("0.2", "0.5"),
    ("safety", "continuous"): ("0", "0.3"),
    ("safety", "binary"): ("0.1", "0.2"),
}


@dataclass(frozen=True)
class PlannedEndpoint:
    name: str
    type: str
    better: str
    means: dict[str, float]  # by arm
    sd: float
    margin: float
    alert: float | None

    @property
    def range(self) -> tuple[float, float]:
        reach, means = _RANGE_IN_SDS * self.sd, self.means.values()
        return _rounded(min(means) - reach, self.sd), _rounded(max(means) + reach, self.sd)


@dataclass(frozen=True)
class Plan:
    name: str
    doses: dict[str, float]  # by arm, the control first
    efficacy: PlannedEndpoint
    safety: PlannedEndpoint | None
    per_week: float
    weeks: float
    size: int
    kits: bool
    test: bool

    @property
    def floors(self) -> dict[str, float]:
        control, *doses = self.doses
        return {control: 0.25} | dict.fromkeys(doses, min(0.1, round(0.5 / len(doses), 3)))

    @property
    def first_look(self) -> int:
        return min(20 * len(self.doses), self.size)

    @property
    def overdue_days(self) -> int:
        return math.ceil(7 * self.weeks) + 14


def make_plan(interview: Interview, test: bool) -> Plan:
    answer = interview.answer
    name = answer("name", "What is the trial called?", "New trial", answers.label)
    doses = answer("doses", "Which doses, besides placebo?", "10, 30, 50 mg", answers.doses)
    efficacy = _endpoint(interview, "efficacy", _type(interview, "efficacy"), doses)
    if (kind := _type(interview, "safety")) == "none":
        details = ("name", "means", "sd", "better", "margin", "alert")
        interview.refuse([f"safety_{each}" for each in details], "there is no safety endpoint")
    safety = None if kind == "none" else _endpoint(interview, "safety", kind, doses)
    accrual = partial(answers.number, low=0.001, high=1e6)
    per_week = answer("per_week", "How many are randomized in a week?", "5", accrual)
    follow_up = partial(answers.number, low=0, high=5000)
    weeks = answer("weeks", "How many weeks after that are their results in?", "4", follow_up)
    question = "How many participants, until `rits size` has told you?"
    size = answer("size", question, str(50 * len(doses)), partial(answers.whole, low=len(doses)))
    kits = interview.confirm("kits", "Will rits hand out numbered kits at sites?")
    return Plan(name, doses, efficacy, safety, per_week, weeks, size, kits, test)


def _type(interview: Interview, role: EndpointName) -> str:
    choices = _TYPES if role == "efficacy" else ("binary", "continuous", "none")
    question = f"Is the {role} endpoint {', '.join(choices[:-1])} or {choices[-1]}?"
    return interview.answer(role, question, choices[0], partial(answers.one_of, choices))


def _endpoint(
    interview: Interview, role: EndpointName, kind: str, doses: dict[str, float]
) -> PlannedEndpoint:
    name = interview.answer(f"{role}_name", "  What is it called?", role.title(), answers.label)
    means = _means(interview, role, kind, doses)
    better, alert = _better(interview, role, kind, means), None
    if kind == "binary":
        interview.refuse([f"{role}_sd", f"{role}_alert"], "it is only for a continuous endpoint")
        average = sum(means.values()) / len(means)
        sd = max(round(math.sqrt(average * (1 - average)), 2), 0.1)
    else:
        # With means in the user's own units, no default could be right.
        usual = "1" if f"{role}_means" in interview.defaulted else None
        positive = partial(answers.number, low=1e-9)
        sd = interview.answer(f"{role}_sd", "  What is its sd within an arm?", usual, positive)
    margin = _margin(interview, role, kind, sd)
    if role == "safety" and kind == "continuous":
        outlier = _rounded(means["placebo"] - _SIGNS[better] * _RANGE_IN_SDS * sd, sd)
        question = "  Which result is bad enough to count as an event?"
        alert = interview.answer("safety_alert", question, f"{outlier:.12g}", answers.number)
    return PlannedEndpoint(name, kind, better, means, sd, margin, alert)


def _means(
    interview: Interview, role: EndpointName, kind: str, doses: dict[str, float]
) -> dict[str, float]:
    read: Callable[[str], float] = answers.rate if kind == "binary" else answers.number

    def by_arm(text: str) -> dict[str, float]:
        given = [read(item) for item in answers.items(text)]
        if len(given) not in (2, len(doses)):
            raise ValueError(f"expected one for each of {', '.join(doses)}; or the first and last")
        if role == "efficacy" and len(set(given)) == 1:
            raise ValueError("expected the effect that you hope for; a null is simulated anyway")
        values = given if len(given) == len(doses) else _between(role, given, list(doses.values()))
        return dict(zip(doses, values, strict=True))

    falls = {"efficacy": "lower", "safety": "higher"}[role]
    order = -1 if normalize_label(interview.given(f"{role}_better")) == falls else 1
    what = "rates" if kind == "binary" else "means"
    question = f"  Which {what} do you expect on placebo and the top dose (or on every arm)?"
    usual = ", ".join(_USUAL_MEANS[role, kind][::order])
    return interview.answer(f"{role}_means", question, usual, by_arm)


def _between(role: EndpointName, ends: list[float], doses: list[float]) -> list[float]:
    """Benefit levels off (Emax, with ED50 a third of the top dose), and harm grows evenly."""
    (first, last), shares = ends, [dose / doses[-1] for dose in doses[1:-1]]
    if role == "efficacy":
        shares = [4 * share / (1 + 3 * share) for share in shares]
    gain = last - first
    return [first, *(_rounded(first + gain * share, gain / 10) for share in shares), last]


def _better(interview: Interview, role: EndpointName, kind: str, means: dict[str, float]) -> str:
    """Doses are expected to help efficacy and to harm safety, and a safety event is bad."""
    changes = [mean - means["placebo"] for mean in means.values()]
    largest = max(changes, key=abs)
    rising_is_good = largest > 0 if role == "efficacy" else largest < 0 and kind != "binary"
    expected = "higher" if rising_is_good else "lower"

    def read(text: str) -> str:
        way = answers.one_of(tuple(_SIGNS), text)
        if role == "efficacy" and not any(change * _SIGNS[way] > 0 for change in changes):
            raise ValueError("by the expected means, no dose would then be better than placebo")
        return way

    usual = expected if largest or kind == "binary" else None
    return interview.answer(f"{role}_better", "  Is higher or lower better?", usual, read)


def _margin(interview: Interview, role: EndpointName, kind: str, sd: float) -> float:
    read = answers.rate if kind == "binary" else partial(answers.number, low=0)
    if role == "efficacy":
        question, usual = "  By how much must a dose be shown to beat placebo?", 0.0
    else:
        question = "  How much worse than placebo is still tolerable?"
        usual = 0.15 if kind == "binary" else _rounded(sd / 2, sd)
    return interview.answer(f"{role}_margin", question, f"{usual:g}", read)


def _rounded(value: float, scale: float) -> float:
    """To the second significant digit of `scale`."""
    return round(value, 1 - math.floor(math.log10(abs(scale)))) if scale else value
