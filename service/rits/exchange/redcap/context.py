"""What the steps of one pass share."""

from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from rits.client import Client
from rits.exchange.redcap.dictionary import Field
from rits.exchange.redcap.mapping import Mapping
from rits.exchange.redcap.memory import Memory
from rits.exchange.redcap.outcome import Outcome
from rits.exchange.redcap.project import Project
from rits.exchange.redcap.record import Record
from rits.schemas.base import Acknowledgement
from rits.schemas.trials import About

REASON = "Changed in REDCap"
ReplyT = TypeVar("ReplyT", bound=Acknowledgement)


@dataclass(frozen=True)
class Context:
    mapping: Mapping
    project: Project
    client: Client
    trial: About
    memory: Memory
    outcome: Outcome

    def field(self, column: str) -> Field:
        return self.project.dictionary.fields[column]

    def send(self, record: Record, subject: str, call: partial[ReplyT]) -> ReplyT | None:
        """Every change to the trial is made here. A dry run makes none, and has no reply."""
        if self.outcome.dry_run:
            return None
        reply = self.memory.send(record.name, subject, call)
        for warning in reply.warnings:
            self.outcome.add_warning(record.name, warning.code, warning.message)
        return reply
