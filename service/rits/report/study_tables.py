"""A simulation's figures as tables, for its report and the terminal."""

from collections.abc import Callable, Sequence

from rits.report.exhibits import Exhibit, Table
from rits.simulation.summary import Dose, Figure, Result, Study


def _share(figure: Figure | None) -> str:
    return "–" if figure is None else figure.text(".1%").replace("% ±", " ±").removesuffix("%")


def _size(figure: Figure) -> str:
    return figure.text(".1f")


def _by_result(study: Study, columns: dict[str, Callable[[Result], str]]) -> Table:
    rows = [
        [result.label, *(cell(result) for cell in columns.values())] for result in study.results
    ]
    return Table(["Design", *columns], rows)


def _by_dose(study: Study, columns: dict[str, Callable[[Dose], str]]) -> Table:
    rows = [
        [arm if len(study.results) == 1 else f"{result.label}: {arm}"]
        + [cell(dose) for cell in columns.values()]
        for result in study.results
        for arm, dose in result.doses.items()
    ]
    return Table(["Dose", *columns], rows)


def distinct_allocations(study: Study) -> dict[str, Result]:
    """Analyses of the same trials share their allocation."""
    return {r.label.replace(f", {r.analysis}", "", 1): r for r in study.results}


def errors(study: Study) -> Table:
    return _by_result(
        study,
        {
            "Efficacy miscoverage": lambda r: _share(r.miscoverage_any),
            "Safety miscoverage": lambda r: _share(r.safety_miscoverage_any),
            "Harm flag by the stop": lambda r: _share(r.harm_by_stop),
            "Harm flag by the end": lambda r: _share(r.harm_by_end),
        },
    )


def stopping(study: Study) -> Table:
    quartiles = ("p25", "p50", "p75")
    return _by_result(
        study,
        {
            "For efficacy, %": lambda r: _share(r.stopped_efficacy),
            "For futility, %": lambda r: _share(r.stopped_futility),
            "Mean stop n": lambda r: _size(r.mean_stop_n),
            "SD of stop n": lambda r: _size(r.stop_n_sd),
            "Quartiles": lambda r: ", ".join(f"{r.stop_n_quantiles[q]:.0f}" for q in quartiles),
        },
    )


def winners(study: Study) -> Table:
    return _by_dose(
        study,
        {
            "True effect": lambda d: f"{d.true_effect:.4g}",
            "Missed, %": lambda d: _share(d.miscoverage),
            "Winner at the stop, %": lambda d: _share(d.winner),
            "Best at the end, %": lambda d: _share(d.leader_at_end),
            "Harm flag, %": lambda d: _share(d.harm_by_stop),
        },
    )


def accuracy(study: Study, moment: str) -> Table:
    def column(name: str) -> Callable[[Dose], str]:
        return lambda dose: str(getattr(getattr(dose, moment), name).text())

    return _by_dose(
        study, {"Bias": column("bias"), "RMSE": column("rmse"), "Width": column("width")}
    )


def by_allocation(study: Study, field: str) -> Table:
    figures = {label: getattr(r, field) for label, r in distinct_allocations(study).items()}
    rows = [
        [label, *map(_size if field == "participants" else Figure.text, each.values())]
        for label, each in figures.items()
    ]
    return Table(["Design", *getattr(study.results[0], field)], rows)


def all_tables(study: Study) -> Sequence[Exhibit]:
    return [
        Exhibit(
            "Trials in which any dose's interval ever misses, or flags harm (%)", errors(study)
        ),
        Exhibit("Stopping (n counts analysed participants)", stopping(study)),
        Exhibit("Each dose", winners(study)),
        Exhibit("Efficacy contrast at the stop", accuracy(study, "at_stop")),
        Exhibit("Efficacy contrast at the planned size", accuracy(study, "at_end")),
        Exhibit(
            "Participants on each arm, at the planned size", by_allocation(study, "participants")
        ),
        Exhibit("Cumulative regret, at the planned size", by_allocation(study, "regret")),
    ]
