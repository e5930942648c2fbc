"""What a record says of the person to be randomized."""

from typing import NamedTuple

from rits.design import Covariates
from rits.design.values import normalize_label
from rits.errors import Fault, Invalid
from rits.exchange.redcap.context import Context
from rits.exchange.redcap.record import Record
from rits.exchange.redcap.values import read_covariate


class Baseline(NamedTuple):
    is_ready: bool  # it meets `enrolment.when`
    site: str | None
    covariates: Covariates  # those that could be read
    faults: list[Fault]  # for the others

    def is_at(self, site: str | None) -> bool:
        return normalize_label(self.site or "") == normalize_label(site or "")

    def differences(self, logged: Covariates | None) -> Covariates:
        return {k: v for k, v in self.covariates.items() if v != (logged or {}).get(k)}


def read_baseline(context: Context, record: Record) -> Baseline:
    enrolment = context.mapping.enrolment
    is_ready = bool(record.rows(enrolment.event, enrolment.when))
    # Of several screenings, the one that qualified gives the values.
    when = enrolment.when if is_ready else {}
    site = record.value(enrolment.site, enrolment.event, when)
    if enrolment.site and site in context.field(enrolment.site).missing_codes:
        site = ""

    covariates: Covariates = {}
    faults: list[Fault] = []
    designed = {covariate.name: covariate for covariate in context.trial.covariates}
    for name, (_, column, event) in enrolment.covariate_places().items():
        try:
            text = record.value(column, event, when if event == enrolment.event else {})
            field = context.field(column)
            covariates[name] = read_covariate(text, field, context.trial, designed[name])
        except Invalid as error:
            faults += error.faults
        except ValueError as error:
            faults.append(Fault(f"covariates.{name}", str(error)))
    return Baseline(is_ready, site or None, covariates, faults)
