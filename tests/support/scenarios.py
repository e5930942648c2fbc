"""Scenarios for the simulator's tests."""

from rits.design.document import read_document
from rits.simulation import load_scenario, simulate
from rits.simulation.engine.analyses import ANALYSES
from rits.simulation.engine.committee import conduct
from rits.simulation.scenario.built_in import BUILT_IN, built_in
from rits.simulation.study import world_of
from tests.support.designs import ROOT

ARMS = ("placebo", "low", "medium", "high")
CALENDAR = {"per_week": 5, "efficacy_weeks": 6, "safety_weeks": 2}


def merged(document, changes):
    """Mappings are merged, at any depth. None removes a key."""
    both = [key for key in changes if isinstance(document.get(key), dict)]
    both = [key for key in both if isinstance(changes[key], dict)]
    document = document | changes | {key: merged(document[key], changes[key]) for key in both}
    return {key: value for key, value in document.items() if value is not None}


def scenario_document(name, noise_sd=None, **changes):
    """A built-in scenario, or one of the examples."""
    if name in BUILT_IN:
        return merged(built_in(name, noise_sd), changes)
    [path] = (ROOT / "examples").rglob(f"{name}.yaml")
    return merged(read_document(path.read_bytes()), changes)


def in_edition_1(name, **changes):
    """The document of an example that has no visits, as it was before edition 2."""
    design = {"edition": None, "planned_size": 200, "monitoring": {"method": "horizon"}}
    return merged(scenario_document(name, design=design), changes)


def scenario(name, **changes):
    return load_scenario(scenario_document(name, **changes))


def result_of(scenario, trials=40, **options):
    [result] = simulate(scenario, trials=trials, jobs=1, **options).results
    return result


def trials_of(scenario, count, seed=0):
    method = ANALYSES[scenario.design.monitoring.method]
    return conduct(scenario, world_of(scenario), method, seed, range(count))
