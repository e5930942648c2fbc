"""A result as it is analysed, for allocation and monitoring, live and simulated.

A final result that is declared missing counts as the endpoint's `missing_as`, if it has one.
`Endpoint.score` then puts the value on the score scale, and winsorizes it if the design says so.
`Endpoint.is_event` judges it before that. An event at any visit counts, once for each participant.
"""

from typing import TypeGuard

import numpy as np

from rits.design import Endpoint
from rits.stats.arrays import Bools, Floats


def values(endpoint: Endpoint, recorded: Floats, final_missing: Bools) -> Floats:
    """In the endpoint's own units, (..., visits), with NaN where there is none.

    `recorded` has that shape too, and `final_missing`, (...), is for the last visit.
    """
    if endpoint.missing_as is None:
        return recorded
    filled = recorded.copy()
    filled[..., -1] = np.where(final_missing, endpoint.missing_as, recorded[..., -1])
    return filled


def has_events(safety: Endpoint | None) -> TypeGuard[Endpoint]:
    """Whether a result of this safety endpoint can be an event."""
    return safety is not None and safety.event_level is not None
