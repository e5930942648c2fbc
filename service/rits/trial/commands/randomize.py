"""Drawing an arm for a new participant."""

import math
from collections.abc import Mapping

from rits.design import Covariates
from rits.design.entries import read_covariates
from rits.design.values import normalize_label
from rits.errors import Conflict, Fault
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Allocation
from rits.stats.allocation import draw
from rits.store.database import Database
from rits.trial.allocation.methods import Situation, methods_for
from rits.trial.commands.dispensing_warnings import with_departure
from rits.trial.commands.repeats import kit_to_repeat, warned
from rits.trial.domain.events import Randomized, Read
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller, same_site
from rits.trial.domain.rules.dispensing import require_dosing
from rits.trial.domain.rules.enrolment import require_eligible
from rits.trial.domain.stock import FIRST_VISIT, least_expiry
from rits.trial.persistence.replies import Repeated
from rits.trial.persistence.rows import PARTICIPANTS
from rits.trial.persistence.transaction import Transaction, note_repeat, open_command
from rits.trial.queries.blinding import allocation_view

_NO_SITE = ReplyWarning(
    code="no_site",
    message="This trial's blocks are stratified by site, and no site was given. Everyone without "
    "one shares a stratum, so they are not balanced within their sites.",
)


def randomize(
    database: Database,
    caller: Caller,
    participant_id: str,
    covariates: Mapping[str, object],
    site: str | None = None,
    another_person: bool = False,
) -> tuple[Allocation, bool]:
    """The allocation, and whether it is new. The same request always gets the same one."""
    site = caller.site_meant(site)
    with open_command(
        database, caller, participant_id, site, every_arm=True, on_repeat=_repeat
    ) as transaction:
        earlier = transaction.state.participant(participant_id)
        if earlier is None:
            clean = read_covariates(transaction.design, covariates)
            if not another_person:
                _require_no_retry(transaction, participant_id, clean, site)
            transaction.append(_draw(transaction, participant_id, clean, site))
        else:
            _require_same(transaction, earlier, participant_id, covariates, site)
        participant = transaction.participant(participant_id)
        warnings = _similar_ids(transaction, participant)
        if participant.site is None and transaction.state.stratifies_by_site:
            warnings.append(_NO_SITE)
        view = allocation_view(transaction.design, caller.role, participant, warnings)
        if earlier:
            view = _as_it_stands(transaction, view)
        if earlier and view.arm is not None:
            transaction.append(Read(what="allocation", participant_id=view.participant_id))
        return transaction.answer(view), earlier is None


def _draw(
    transaction: Transaction, participant_id: str, covariates: Covariates, site: str | None
) -> Randomized:
    state, design = transaction.state, transaction.design
    if registered := state.site(site):
        site = registered.site
    elif design.sites == "registered" and transaction.caller.site is None:
        transaction.load_sites()  # so that the refusal can suggest one
    require_eligible(state, participant_id, site)
    if design.has_kits:
        transaction.load_for_draw(site)

    sequence = state.enrolled + 1
    digest = draw.keyed_digest(transaction.seed, sequence)
    situation = Situation.of_next(state, transaction.sums, covariates, site, digest)
    methods = methods_for(design, situation.phase)
    method = methods[max(methods)]
    [chances] = method.chances([situation])
    propensities = dict(zip(design.arms, chances.propensities.tolist(), strict=True))
    if not math.isclose(sum(propensities.values()), 1):  # a NaN would draw the first arm
        raise ArithmeticError("the propensities do not sum to 1")
    arm = chances.pick(design, digest)
    # The event's rule refuses unless every open arm has a kit, whichever was drawn.
    kit = transaction.stock.next_kit(site, arm, least_expiry(state, transaction.at))
    return Randomized(
        participant_id=participant_id,
        sequence=sequence,
        site=site,
        covariates=covariates,
        phase=situation.phase,
        method_version=method.version,
        propensities=propensities,
        hmac=digest.hex(),
        arm=arm,
        block=chances.block,
        kit=kit.kit if kit else None,
    )


def _require_same(
    transaction: Transaction,
    earlier: Participant,
    participant_id: str,
    given: Mapping[str, object],
    site: str | None,
) -> None:
    design = transaction.design
    # An amendment may have narrowed the limits since they were randomized.
    unlimited = [each.model_copy(update={"limits": None}) for each in design.covariates]
    covariates = read_covariates(design.model_copy(update={"covariates": unlimited}), given)
    is_elsewhere = site is not None and not same_site(site, earlier.site)
    if is_elsewhere and not (
        transaction.caller.site is None and same_site(site, transaction.site_as_randomized(earlier))
    ):
        raise Conflict.at("participant_id", "already randomized at another site", participant_id)
    if covariates not in (earlier.covariates_as_randomized, earlier.covariates):
        read_covariates(design, given)  # a value beyond the limits is the likelier cause
        message = "this id was randomized with another value; to correct it, POST /covariates"
        differing = [name for name in covariates if covariates[name] != earlier.covariates[name]]
        raise Conflict("", *(Fault(f"covariates.{n}", message, covariates[n]) for n in differing))


def _require_no_retry(
    transaction: Transaction, participant_id: str, covariates: Covariates, site: str | None
) -> None:
    """A late retry of the request that had the wrong id must not randomize its person twice."""
    for present in transaction.state.once_called(participant_id):
        transaction.load_where(PARTICIPANTS, folded_id=normalize_label(present))
        earlier = transaction.state.participants[normalize_label(present)]
        is_alike = covariates in (earlier.covariates_as_randomized, earlier.covariates)
        if is_alike and same_site(site, transaction.site_as_randomized(earlier)):
            message = (
                "someone at this site with these covariates was randomized under this id, and has "
                "been renamed; if this is not that person, send `another_person: true`"
            )
            raise Conflict.at("participant_id", message, participant_id)


def _repeat(transaction: Transaction, repeat: Repeated) -> None:
    note_repeat(transaction, repeat)
    repeat.reply = _as_it_stands(transaction, repeat.read(Allocation)).model_dump_json()


def _as_it_stands(transaction: Transaction, first: Allocation) -> Allocation:
    """The allocation never changes, but its kit may no longer be the one to hand over."""
    state, participant = transaction.state, transaction.numbered(first.sequence)
    kit, warnings = first.kit, first.warnings
    try:
        require_dosing(state, participant)
        kit = kit and kit_to_repeat(transaction, participant, FIRST_VISIT).kit
    except Conflict as refusal:
        kit, warnings = None, [*warnings, ReplyWarning(code=refusal.code, message=refusal.detail)]
    if kit:
        warnings = with_departure(participant, warnings)
    if kit and kit != first.kit:
        warnings = warned(warnings)
    if first.arm and (instead := state.given_instead.get(first.arm)):
        message = f"Do not give {first.arm}: they have been switched to {instead}."
        warnings = [*warnings, ReplyWarning(code="switched", message=message)]
    present = {"participant_id": participant.participant_id, "kit": kit, "warnings": warnings}
    return first.model_copy(update=present)


def _similar_ids(transaction: Transaction, participant: Participant) -> list[ReplyWarning]:
    if not (similar := transaction.similar_ids(participant.participant_id, participant.sequence)):
        return []
    known = sorted(other for other, site in similar if transaction.caller.reaches(site))
    message = (
        f"This id is much like {', '.join(known[:3]) or 'one at another site'}, which was "
        "randomized earlier. If they are one person, the first allocation counts: do not dose "
        "from this one, and mark it randomized_in_error."
    )
    return [ReplyWarning(code="similar_id", message=message)]
