"""A simulation's figures as tables, for its report and the terminal."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

from rits.report.exhibits import ABSENT, Table
from rits.simulation.results.summary import Accuracy, Dose, Figure, Result, Study

T = TypeVar("T")


def share(figure: Figure | None) -> str:
    return ABSENT if figure is None else figure.text(".1%").replace("% ±", " ±").removesuffix("%")


def count(figure: Figure | None) -> str:
    return ABSENT if figure is None else figure.text(".1f")


def table_of(
    corner: str, rows: Sequence[tuple[str, T]], columns: Mapping[str, Callable[[T], str]]
) -> Table:
    """Without the columns that apply to no row."""
    cells = {name: [cell(item) for _, item in rows] for name, cell in columns.items()}
    cells = {name: column for name, column in cells.items() if set(column) != {ABSENT}}
    labels = [label for label, _ in rows]
    return Table([corner, *cells], list(zip(labels, *cells.values(), strict=True)))


def labelled(studies: Sequence[Study]) -> list[tuple[str, Result]]:
    """Every result, named by what tells it from the others."""
    if len(studies) == 1:
        return [(result.label, result) for result in studies[0].results]
    one_design = len({result.label for study in studies for result in study.results}) == 1
    return [
        (study.scenario["name"] + ("" if one_design else f": {result.label}"), result)
        for study in studies
        for result in study.results
    ]


def warnings(studies: Sequence[Study]) -> Iterator[tuple[str, str]]:
    """Each once, with what it is about."""
    found = [(study.scenario["name"], text) for study in studies for text in study.warnings]
    found += [(label, text) for label, result in labelled(studies) for text in result.warnings]
    for text in dict.fromkeys(text for _, text in found):
        yield "; ".join(source for source, same in found if same == text), text


def overview(studies: Sequence[Study]) -> dict[str, Table]:
    """One row for each scenario and design."""
    rows, corner = labelled(studies), "Design" if len(studies) == 1 else "Scenario"
    conclusions: dict[str, Callable[[Result], str]] = {
        "Stop for efficacy": lambda r: share(r.stopped_efficacy),
        "Futility, early or at the end": lambda r: share(r.stopped_futility),
        "Stop for harm": lambda r: share(r.stopped_harm),
        "Ever show efficacy": lambda r: share(r.ever_efficacy),
        "Ever show a dose response": lambda r: share(_other_test(r)),
    }
    choices: dict[str, Callable[[Result], str]] = {
        "A harmful dose": lambda r: share(r.recommended_harmful),
        "An acceptable dose": lambda r: share(r.recommended_acceptable),
        "The best dose, or rightly none": lambda r: share(r.recommended_best),
    }
    errors: dict[str, Callable[[Result], str]] = {
        "For efficacy": lambda r: share(r.miscoverage_any),
        "For safety": lambda r: share(r.safety_miscoverage_any),
    }
    sizes: dict[str, Callable[[Result], str]] = {
        "Randomized": lambda r: count(r.randomized_at_stop),
        "Weeks to the last result": lambda r: count(r.weeks_to_last_result),
        "Final results at the stop": lambda r: count(r.mean_stop_n),
        "Their sd": lambda r: count(r.stop_n_sd),
        "Their quartiles": lambda r: ", ".join(
            f"{r.stop_n_quantiles[f'p{p}']:.0f}" for p in (25, 50, 75)
        ),
        "Allocated after a result, %": lambda r: share(r.allocated_after_results),
    }
    safety: dict[str, Callable[[Result], str]] = {
        "Participants on harmful doses": lambda r: count(r.on_harmful_doses),
        "Safety signal, %": lambda r: share(r.safety_signal),
        "Harm flag by the stop, %": lambda r: share(r.harm_by_stop),
        "Harm flag by the end, %": lambda r: share(r.harm_by_end),
    }
    tables = {
        "What trials recommend (% of trials)": table_of(corner, rows, choices),
        "What trials conclude (% of trials)": table_of(corner, rows, conclusions),
        "Size and duration": table_of(corner, rows, sizes),
        "Safety": table_of(corner, rows, safety),
        "Some interval excludes the true effect at some look (% of trials)": table_of(
            corner, rows, errors
        ),
    }
    return {title: table for title, table in tables.items() if len(table.header) > 1}


def _other_test(result: Result) -> Figure | None:
    """Where a dose response is the primary test, this would repeat efficacy."""
    if result.primary != "doses":
        return None
    return result.ever_dose_response or result.stopped_trend


def details(study: Study) -> dict[str, Table]:
    return {
        "The truth, against the control": truth(study),
        "Each dose (% of trials)": doses(study),
        "The estimated benefit, at the stop": accuracy(study, lambda dose: dose.at_stop),
        "The estimated benefit, at the planned size": accuracy(study, lambda dose: dose.at_end),
        "Participants on each arm, at the planned size": participants(study),
        "Regret: what participants lose in all by not having their best arm": regret(study),
    }


def truth(study: Study) -> Table:
    def effect(value: float | None) -> str:
        return ABSENT if value is None else f"{value:z.4g}"

    def verdict(dose: Dose) -> str:
        words = {
            "best": dose.is_best,
            "acceptable": dose.is_acceptable and not dose.is_best,
            "harmful": dose.is_harmful,
            "a comparator": dose.is_comparator,
        }
        return ", ".join(word for word, holds in words.items() if holds) or ABSENT

    columns: dict[str, Callable[[Dose], str]] = {
        "Efficacy": lambda dose: effect(dose.true_effect),
        "Safety": lambda dose: effect(dose.true_safety_effect),
        "It is": verdict,
    }
    return table_of("Dose", list(study.results[0].doses.items()), columns)


def doses(study: Study) -> Table:
    columns: dict[str, Callable[[Dose], str]] = {
        "Recommended": lambda dose: share(dose.recommended),
        "Most effective at a stop for efficacy": lambda dose: share(dose.winner),
        "Most effective at the end": lambda dose: share(dose.leader_at_end),
        "Interval excludes the truth": lambda dose: share(dose.miscoverage),
        "Harm flag": lambda dose: share(dose.harm_by_stop),
        "Safety signal": lambda dose: share(dose.safety_signal),
        "Closed for harm": lambda dose: share(dose.closed_for_harm),
    }
    rows = [(label, dose) for label, dose in _each_dose(study) if not dose.is_comparator]
    return table_of("Dose", rows, columns)


def accuracy(study: Study, moment: Callable[[Dose], Accuracy]) -> Table:
    columns: dict[str, Callable[[Dose], str]] = {
        "Bias": lambda dose: moment(dose).bias.text(),
        "Root mean square error": lambda dose: moment(dose).rmse.text(),
        "Interval width": lambda dose: moment(dose).width.text(),
    }
    return table_of("Dose", _each_dose(study), columns)


def participants(study: Study) -> Table:
    designs = distinct_allocations(study).items()
    rows = [[label, *map(count, result.participants.values())] for label, result in designs]
    return Table(["Design", *study.results[0].participants], rows)


def regret(study: Study) -> Table:
    designs = distinct_allocations(study).items()
    rows = [[label, *map(Figure.text, result.regret.values())] for label, result in designs]
    return Table(["Design", *study.results[0].regret], rows)


def distinct_allocations(study: Study) -> dict[str, Result]:
    """Analyses of the same trials share their allocation, unless they close different doses."""
    found: dict[str, Result] = {}
    for result in study.results:
        label = result.label.replace(f", {result.analysis}", "", 1)
        if found.setdefault(label, result).participants != result.participants:
            found[result.label] = result
    return found


def _each_dose(study: Study) -> list[tuple[str, Dose]]:
    return [
        (arm if len(study.results) == 1 else f"{result.label}: {arm}", dose)
        for result in study.results
        for arm, dose in result.doses.items()
    ]
