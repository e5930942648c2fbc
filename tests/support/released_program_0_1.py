"""A program that uses all of version 0.1's `rits.client`, and no more. It runs on any version.

    python released_program_0_1.py URL KEYS_AS_JSON

It imports nothing of the tests, and prints where it found `rits`.
"""

import json
import sys
from datetime import date
from decimal import Decimal

import rits
from rits import errors
from rits.client import Client

PERSON = {"age": 52, "region": "EU"}


def refusal(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except errors.RitsError as error:
        return type(error), [fault.field for fault in error.faults]
    return None


def enrol(irt, edc):
    assert [covariate.name for covariate in irt.trial().covariates] == ["age", "region"]
    for number in range(1, 41):
        allocation = irt.randomize(f"101-{number:03}", PERSON | {"age": 20 + number}, site="101")
        assert allocation.sequence == number
        assert allocation.propensity == allocation.propensities[allocation.arm]
        efficacy = Decimal(-30 * (allocation.arm != "placebo") + number % 7)
        recorded = edc.outcome(allocation.participant_id, efficacy=efficacy, safety=number % 11)
        assert recorded.results == {"efficacy": "recorded", "safety": "recorded"}
    assert irt.randomize("101-040", PERSON | {"age": 60}) == allocation
    assert edc.randomize("101-41", PERSON).arm is None
    return allocation


def correct(edc):
    who = "101-001"
    assert refusal(edc.outcome, who, efficacy=5) == (errors.Conflict, ["efficacy"])
    assert edc.outcome(who, efficacy=5, observed_at=date(2020, 1, 1), reason="Query").receipt
    assert edc.outcome(who, missing=["safety"], reason="Lost").results == {"safety": "missing"}
    assert edc.retract(who, ["efficacy"], reason="Wrong person").results == {"efficacy": "pending"}
    for dry_run in (True, False):
        done = edc.import_results(b"id,x\n101-001,2", columns={"efficacy": "x"}, dry_run=dry_run)
        assert (done.rows, done.added, done.changed, done.dry_run) == (1, 1, 0, dry_run)
    assert edc.correct_covariates(who, {"age": 30}, reason="Source").receipt
    assert edc.set_disposition(who, "withdrawn", reason="Moved away").receipt
    assert edc.set_disposition(who, "withdrawn", reason="Moved away").receipt is None
    assert edc.participant(who).covariates == PERSON | {"age": 30}
    assert (len(list(edc.participants())), edc.overdue().items) == (41, [])


def monitor(statistician, irt):
    look = statistician.monitor()
    assert (look.enrolled, look.efficacy.analysed, look.method) == (41, 40, "guarded")
    assert statistician.monitor(as_of=look.as_of).efficacy == look.efficacy
    assert len(statistician.history(points=2).looks) == 2
    assert next(statistician.log()).efficacy == 2
    assert statistician.decide("exclude", participant_id="101-002", reason="Why").receipt
    closed = statistician.decide("close_arm", arm="low dose", reason="Why")
    assert (closed.status, closed.closed_arms) == ("enrolling", ["low dose"])
    assert statistician.decide("close", reason="Why").status == "closed"
    assert refusal(irt.randomize, "late", PERSON) == (errors.EnrolmentNotOpen, [])
    assert refusal(irt.outcome, "101-41", safety=1) == (errors.TrialClosed, [])


def main(url, keys):
    roles = ("irt", "edc", "statistician", "auditor", "investigator")
    irt, edc, statistician, auditor, doctor = (Client(url, keys[r], user="Søren") for r in roles)
    last = enrol(irt, edc)
    assert refusal(edc.randomize, "A", {"region": "EU"}) == (errors.Invalid, ["covariates.age"])
    assert refusal(edc.outcome, "A", safety=1) == (errors.NotFound, ["participant_id"])
    assert refusal(edc.monitor) == (errors.Forbidden, [])
    assert refusal(Client(url, "rits_wrong").trial) == (errors.Unauthenticated, [])
    correct(edc)
    monitor(statistician, irt)
    assert doctor.unblind("101-040", reason="Overdose").arm == last.arm
    verified = auditor.verify([last.receipt])
    assert (verified.ok, verified.allocations, verified.receipts) == (True, 41, 1)
    assert json.loads(auditor.export().splitlines()[0])["format"] == "rits-bundle"
    print(rits.__file__)


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
