"""Randomizing a record, writing its allocation back, and keeping its covariates true."""

from functools import partial

from rits.errors import Conflict, EnrolmentNotOpen, Forbidden, Invalid, RitsError
from rits.exchange.redcap.baseline import Baseline
from rits.exchange.redcap.context import REASON, Context
from rits.exchange.redcap.record import Record
from rits.schemas.participants import ParticipantView, Randomization


def randomize(context: Context, record: Record, baseline: Baseline) -> None:
    if not context.trial.enrolment_open:
        raise EnrolmentNotOpen
    if baseline.faults:
        raise Invalid("", *baseline.faults)
    _require_unchanged(context, record)
    call = partial(context.client.randomize, record.name, baseline.covariates, site=baseline.site)
    allocation = context.send(record, "randomize", call)
    context.outcome.randomized += 1
    context.outcome.add_change(record.name, "randomize")
    with context.outcome.reporting(record.name):
        _write_back(context, record, allocation)


def complete_write_back(context: Context, record: Record, known: ParticipantView) -> None:
    """Even if the record is no longer eligible: an allocation is never undone."""
    written = context.mapping.written()
    held = {name: record.value(place.field, place.event) for name, place in written.items()}
    if held.get("kit") and held["kit"] != known.kit:
        raise Conflict.at("write_back.kit", "REDCap has another kit than the one that was given")
    is_barred = "kit" in held and not held["kit"] and _kit_is_barred(context, known)
    if is_barred:
        known = known.model_copy(update={"kit": None})
        del held["kit"]
    if not all(held.values()):
        _require_unchanged(context, record)
        _write_back(context, record, known)
    if is_barred:
        message = "left blank, since dosing has stopped or the kit is recalled or replaced"
        raise Conflict.at("write_back.kit", message)


def _kit_is_barred(context: Context, known: ParticipantView) -> bool:
    """A kit number that appears in REDCap tells the site to hand that kit over."""
    if known.dosing not in (None, "continuing"):
        return True
    given = context.client.participant(known.participant_id).dispensings or ()
    return all(each.recalled or each.replaced for each in given if each.kit == known.kit)


def correct_covariates(
    context: Context, record: Record, baseline: Baseline, known: ParticipantView
) -> None:
    changed = baseline.differences(known.covariates)
    if changed and not baseline.is_ready:
        message = "changed in REDCap; it is corrected once the record meets enrolment.when again"
        raise Conflict.at(f"covariates.{min(changed)}", message)
    if changed:
        call = partial(context.client.correct_covariates, record.name, changed, reason=REASON)
        context.send(record, "covariates", call)
        context.outcome.add_correction(record.name, f"correct {', '.join(changed)}")
    if baseline.faults:
        raise Invalid("", *baseline.faults)


def _require_unchanged(context: Context, record: Record) -> None:
    """A batch is seconds old by its end, and writing to a deleted record would create it anew."""
    if not context.outcome.dry_run and list(context.project.records([record.name])) != [record]:
        raise Conflict("It changed in REDCap during the pass. The next pass reads it again.")


def _write_back(context: Context, record: Record, allocation: Randomization | None) -> None:
    if allocation and not context.outcome.dry_run:
        values = _written_values(context, allocation)
        try:
            context.project.write(record.name, values)
        except RitsError as error:
            # REDCap's message quotes what it refused, which may be the arm.
            hidden = "REDCap did not save it; check the token's rights and the fields' choices."
            cause = hidden if context.mapping.write_back.arm else error.detail
            # Without the right to import, nobody else should be randomized.
            kind = Forbidden if isinstance(error, Forbidden) else Invalid
            raise kind(f"Randomized, but not written back. {cause}") from None
    context.outcome.written_back += 1
    context.outcome.add_change(record.name, "write back")


def _written_values(context: Context, allocation: Randomization) -> dict[str, str]:
    back = context.mapping.write_back
    values = {"number": str(allocation.sequence), "receipt": allocation.receipt}
    values["kit"] = allocation.kit or ""
    if back.arm:
        arm = str(allocation.arm or context.client.participant(allocation.participant_id).arm)
        if back.arm_codes and arm not in back.arm_codes:
            raise Invalid.at("write_back.arm_codes", "needs a code for every arm")
        values["arm"] = back.arm_codes.get(arm, arm)
    return {place.field: values[name] for name, place in context.mapping.written().items()}
