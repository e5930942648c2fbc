"""A design in words, for people who do not read YAML."""

from collections.abc import Iterable, Iterator

from rits.design import Category, Covariate, Design, Endpoint
from rits.design.shapes import Shape
from rits.report.exhibits import Table, exact, sentence

Rows = Iterator[tuple[str, str]]


def design_table(design: Design) -> Table:
    rows = [*_arms(design), *_measurements(design), *_allocation(design)]
    rows += [*_monitoring(design), *_conduct(design)]
    return Table(["Part", "As designed"], [row for row in rows if row[1]], prose=True)


def _clauses(*parts: object) -> str:
    text = "; ".join(str(part) for part in parts if part)
    return text and f"{text}."


def _pairs(pairs: Iterable[tuple[str, float]]) -> str:
    return "; ".join(f"{name}: {exact(value)}" for name, value in pairs)


def _span(span: tuple[float, float]) -> str:
    return f"{exact(span[0])} to {exact(span[1])}"


def _arms(design: Design) -> Rows:
    yield "Edition", f"{design.edition}."
    yield "Planned size", f"{design.planned_size} participants."
    others = (arm + " (a comparator)" * (arm in design.comparators) for arm in design.arms[1:])
    yield "Arms", _clauses(f"{design.arms[0]} (the control)", *others)
    yield "Doses", _clauses(_pairs((design.doses or {}).items()))
    yield "Closed at the start", _clauses(*design.allocation.closed_at_start)


def _measurements(design: Design) -> Rows:
    days = (
        f"{name} on day {visit.day}" + f" ± {visit.window}" * bool(visit.window)
        for name, visit in design.visits.items()
    )
    yield "Visits", _clauses(*days)
    for name, endpoint in design.endpoints.items():
        yield name.title(), _endpoint(endpoint)
    yield "Adverse events", _clauses(*design.adverse_events)
    for covariate in design.covariates:
        yield f"Covariate: {covariate.name}", _covariate(covariate)


def _endpoint(endpoint: Endpoint) -> str:
    early = ", ".join(endpoint.visits[:-1])
    return _clauses(
        ", ".join(filter(None, (endpoint.name, endpoint.unit))),
        f"{endpoint.type}, and {endpoint.better} is better",
        endpoint.visits and f"judged at {endpoint.last_visit}",
        early and f"also measured at {early}",
        endpoint.margin and f"margin {endpoint.amount(endpoint.margin, None)}",
        endpoint.target and f"target {endpoint.amount(endpoint.target, None)}",
        endpoint.range != endpoint.bounds and f"usual range {_span(endpoint.range)}",
        f"assumed noise sd {exact(endpoint.noise_sd or 0)}",
        endpoint.onset and f"assumed onset {', '.join(f'{each:.0%}' for each in endpoint.onset)}",
        endpoint.winsorize and "winsorized to that range",
        endpoint.limits and f"accepted from {_span(endpoint.limits)}",
        endpoint.alert is not None and f"alert at {exact(endpoint.alert)}",
        endpoint.missing_as is not None and f"missing counts as {exact(endpoint.missing_as)}",
        endpoint.expected_delay_days and f"due in {exact(endpoint.expected_delay_days)} days",
    )


def _covariate(covariate: Covariate) -> str:
    default = covariate.default is not None and f"{covariate.default} if not given"
    if isinstance(covariate, Category):
        codes = ", ".join(f"{code} means {level}" for code, level in covariate.codes.items())
        return _clauses(f"One of {', '.join(covariate.levels)}", codes, default)
    return _clauses(
        f"A number, centred at {exact(covariate.center)} and scaled by {exact(covariate.scale)}",
        covariate.degree > 1 and f"powers up to {covariate.degree}",
        covariate.limits and f"accepted from {_span(covariate.limits)}",
        default,
    )


def _allocation(design: Design) -> Rows:
    options = design.allocation
    method = {
        "rits": "Thompson sampling on efficacy and safety",
        "ts": "Thompson sampling on efficacy",
        "equal": "Fixed shares",
    }[options.method]
    adaptive = options.method != "equal"
    allocation = _clauses(
        f"{method} ({options.method})",
        adaptive and f"after a burn-in of {design.burn_in} participants",
        adaptive and f"with the {options.model} model",
        adaptive and options.update_every > 1 and f"updated every {options.update_every}",
    )
    yield "Allocation", allocation
    if design.safety:
        weights = exact(options.weight), exact(1 - options.weight)
        yield "Utility", "Efficacy has weight {}, and safety {}.".format(*weights)
    if adaptive:
        floors = (float(f"{floor:.3g}") for floor in design.floors)
        yield "Least propensity", _clauses(_pairs(zip(design.arms, floors, strict=True)))
    if adaptive and options.traits.uses_priors:
        yield "Prior", _clauses(*_priors(design))
    yield "Ratio", _clauses(_pairs((options.ratio or {}).items()))
    if blocks := options.blocks:
        sizes = ", ".join(str(size * sum(design.ratio)) for size in blocks.sizes)
        yield "Blocks", _clauses(f"Of size {sizes}", *(f"within {each}" for each in blocks.strata))


def _priors(design: Design) -> Iterator[str]:
    yield f"Sd {exact(design.allocation.prior_sd)} on the score scale"
    for arm, priors in design.allocation.priors.items():
        for name, prior in priors.items():
            yield f"{name} on {arm} has mean {prior.mean}" + f" and sd {prior.sd}" * bool(prior.sd)


def _monitoring(design: Design) -> Rows:
    options, method = design.monitoring, design.monitoring.traits
    primary = {"doses": "each dose's interval", "trend": "the trend", "shapes": "the shapes test"}
    futility = f"futility below a {exact(100 * design.futility_chance)}% chance of success"
    monitoring = _clauses(
        f"Method {options.method}, at alpha {exact(options.alpha)}",
        f"first look at {options.first_look} {'final ' * design.has_visits}results",
        method.bounded and design.has_final_look and "most of alpha is kept for the final look",
        method.tests_dose_response and f"flags follow {primary[options.primary]}",
        method.predicts and futility,
        method.uses_ridge and f"ridge {exact(options.ridge)}",
    )
    yield "Monitoring", monitoring
    if method.tests_dose_response and design.has_shapes_test:
        yield "Shapes", _clauses(*map(shape_name, design.shapes))


def shape_name(shape: Shape) -> str:
    if shape.emax is not None:
        return f"Emax (ED50 {exact(shape.emax)})"
    if shape.sigmoid_emax is not None:
        return "Sigmoid Emax (ED50 {}, Hill {})".format(*map(exact, shape.sigmoid_emax))
    return sentence(shape.label.replace("(", " (δ "))


def _conduct(design: Design) -> Rows:
    yield "Results", "Sites may enter their own." * design.site_entry
    yield "Sites", "Only registered sites may randomize." * (design.sites == "registered")
    yield "Participant ids", design.participant_id_pattern or ""
    if (supply := design.supply) and supply.kits:
        resupply = f"under {supply.resupply.below} of an arm is refilled to {supply.resupply.up_to}"
        kits = _clauses(
            f"Used until {supply.min_days_to_expiry} days from expiry",
            supply.visits and f"given at randomization, {', '.join(supply.visits)}",
            resupply,
            supply.lead_days is not None and f"a shipment takes {supply.lead_days} days",
        )
        yield "Kits", kits
    yield "Missing-data codes", ", ".join(design.missing_codes)
    yield "Propensities", f"{'Shown' if design.disclose_propensities else 'Not shown'} to irt keys."
