"""The questions, and the trial that their answers describe."""

import math
from dataclasses import dataclass
from functools import partial

from rits.cli.init import answers, arms
from rits.cli.init.endpoints import PlannedEndpoint, ask_efficacy, ask_safety
from rits.cli.init.interview import Interview
from rits.design.values import number_or_none


@dataclass(frozen=True)
class Plan:
    name: str
    doses: arms.Doses
    comparators: list[str]
    efficacy: PlannedEndpoint
    safety: PlannedEndpoint | None
    per_week: float
    weeks: float
    early_weeks: list[float]
    size: int
    kits: bool
    test: bool

    @property
    def arms(self) -> list[str]:
        return [*self.doses, *self.comparators]

    @property
    def numbered(self) -> dict[str, float]:
        return {arm: dose for arm, dose in self.doses.items() if dose is not None}

    @property
    def visits(self) -> dict[str, dict[str, int]]:
        """The schedule. A trial with no early visit needs none."""
        weeks = [*self.early_weeks, self.weeks] if self.early_weeks else []
        return {
            f"week {week:g}": {"day": round(7 * week), "window": min(7, math.ceil(week))}
            for week in weeks
        }

    def visits_of(self, endpoint: PlannedEndpoint) -> list[str]:
        """Whether someone has had a side effect is one result, known at the end."""
        is_once = endpoint is self.safety and endpoint.is_rate
        return list(self.visits)[-1:] if is_once else list(self.visits)

    @property
    def onset(self) -> list[float]:
        return [round(math.sqrt(week / self.weeks), 2) for week in (*self.early_weeks, self.weeks)]

    @property
    def overdue_days(self) -> int:
        return math.ceil(7 * self.weeks) + 14


def make_plan(interview: Interview, test: bool) -> Plan:
    answer = interview.answer
    name = answer("name", "What is the trial called?", "New trial", answers.label)
    doses = answer("doses", "Which doses, besides placebo?", "10, 30, 50 mg", arms.doses)
    question = "Which other drugs are there as active comparators?"
    comparators = answer("comparators", question, "none", partial(arms.comparators, doses))
    efficacy = ask_efficacy(interview, doses, comparators)
    safety = ask_safety(interview, doses, comparators)
    accrual = partial(answers.number, low=0.001, high=1e6)
    per_week = answer("per_week", "How many are randomized in a week?", "5", accrual)
    weeks, early = _follow_up(interview)
    question, count = "How many participants, until `rits size` has told you?", len(efficacy.means)
    size = answer("size", question, str(50 * count), partial(answers.whole, low=count))
    kits = interview.confirm("kits", "Will rits hand out numbered kits at sites?")
    return Plan(
        name, doses, comparators, efficacy, safety, per_week, weeks, early, size, kits, test
    )


def _follow_up(interview: Interview) -> tuple[float, list[float]]:
    """The week of the final results, and those of the visits before it."""
    last_visit = number_or_none(interview.given("visits").split(",")[-1])
    question = "How many weeks after that are their final results in?"
    read = partial(answers.number, low=0, high=5000)
    weeks = interview.answer("weeks", question, f"{min(abs(last_visit or 4), 5000):g}", read)
    early = sorted({math.floor(weeks * share) for share in (0.25, 0.5)} - {0})
    usual = ", ".join(map(str, early)) or "none"
    question = "In which earlier weeks are they measured too?"
    return weeks, interview.answer("visits", question, usual, partial(answers.early_weeks, weeks))
