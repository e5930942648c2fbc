"""A design's operating characteristics, from the statistics code that the live service runs.

These names are the public API; docs/simulation.md describes them.
"""

from rits.simulation.results.summary import Figure, Result, Study
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.sources import load_scenario
from rits.simulation.sizing.find import find_size
from rits.simulation.sizing.summary import Sizing
from rits.simulation.study import simulate

__all__ = [
    "Figure",
    "Result",
    "Scenario",
    "Sizing",
    "Study",
    "find_size",
    "load_scenario",
    "simulate",
]
