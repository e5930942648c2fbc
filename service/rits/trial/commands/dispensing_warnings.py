"""What a site should hear before it hands a kit over. None of it depends on the arm."""

from collections.abc import Iterator
from datetime import date

from rits.design import Design
from rits.design.values import normalize_label
from rits.schemas.base import ReplyWarning
from rits.trial.domain.deaths import reported_death
from rits.trial.domain.participant import Participant
from rits.trial.domain.schedule import kit_to_exchange, kit_visit, scheduled_visits
from rits.trial.domain.stock import Kit
from rits.trial.domain.treatment import in_order_given
from rits.trial.persistence.transaction import Transaction


def dispensing_warnings(
    transaction: Transaction,
    participant: Participant,
    visit: str,
    held: Kit | None,
) -> list[ReplyWarning]:
    """`held` is the kit of a repeat, which is judged as on the day when it was dispensed."""
    kits = in_order_given(transaction.stock.given_to(participant.participant_id))
    earlier = kits[: kits.index(held)] if held else kits
    day = date.fromisoformat(str(held.dispensed_at if held else transaction.at)[:10])
    warnings = [*_having_left(participant)]
    if not any(kit.visit == visit for kit in earlier):  # or else it is a replacement
        warnings += _outside_window(transaction.design, participant, visit, day)
        warnings += _same_day(earlier, day)
        if recalled := kit_to_exchange(transaction.state, participant, earlier, day):
            message = f"Their last kit, {recalled.kit}, has been recalled. Take it back."
            warnings.append(ReplyWarning(code="take_kit_back", message=message))
    return warnings


def like_name(design: Design, asked: str, held: Kit) -> list[ReplyWarning]:
    if held.visit in scheduled_visits(design) or (
        normalize_label(asked) == normalize_label(str(held.visit))
    ):
        return []
    message = (
        f"This was taken to be the visit {held.visit}, which already has this kit. If it is "
        "another visit, give a `reason`."
    )
    return [ReplyWarning(code="similar_visit", message=message)]


def with_departure(participant: Participant, first: list[ReplyWarning]) -> list[ReplyWarning]:
    """The warnings of an earlier reply, brought up to date with who has left or died since."""
    now = [*_having_left(participant)]
    return [*now, *(each for each in first if each not in now)]


def _having_left(participant: Participant) -> Iterator[ReplyWarning]:
    if participant.disposition != "active":  # so this is a repeat
        message = f"Their disposition is now {participant.disposition}. Hand over no kit."
        yield ReplyWarning(code="not_active", message=message)
    if event := reported_death(participant):
        message = (
            f"The adverse event {event} is reported for this participant. Check who this kit is "
            "for. Record their death, or retract the report if it is wrong."
        )
        yield ReplyWarning(code="death_reported", message=message)


def _outside_window(
    design: Design, participant: Participant, name: str, day: date
) -> Iterator[ReplyWarning]:
    if name in scheduled_visits(design):
        visit = kit_visit(design, participant, name)
        if not visit.opens <= day <= visit.closes:
            message = (
                f"The window for {name} is {visit.opens} to {visit.closes}, and this is {day}."
            )
            yield ReplyWarning(code="outside_window", message=message)


def _same_day(earlier: list[Kit], day: date) -> Iterator[ReplyWarning]:
    if earlier and str((last := earlier[-1]).dispensed_at).startswith(str(day)):
        message = f"They were given kit {last.kit} on the same day, for {last.visit}."
        yield ReplyWarning(code="second_kit_today", message=message)
