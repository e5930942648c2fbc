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
from rits.report.study.plots import Line
from rits.simulation.results.examples import Example
from rits.simulation.results.summary import Result, Study


def study_report(studies: Sequence[Study]) -> str:
    studies = sorted(studies, key=lambda study: not _is_null(study))
    overview = [Exhibit(title, table) for title, table in study_tables.overview(studies).items()]
    return render(
        "study/study.html",
        first=studies[0],
        findings=[_finding(study) for study in studies],
        warnings=list(study_tables.warnings(studies)),
        overview=Section("overview", "Operating characteristics", overview),
        designs=Section("design", "The design", list(_designs(studies))),
        scenarios=[_scenario(number, study) for number, study in enumerate(studies, start=1)],
        documents=[write_yaml(study.scenario) for study in studies],
    )


def _is_null(study: Study) -> bool:
    return bool(study.scenario.get("no_effect"))


def _finding(study: Study) -> tuple[str, str]:
    """For the first design: the scenario's name, and its main figures in a sentence."""
    result = study.results[0]
    rate, overruled = result.stopped_efficacy.text(".1%"), result.ever_efficacy.text(".1%")
    works = any(dose.works for dose in result.doses.values())
    sentence = f"{'Power' if works else 'The false-positive rate'} is {rate} "
    sentence += f"in {study.trials} trials, or {overruled} if futility flags are overruled. "
    sentence += f"A trial randomizes {result.randomized_at_stop.value:.0f} on average"
    if result.weeks_to_stop:
        sentence += f" and stops after {result.weeks_to_stop.value:.0f} weeks"
    if best := [arm for arm, dose in result.doses.items() if dose.is_best]:
        right = result.recommended_best.value
        sentence += f". The best dose ({' or '.join(best)}) is recommended in {right:.0%} of trials"
    return study.scenario["name"], sentence + "."


def _designs(studies: Sequence[Study]) -> Iterator[Exhibit]:
    names: dict[str, list[str]] = {}
    tables = {}
    for study in studies:
        table = design_table(parse_design(study.scenario["design"]))
        tables[key := repr(table)] = table
        names.setdefault(key, []).append(study.scenario["name"])
    note = "A row above that names another allocation, analysis or option differs in that alone."
    for key, table in tables.items():
        yield Exhibit(f"In {', '.join(names[key])}" if len(tables) > 1 else "", table, note)


def _scenario(number: int, study: Study) -> Section:
    results, design = study.results, parse_design(study.scenario["design"])
    each_result = legend([result.label for result in results], 1) if len(results) > 1 else []
    allocations = study_tables.distinct_allocations(study)
    each_design = legend(list(allocations), 1) if len(allocations) > 1 else []
    tables = study_tables.details(study)
    exhibits = [
        Exhibit("How the trial runs", _assumptions(study.scenario)),
        *(Exhibit(title, table) for title, table in tables.items()),
        Exhibit("Over the course of the trial", plot=_course(results), legend=each_result),
        Exhibit("Regret", plot=_regret(list(allocations.values())), legend=each_design),
        _examples(results[0], design, timed="calendar" in study.scenario),
    ]
    if _is_null(study):  # with nothing to find, only its errors and its examples say anything
        exhibits = [exhibits[0], *exhibits[-3::2]]
    return Section(f"scenario-{number}", f"Scenario: {study.scenario['name']}", exhibits)


def _assumptions(scenario: dict[str, Any]) -> Table:
    calendar, dropout = scenario.get("calendar", {}), scenario["dropout"]
    source = "Resampled from a past trial." if "past" in scenario else "Drawn from stated means."
    if scenario.get("no_effect"):
        source += " Every dose acts as the control does."
    if weeks := calendar.get("look_every_weeks"):
        looks = f"Every {exact(weeks)} weeks."
    else:
        looks = f"Every {scenario['look_every']} efficacy results, from the first look."
    rates = dropout if isinstance(dropout, dict) else {"every arm": dropout}
    changes = [f"{arm} opens after {n}." for arm, n in scenario.get("open_after", {}).items()]
    changes += [f"{arm} closes after {n}." for arm, n in scenario.get("close_after", {}).items()]
    changes += ["A dose closes when it is flagged for harm."] * ("close_on_harm" in scenario)
    rows = [
        ("Participants", source),
        ("Timing", _timing(scenario)),
        ("Dropout", "; ".join(f"{exact(100 * x)}% on {arm}" for arm, x in rates.items()) + "."),
        ("Looks", looks),
        ("Doses", " ".join(changes) or "None opens or closes during the trial."),
    ]
    return Table(["Part", "As simulated"], rows, prose=True)


def _timing(scenario: dict[str, Any]) -> str:
    if not (calendar := scenario.get("calendar")):
        delay = scenario["delay"]
        lag = delay if isinstance(delay, int) else "a random number of"
        return f"Results come {lag} participants after randomization."
    ramp, efficacy = calendar["ramp_weeks"], calendar["efficacy_weeks"]
    text = f"{exact(calendar['per_week'])} enter a week"
    text += f", after a ramp of {exact(ramp)} weeks" * bool(ramp)
    text += f". Efficacy is known after {exact(efficacy)} weeks"
    if "safety_weeks" in calendar:
        text += f", and safety after {exact(calendar['safety_weeks'])}"
    return text + "."


def _course(results: Sequence[Result]) -> Markup:
    def by_look(name: str, dose: str | None = None) -> list[Line]:
        curves = [(result.curves.n, getattr(result.curves, name)) for result in results]
        return [(n, curve if dose is None else curve[dose]) for n, curve in curves]

    alphas = {result.alpha for result in results}
    plots = [
        study_plots.shares("Trials that have stopped", by_look("stopped")),
        study_plots.shares("Efficacy miscoverage (dashed: alpha)", by_look("miscoverage"), alphas),
    ]
    for dose in results[0].doses if any(d.works for d in results[0].doses.values()) else []:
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
        "Randomized, by arm": lambda trial: ", ".join(map(str, trial.randomized)),
    }
    plots = [study_plots.example_trial(f"{n} stops {_outcome(t)}", t, design) for n, t in trials]
    return Exhibit(
        "Example trials",
        study_tables.table_of("Trial", trials, columns),
        f"The first that were simulated ({result.label}): each dose's efficacy against "
        f"{design.arms[0]}, with its interval. The dashed line is the margin, and the upright "
        "line is the stop.",
        abreast(plots),
        legend(design.arms[1:], 1),
    )


def _outcome(trial: Example) -> str:
    return f"for {trial.reason} at {trial.stop_n}" if trial.reason else "at its planned size"
