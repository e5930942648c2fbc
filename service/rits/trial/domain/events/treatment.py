"""Events about what a participant is given."""

from rits.schemas.terms import Kind
from rits.trial.domain.events.base import AboutParticipant, Data, Text, omitted

FIRST_VISIT = "randomization"


class Dispensed(AboutParticipant):
    kind, reason_is = Kind.DISPENSED, "optional"

    visit: Text
    kit: Text
    replaces: Text | None
    unscheduled: bool | None = omitted()

    @property
    def format(self) -> int:
        return 3 if self.unscheduled else 2


class DispensingCorrected(AboutParticipant):
    """The kit that was really handed over, and the one that was recorded, if any was."""

    kind, reason_is, since_format = Kind.DISPENSING_CORRECTION, "required", 3

    visit: Text
    kit: Text
    arm: Text
    previous: Text | None
    previous_arm: Text | None


class KitRevealed(Data):
    """An emergency unblinding of a kit that nobody is recorded as having had."""

    kind, reason_is, since_format = Kind.KIT_UNBLINDING, "required", 3

    kit: Text


class TreatmentEnded(AboutParticipant):
    """They get no more kits, but stay in the trial."""

    kind, reason_is, since_format = Kind.END_OF_TREATMENT, "required", 3

    ended: bool  # false takes back one that was recorded by mistake
