"""Whether a record is the person whom the trial knows by that name.

A name alone does not say: records are renamed, and REDCap gives a deleted record's name to the
next person. The randomization number, which stays with the record, is the proof.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from rits.design.values import normalize_label
from rits.errors import Conflict
from rits.exchange.redcap.baseline import Baseline
from rits.exchange.redcap.context import Context
from rits.exchange.redcap.follow_up import as_entered
from rits.exchange.redcap.record import Record
from rits.schemas.participants import ParticipantView


class Register:
    """Every record's name and number in REDCap, beside the trial's participants."""

    def __init__(
        self, numbers: dict[str, set[str]], participants: Iterable[ParticipantView]
    ) -> None:
        self.names = list(numbers)
        self._spellings = Counter(normalize_label(name) for name in numbers)
        self._by_name = {normalize_label(each.participant_id): each for each in participants}
        self._by_number = {str(each.sequence): each for each in self._by_name.values()}
        self._holders: dict[str, list[str]] = defaultdict(list)
        for name, held in numbers.items():
            for number in held:
                self._holders[number].append(name)

    def participant(self, name: str) -> ParticipantView | None:
        return self._by_name.get(normalize_label(name))

    def holder_of_next_number(self) -> str | None:
        last = max((each.sequence for each in self._by_name.values()), default=0)
        return next(iter(self._holders.get(str(last + 1), ())), None)

    def vanished(self) -> Iterator[tuple[ParticipantView, str]]:
        """Each participant whose record is gone, with what became of it."""
        for name, participant in self._by_name.items():
            if name not in self._spellings:
                fate = "It was deleted or renamed, or the token cannot see it."
                if holders := self._holders.get(str(participant.sequence)):
                    fate = (
                        f"Record {holders[0]} has its number; if it was renamed, rename it back, "
                        "or rename the participant too (POST /participants/rename)."
                    )
                yield participant, f"It was randomized, but is no longer in REDCap. {fate}"

    def require_same_person(self, context: Context, record: Record, baseline: Baseline) -> None:
        """Refuse a record that could take another person's allocation, or get a second one."""
        if self._spellings[normalize_label(record.name)] > 1:
            raise Conflict("Another record's name differs from this one only in spelling.")
        back, event = context.mapping.write_back, context.mapping.write_event
        number, receipt = record.value(back.number, event), record.value(back.receipt, event)
        known = self.participant(record.name)
        if number and (known is None or number != str(known.sequence)):
            raise Conflict(self._wrong_number(number, context.trial.site))
        if receipt and (known is None or receipt != known.receipt):
            raise Conflict(f"Its receipt in REDCap is not the one in the trial's log. {_CAUSES}.")
        if known and not number and (doubt := self._doubt(context, record, baseline, known)):
            raise Conflict(
                f"This name was randomized, but the record has no number and {doubt}. If it is "
                "another person, rename it. If it is the same person, enter their number by hand."
            )

    def _wrong_number(self, number: str, key_site: str | None) -> str:
        if owner := self._by_number.get(number):
            return (
                f"It has the randomization number of participant {owner.participant_id}. "
                "It was renamed or copied, or the number was typed by hand."
            )
        if key_site is not None:
            return (
                f"No participant at site {key_site} has its randomization number. If it moved "
                f"here from another site, transfer the participant. Otherwise: {_CAUSES}."
            )
        return f"Its randomization number in REDCap is not in the trial's log. {_CAUSES}."

    def _doubt(
        self, context: Context, record: Record, baseline: Baseline, known: ParticipantView
    ) -> str | None:
        """Why a blank number may mean more than a write-back that was interrupted."""
        if holders := self._holders.get(str(known.sequence)):
            return f"record {holders[0]} has it"
        if context.mapping.enrolment.site and not baseline.is_at(known.site):
            return "its site differs"
        logged = (known.covariates_as_randomized, known.covariates)
        if baseline.faults or all(baseline.differences(each) for each in logged):
            return "its covariates differ"
        if not baseline.is_ready and not baseline.covariates:
            return "does not meet enrolment.when"
        for source in context.mapping.result_sources():
            status, _ = as_entered(source, known)
            rows = record.rows(source.event, {}, [source.field])
            if status == "recorded" and not any(row[source.field] for row in rows):
                return f"lacks the {source.name} result that the trial has"
        if context.project.was_ever_deleted(known.participant_id):
            return "REDCap's log shows that a record of this name was deleted"
        return None


_CAUSES = "It was typed by hand, the key is another trial's, or a backup was restored"
