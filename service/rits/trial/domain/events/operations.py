"""Events that an operator writes after a mishap: a restore, a wrong clock, or damaged tables."""

from typing import Annotated

from pydantic import Field

from rits.design import Covariates
from rits.schemas.terms import Kind
from rits.trial.domain.events.base import AboutParticipant, Count, Data, Moment, Text


class RestoreConfirmed(Data):
    kind, reason_is, since_format = Kind.RESTORE_CONFIRMED, "required", 3

    last_sequence: Annotated[int, Field(ge=0)]  # the last that the lost log had given


class Recovered(AboutParticipant):
    """What a site's records show was given out after the backup was taken."""

    reason_is, since_format = "absent", 3

    site: Text | None
    given_at: Moment | None


class AllocationRecovered(Recovered):
    kind = Kind.ALLOCATION_RECOVERED

    sequence: Count
    covariates: Covariates
    arm: Text
    kit: Text | None


class DispensingRecovered(Recovered):
    kind = Kind.DISPENSING_RECOVERED

    visit: Text
    kit: Text
    replaces: Text | None


class ClockConfirmed(Data):
    """The clock is right, and the later times before this event were wrong."""

    kind, reason_is, since_format = Kind.CLOCK_CONFIRMED, "required", 3


class Rebuilt(Data):
    kind, reason_is, since_format = Kind.REBUILT, "absent", 3

    problem: Text  # the first thing in the tables that differed from the log
