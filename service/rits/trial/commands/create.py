"""Creating a trial."""

import hashlib
import secrets

from rits import __version__
from rits.design import Design
from rits.design.protocol import fingerprint
from rits.design.warnings import design_warnings
from rits.schemas.terms import Role
from rits.schemas.trials import Created
from rits.store.database import Database
from rits.trial.access.keys import add_key, generate_key, require_first_time
from rits.trial.domain import events
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import Transaction
from rits.trial.persistence.trials import insert_trial, latest_named, set_created_at


def create_trial(database: Database, caller: Caller, design: Design) -> Created:
    trial, document = f"t{secrets.token_hex(6)}", design.document()
    seed = bytes.fromhex(design.seed) if design.seed else secrets.token_bytes(32)
    created = events.TrialCreated(
        design=document,
        design_hash=fingerprint(document),
        seed_hash=hashlib.sha256(seed).hexdigest(),
        version=__version__,
    )
    with database.write() as connection:
        require_first_time(connection, caller, f"It created trial {trial}.")
        namesake = latest_named(connection, design.name)
        insert_trial(connection, trial, design, seed)
        transaction = Transaction(connection, caller._replace(trial=trial, request=None))
        at = transaction.append(created).at
        set_created_at(connection, trial, at)
        keys = {role: add_key(transaction, generate_key(role)).key for role in _first_roles(design)}
        transaction.save()
    warnings = design_warnings(design)
    if namesake:
        warnings.append(f"name: trial {namesake} has it too, so commands need this one's id")
    return Created(
        mode=design.mode,
        trial=trial,
        name=design.name,
        created_at=at,
        design_hash=created.design_hash,
        keys=keys,
        warnings=warnings,
    )


def _first_roles(design: Design) -> list[Role]:
    roles = [Role.IRT, Role.EDC, Role.STATISTICIAN, Role.AUDITOR]
    if design.sites == "registered":
        roles.append(Role.MANAGER)
    if design.has_kits:
        roles.append(Role.SUPPLY)
    return roles
