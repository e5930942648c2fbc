"""A design's operating characteristics, from the statistics code that the live service runs.

These names are the public API; docs/simulation.md describes them.
"""

from rits.simulation.scenario import Scenario
from rits.simulation.size_summary import Sizing
from rits.simulation.sizing import find_size
from rits.simulation.sources import load_scenario
from rits.simulation.study import simulate
from rits.simulation.summary import Figure, Result, Study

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
