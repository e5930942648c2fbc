"""What the example's sites and depot do, day by day."""

from collections.abc import Mapping, Sequence
from typing import Any

from rits.design import Design, EndpointName
from rits.schemas.participants import Allocation
from rits.store.database import Database
from rits.trial.commands.adverse_events import report_adverse_event
from rits.trial.commands.corrections import set_disposition
from rits.trial.commands.dispense import dispense
from rits.trial.commands.kit_marks import mark_kits
from rits.trial.commands.randomize import randomize
from rits.trial.commands.results import record_results
from rits.trial.commands.shipments import receive, ship
from rits.trial.domain.roles import Caller
from rits.trial.domain.schedule import scheduled_visits
from rits.trial.queries.kits import stock


class Sites:
    """A rehearsal calls it as it would a client. Each result stands for a visit to the site."""

    def __init__(self, database: Database, design: Design, irt: Caller, supply: Caller) -> None:
        self._design, self._irt, self._supply = design, (database, irt), (database, supply)
        self._in_use: dict[str, str] = {}  # each participant's kit
        self._brought_back: list[str] = []
        self.behind: str | None = None  # a site that holds no visits

    def randomize(self, participant_id: str, covariates: Any, *, site: str) -> Allocation:
        # People record an age of 54, where the simulator has 53.56479764.
        rounded = {k: round(v) if isinstance(v, float) else v for k, v in covariates.items()}
        made, _ = randomize(*self._irt, participant_id, rounded, site)
        self._in_use[participant_id] = str(made.kit)
        return made

    def adverse_event(self, participant_id: str, event: str) -> None:
        report_adverse_event(*self._irt, participant_id, event)

    def outcome(
        self,
        participant_id: str,
        *,
        visit: str | None,
        missing: Sequence[EndpointName] = (),
        reason: str | None = None,
        **values: float,
    ) -> None:
        if participant_id.partition("-")[0] == self.behind:
            return
        given: Mapping[EndpointName, object] = {
            name: round(values[name]) for name in self._design.endpoints if name in values
        }
        record_results(*self._irt, participant_id, given, missing, reason, visit=visit)
        if reason:
            set_disposition(*self._irt, participant_id, "withdrawn", reason)
            return
        self._brought_back.append(self._in_use.pop(participant_id))
        if visit in scheduled_visits(self._design):
            self._in_use[participant_id] = dispense(*self._irt, participant_id, visit)[0].kit

    def resupply(self) -> None:
        """Record the returns, and deliver each suggested shipment."""
        if self._brought_back:
            mark_kits(*self._supply, "returned", None, self._brought_back)
            self._brought_back = []
        for each in stock(*self._supply).sites:
            if each.suggested:
                receive(*self._supply, ship(*self._supply, each.site).shipment)
