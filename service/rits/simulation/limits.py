"""The most that a study may ask for, checked before any work starts."""

from rits.errors import Invalid
from rits.simulation.engine.analyses import ANALYSES, Analysis, AnalysisName
from rits.simulation.scenario.document import Scenario

MOST_TRIALS = 10_000_000  # over all of a study's designs
MOST_DESIGNS = 1000
LARGEST_SIZE = 100_000
MOST_LOOKS = 100_000
# Of looks × participants in one trial, where each look is worked out afresh. Either takes a minute.
_MOST_REFITTED = 1_000_000_000
_MOST_MODELLED = 100_000_000


def check_options(trials: int, seed: int, jobs: int, designs: int = 1) -> None:
    most = MOST_TRIALS // designs
    ample = f"at most {most:,}; 10,000 give any share to within half a point (one standard error)"
    for name, value, holds, expected in (
        ("trials", trials, trials >= 1, "1 or more"),
        ("trials", trials, trials <= most, ample),
        ("seed", seed, seed >= 0, "0 or more"),
        ("jobs", jobs, jobs >= 1 or jobs == -1, "1 or more, or -1 for every core"),
    ):
        if not holds:
            raise Invalid.at(name, f"expected {expected}", value)


def check_design_count(count: int) -> None:
    if count > MOST_DESIGNS:
        message = f"this makes {count:,} designs, and at most {MOST_DESIGNS:,} can be simulated"
        raise Invalid.at("sweep", f"{message}; give fewer values, or sweep one option at a time")


def check_work(scenario: Scenario, name: AnalysisName) -> None:
    size, analysis = scenario.design.planned_size, ANALYSES[name]
    if size > LARGEST_SIZE:
        message = f"at most {LARGEST_SIZE:,} can be simulated; try fewer, as with --sweep size=1000"
        raise Invalid.at("planned_size", message, size)
    if analysis.is_fixed:
        return
    looks, field, every = _looks(scenario, analysis)
    if looks > (most := _most_looks(scenario, analysis)):
        enough = int(every * looks / (most - 1)) + 1
        raise Invalid.at(
            field,
            f"{name} can look at a trial of {size:,} at most {most:,} times, not {looks:,.0f}; "
            f"set it to {enough} or more, or give --look-every",
            every,
        )


def _looks(scenario: Scenario, analysis: Analysis) -> tuple[float, str, float]:
    """About how many there are in one trial, the key that sets that, and its value."""
    if (calendar := scenario.calendar) and (weeks := calendar.look_every_weeks):
        follow_up = max(scenario.follow_up(name)[-1] for name in scenario.design.endpoints)
        length = scenario.design.planned_size / calendar.per_week + calendar.ramp_weeks + follow_up
        return length / weeks, "calendar.look_every_weeks", weeks
    return len(analysis.schedule(scenario)), "look_every", scenario.look_every


def _most_looks(scenario: Scenario, analysis: Analysis) -> int:
    design = scenario.design
    if analysis.traits.uses_visits:  # and so refits its model at each look
        return min(MOST_LOOKS, _MOST_MODELLED // design.planned_size)
    in_order = isinstance(scenario.delay, int) and not scenario.calendar
    if in_order and not scenario.dropout and not scenario.changes_arms:
        return MOST_LOOKS  # each look only adds to the sums of the one before
    return min(MOST_LOOKS, _MOST_REFITTED // design.planned_size)
