"""What a pass did. It names records and fields, but no arm and no result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from rits.errors import (
    Forbidden,
    LogBehind,
    RestoreUnconfirmed,
    RitsError,
    Unauthenticated,
    Unavailable,
)


@dataclass
class Outcome:
    """In a dry run the counts are of what a pass would do."""

    dry_run: bool = False
    project: str | None = None  # its id and title
    trial: str | None = None
    records: int = 0
    other_sites: int = 0  # records that a key limited to one site leaves alone
    randomized: int = 0
    written_back: int = 0
    new_results: int = 0
    corrections: int = 0  # of covariates, results and adverse events
    adverse_events: int = 0
    moved: int = 0
    vanished: int = 0
    changes: list[dict[str, str]] = field(default_factory=list)
    # The record of a problem or a warning is blank if it concerns the whole mapping.
    problems: list[dict[str, str]] = field(default_factory=list)
    warnings: list[dict[str, str]] = field(default_factory=list)
    stopped: str | None = None  # why the pass ended early

    @property
    def needs_attention(self) -> bool:
        return bool(self.problems or self.stopped)

    def add_change(self, record: str, change: str) -> None:
        self.changes.append({"record": record, "change": change})

    def add_correction(self, record: str, change: str) -> None:
        self.corrections += 1
        self.add_change(record, change)

    def add_problem(self, record: str, problem: str) -> None:
        self.problems.append({"record": record, "problem": problem})

    def add_warning(self, record: str, code: str, message: str) -> None:
        self.warnings.append({"record": record, "code": code, "message": message})

    @contextmanager
    def reporting(self, record: str) -> Iterator[None]:
        """A fault in one record is listed. A refused key, an outage or a restore ends the pass."""
        try:
            yield
        except (Forbidden, LogBehind, RestoreUnconfirmed, Unauthenticated, Unavailable):
            raise
        except RitsError as error:
            self.add_problem(record, explain(error))


def explain(error: RitsError) -> str:
    """Every fault, without the value that was received."""
    return "; ".join(f"{fault.name}: {fault.advice}" for fault in error.faults) or error.detail
