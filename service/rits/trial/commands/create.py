"""Creating trials, and finding them."""

import hashlib
import json
import secrets

from sqlalchemy import insert, update

from rits import __version__
from rits.design import Design
from rits.design.protocol import fingerprint
from rits.design.warnings import design_warnings
from rits.schemas.terms import Kind, Role
from rits.schemas.trials import Created
from rits.store.database import Database
from rits.store.event_log import START
from rits.store.tables import sums, trials
from rits.trial.access.keys import add_key, mint
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import Transaction

FIRST_KEYS = (Role.IRT, Role.EDC, Role.STATISTICIAN, Role.AUDITOR)


def create_trial(database: Database, caller: Caller, design: Design) -> Created:
    trial, document = f"t{secrets.token_hex(6)}", design.document()
    seed = bytes.fromhex(design.seed) if design.seed else secrets.token_bytes(32)
    commitment = {
        "design": document,
        "design_hash": fingerprint(document),
        "seed_hash": hashlib.sha256(seed).hexdigest(),
        "version": __version__,
    }
    with database.write() as writer:
        connection = writer.connection
        connection.execute(
            insert(trials).values(
                id=trial,
                name=design.name,
                mode=design.mode,
                created_at="",
                design=json.dumps(document),
                seed=seed.hex(),
                status="enrolling",
                enrolled=0,
                closed_arms=[],
                head_number=START.number,
                head_hash=START.hash,
            )
        )
        transaction = Transaction(writer, caller._replace(trial=trial))
        at = transaction.append(Kind.CREATED, commitment).at
        connection.execute(update(trials).where(trials.c.id == trial).values(created_at=at))
        transaction.sampler.start()
        for arm in design.arms:
            stored, _ = transaction.sampler.stored(arm)
            connection.execute(insert(sums).values(trial_id=trial, arm=arm, latest=stored))
        keys = {role: add_key(transaction, mint(role)).key for role in FIRST_KEYS}
        transaction.commit()
    return Created(
        mode=design.mode,
        trial=trial,
        name=design.name,
        created_at=at,
        design_hash=fingerprint(document),
        keys=keys,
        warnings=design_warnings(design),
    )
