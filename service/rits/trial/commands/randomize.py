"""Drawing an arm for a new participant."""

import math
from collections.abc import Mapping

from rits.design import Covariates
from rits.design.entries import read_covariates
from rits.design.values import normalize_label
from rits.errors import Conflict, Fault, Forbidden
from rits.schemas.participants import Allocation
from rits.schemas.terms import Kind
from rits.stats import allocation, draw
from rits.store.database import Database
from rits.trial.domain import rules
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import Transaction, open_transaction
from rits.trial.queries.blinding import allocation_view


def randomize(
    database: Database,
    caller: Caller,
    participant_id: str,
    covariates: Mapping[str, object],
    site: str | None = None,
) -> tuple[Allocation, bool]:
    """The allocation, and whether it is new. The same request always gets the same one."""
    if site is not None and not caller.reaches(site):
        raise Forbidden.at("site", f"this key is limited to site {caller.site}", site)
    site = caller.site or site
    with open_transaction(database, caller, participant_id, every_arm=True) as transaction:
        clean = read_covariates(transaction.design, covariates)
        earlier = transaction.find(participant_id)
        if earlier is None:
            _allocate(transaction, participant_id, clean, site)
        else:
            _require_same(earlier, participant_id, clean, site)
        view = allocation_view(
            transaction.design, caller.role, transaction.participant(participant_id)
        )
        if earlier and view.arm is not None:
            transaction.append(
                Kind.READ, {"what": "allocation", "participant_id": view.participant_id}
            )
    return view, earlier is None


def _allocate(
    transaction: Transaction, participant_id: str, covariates: Covariates, site: str | None
) -> None:
    rules.require_enrolling(transaction.state)
    design, sequence = transaction.design, transaction.state.enrolled + 1
    q = transaction.sampler.propensities(transaction.state, covariates)
    propensities = dict(zip(design.arms, q.tolist(), strict=True))
    if not math.isclose(sum(propensities.values()), 1):  # a NaN would draw the first arm
        raise ArithmeticError("the propensities do not sum to 1")
    digest = draw.keyed_digest(transaction.seed, sequence)
    data = {
        "participant_id": participant_id,
        "sequence": sequence,
        "site": site,
        "covariates": covariates,
        "phase": allocation.phase(design, sequence),
        "method_version": allocation.METHOD_VERSION,
        "propensities": propensities,
        "hmac": digest.hex(),
        "arm": design.arms[draw.pick(q, draw.uniform(digest))],
    }
    transaction.append(Kind.RANDOMIZED, data)


def _require_same(
    earlier: Participant, participant_id: str, covariates: Covariates, site: str | None
) -> None:
    if site is not None and normalize_label(site) != normalize_label(earlier.site or ""):
        raise Conflict.at("participant_id", "already randomized at another site", participant_id)
    if covariates not in (earlier.covariates_as_randomized, earlier.covariates):
        message = "this id was randomized with another value; to correct it, POST /covariates"
        differing = [name for name in covariates if covariates[name] != earlier.covariates[name]]
        raise Conflict("", *(Fault(f"covariates.{n}", message, covariates[n]) for n in differing))
