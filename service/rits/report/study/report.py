"""The simulation report for a protocol: one design or several, under one scenario or several."""

from collections.abc import Iterator, Sequence
from typing import Any

from markupsafe import Markup

from rits.design import Design, parse_design
from rits.design.document import write_yaml
from rits.report.design_table import design_table
from rits.report.drawing import abreast, legend
from rits.report.exhibits import Exhibit, Section, Table, exact
from rits.report.render import render
from rits.report.study import plots as study_plots
from rits.report.study import tables as study_tables
from rits.report.study.findings import finding
from rits.report.study.plots import Line
from rits.simulation.results.examples import Example
from rits.simulation.results.summary import Result, Study


def study_report(studies: Sequence[Study]) -> str:
    studies = sorted(studies, key=lambda study: -_harm(study))
    overview = [Exhibit(title, table) for title, table in study_tables.overview(studies).items()]
    return render(
        "study/study.html",
        first=studies[0],
        findings=[(study.scenario["name"], finding(study)) for study in studies],
        warnings=list(study_tables.warnings(studies)),
        overview=Section("overview", "Operating characteristics", overview),
        designs=Section("design", "The design", list(_designs(studies))),
        scenarios=[_scenario(number, study) for number, study in enumerate(studies, start=1)],
        documents=[write_yaml(study.scenario) for study in studies],
    )


def _harm(study: Study) -> float:
    """The scenario in which a harmful dose is most often recommended comes first."""
    harmful = study.results[0].recommended_harmful
    return (harmful.value if harmful else 0) or 0


def _is_null(study: Study) -> bool:
    return bool(study.scenario.get("no_effect"))


def _designs(studies: Sequence[Study]) -> Iterator[Exhibit]:
    names: dict[str, list[str]] = {}
    tables = {}
    for study in studies:
        table = design_table(parse_design(study.scenario["design"]))
        tables[key := repr(table)] = table
        names.setdefault(key, []).append(study.scenario["name"])
    note = "A row above that names another allocation, analysis or option differs in that alone."
    note *= len(studies[0].results) > 1
    for key, table in tables.items():
        yield Exhibit(f"In {', '.join(names[key])}" if len(tables) > 1 else "", table, note)


def _scenario(number: int, study: Study) -> Section:
    results, design = study.results, parse_design(study.scenario["design"])
    each_result = legend([result.label for result in results], 1) if len(results) > 1 else []
    allocations = study_tables.distinct_allocations(study)
    each_design = legend(list(allocations), 1) if len(allocations) > 1 else []
    tables = study_tables.details(study)
    exhibits = [
        Exhibit("How the trial runs", _assumptions(study.scenario, design)),
        *(Exhibit(title, table) for title, table in tables.items()),
        Exhibit("Over the course of the trial", plot=_course(results), legend=each_result),
        Exhibit("Regret", plot=_regret(list(allocations.values())), legend=each_design),
        _examples(results[0], design, timed="calendar" in study.scenario),
    ]
    if _is_null(study):  # with nothing to find, only its errors and its examples say anything
        exhibits = [exhibits[0], *exhibits[-3::2]]
    return Section(f"scenario-{number}", f"Scenario: {study.scenario['name']}", exhibits)


def _assumptions(scenario: dict[str, Any], design: Design) -> Table:
    calendar = scenario.get("calendar", {})
    source = "Resampled from a past trial." if "past" in scenario else "Drawn from stated means."
    if scenario.get("no_effect"):
        source += " Every dose acts as the control does."
    if weeks := calendar.get("look_every_weeks"):
        looks = f"Every {exact(weeks)} weeks."
    else:
        looks = f"Every {scenario['look_every']} final efficacy results, from the first look."
    changes = [f"{arm} opens after {n}." for arm, n in scenario.get("open_after", {}).items()]
    changes += [f"{arm} closes after {n}." for arm, n in scenario.get("close_after", {}).items()]
    changes += ["A dose closes when it is flagged for harm."] * ("close_on_harm" in scenario)
    rows = [
        ("Participants", source),
        ("Timing", _timing(scenario, design)),
        ("Dropout", _dropout(scenario["dropout"])),
        ("Looks", looks),
        ("Doses", " ".join(changes) or "None opens or closes during the trial."),
    ]
    return Table(["Part", "As simulated"], rows, prose=True)


def _dropout(dropout: float | dict[str, float]) -> str:
    rates = dropout if isinstance(dropout, dict) else {"every arm": dropout}
    if "per_visit" in rates:
        return (
            f"{exact(100 * rates['per_visit'])}% leave after a visit whose result equals the "
            f"control's mean. The log odds fall by {exact(rates['slope'])} for each sd better."
        )
    shares = "; ".join(f"{exact(100 * rate)}% on {arm}" for arm, rate in rates.items())
    return f"No final result for {shares}." if any(rates.values()) else "None."


def _timing(scenario: dict[str, Any], design: Design) -> str:
    if not (calendar := scenario.get("calendar")):
        delay = scenario["delay"]
        lag = delay if isinstance(delay, int) else "a random number of"
        return f"Final results come {lag} participants after randomization."
    text = f"{exact(calendar['per_week'])} enter a week"
    text += f", after a ramp of {exact(calendar['ramp_weeks'])} weeks" * bool(
        calendar["ramp_weeks"]
    )
    for name in design.endpoints:
        if days := design.days(name):
            text += f". {name.capitalize()} is measured on day {', '.join(map(str, days))}"
        elif (weeks := calendar.get(f"{name}_weeks")) is not None:
            text += f". {name.capitalize()} is known after {exact(weeks)} weeks"
    return text + "."


def _course(results: Sequence[Result]) -> Markup:
    def by_look(name: str, dose: str | None = None) -> list[Line]:
        curves = [(result.curves.n, getattr(result.curves, name)) for result in results]
        return [(n, curve if dose is None else curve[dose]) for n, curve in curves]

    alphas = {result.alpha for result in results}
    plots = [
        study_plots.shares("Trials that have stopped", by_look("stopped")),
        study_plots.shares("An interval has excluded the truth", by_look("miscoverage"), alphas),
    ]
    doses = {arm: dose for arm, dose in results[0].doses.items() if not dose.is_comparator}
    for dose in doses if any(each.works for each in doses.values()) else []:
        plots.append(study_plots.shares(f"{dose} has the best estimate", by_look("leader", dose)))
        plots.append(study_plots.amounts(f"Mean interval width: {dose}", by_look("width", dose)))
    return abreast(plots)


def _regret(results: Sequence[Result]) -> Markup:
    name = next(iter(results[0].regret))
    curves = [result.curves.regret[name] for result in results]
    lines = [(range(1, len(curve) + 1), curve) for curve in curves]
    return study_plots.amounts(f"Cumulative {name} regret", lines, "Participants randomized")


def _examples(result: Result, design: Design, timed: bool) -> Exhibit:
    trials = [(f"Trial {number}", trial) for number, trial in enumerate(result.examples, start=1)]
    columns = {
        "Stops": _outcome,
        "Week": lambda trial: f"{trial.stop_time:.0f}" if timed else "–",
        "Recommends": lambda trial: trial.recommended or "no dose",
        "Randomized by then, by arm": lambda trial: ", ".join(map(str, trial.randomized)),
    }
    plots = [study_plots.example_trial(f"{n} stops {_outcome(t)}", t, design) for n, t in trials]
    return Exhibit(
        "Example trials",
        study_tables.table_of("Trial", trials, columns),
        f"The first that were simulated ({result.label}): each dose's efficacy against "
        f"{design.arms[0]}, with its interval. The dashed line is what a dose must beat, and the "
        "upright line is the stop.",
        abreast(plots),
        legend(design.arms[1:], 1),
    )


def _outcome(trial: Example) -> str:
    return f"for {trial.reason} at {trial.stop_n}" if trial.reason else "at its planned size"
