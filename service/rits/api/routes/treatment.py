"""What a participant is given, from the second kit to the last."""

from fastapi import Request, Response

from rits.api.access import Enrolling, FollowingUp, Investigator
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import acknowledged, repeatable, reply
from rits.errors import Conflict, NotFound
from rits.schemas import treatment as schemas
from rits.schemas.participants import Corrected
from rits.trial.commands import treatment, unblinding
from rits.trial.commands.dispense import dispense as hand_out
from rits.trial.queries.due import due_list

router = guarded_router("Treatment")
_REFUSALS = documented(NotFound, Conflict)


@router.get("/due", response_model=schemas.DueList)
def due(call: FollowingUp) -> Response:
    """The visits that are due or overdue, and the kits to exchange. It names no arm."""
    return reply(due_list(*call))


@router.post("/dispense", **repeatable(schemas.DispenseReply, _REFUSALS))
def dispense(call: Enrolling, body: schemas.Dispense) -> Response:
    """A kit for a later visit, or in place of another. Sending it again gets the same kit, unless
    dosing has stopped or that kit has been recalled.
    """
    return reply(*hand_out(*call, **dict(body)))


@router.post("/dispense/correct", **repeatable(Corrected, _REFUSALS))
def correct_dispensing(call: Enrolling, body: schemas.CorrectDispensing) -> Response:
    """Record the kit that was really handed over. The one that was assigned is set aside."""
    return acknowledged(treatment.correct_dispensing(*call, **dict(body)))


@router.post("/treatment/end", **repeatable(Corrected, _REFUSALS))
def end_treatment(call: FollowingUp, body: schemas.EndTreatment) -> Response:
    """The participant gets no more kits, but stays in the trial: their results are still due."""
    return acknowledged(treatment.end_treatment(*call, **dict(body)))


@router.post("/unblind", response_model=schemas.Unblinded, responses=documented(NotFound))
def unblind(call: Investigator, body: schemas.Unblind, request: Request) -> Response:
    """Reveal what one participant had, or what one kit holds, in an emergency. It is logged."""
    shown = unblinding.unblind(*call, **dict(body))
    warnings = [*shown.warnings, *request.state.receipt_warnings]
    return reply(shown.model_copy(update={"warnings": warnings}))
