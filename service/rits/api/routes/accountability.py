"""What becomes of kits, other than being shipped and handed out."""

from typing import Annotated, Literal

from fastapi import Query, Response

from rits.api.access import HandlingKits, InTheTrial, Supply
from rits.api.guard import guarded_router
from rits.api.heavy_reads import HEAVY
from rits.api.problems import documented
from rits.api.responses import CSV, acknowledged, download, files, repeatable, reply
from rits.design.fields import Label, Section
from rits.errors import Conflict, NotFound
from rits.exchange.accountability import accountability_csv
from rits.schemas import kits as schemas
from rits.schemas.accountability import Accountability, Recalls
from rits.trial.commands import recalls
from rits.trial.commands.kit_marks import extend_expiry, mark_kits
from rits.trial.queries.accountability import accountability as read_accountability
from rits.trial.queries.recalls import recalls as read_recalls

router = guarded_router("Kits")
_REFUSALS = documented(NotFound, Conflict)
_MARKING = repeatable(schemas.Marked, _REFUSALS)


class AccountOptions(Section):
    site: Label | None = None
    format: Literal["json", "csv"] = "json"


@router.post("/kits/quarantine", **_MARKING)
def quarantine(call: Supply, body: schemas.ChooseKits) -> Response:
    """Keep kits from being shipped or handed out, and recall those that participants have had."""
    return acknowledged(recalls.quarantine(*call, body.reason, body.kits or (), body.lot))


@router.post("/kits/release", **_MARKING)
def release(call: Supply, body: schemas.ChooseKits) -> Response:
    """End a quarantine."""
    return acknowledged(recalls.release(*call, body.reason, body.kits or (), body.lot))


@router.post("/kits/pull", **_MARKING)
def pull_shelf(call: Supply, body: schemas.PullShelf) -> Response:
    """List all of a site's unused kits for it to pull, so that the unusable do not stand out."""
    return acknowledged(recalls.pull_shelf(*call, body.site, body.reason))


@router.get("/recalls", response_model=Recalls)
def list_recalls(call: InTheTrial) -> Response:
    """What each site must pull from its shelf, and take back from its participants."""
    return reply(read_recalls(*call))


@router.post("/kits/extend", **repeatable(schemas.Extended, _REFUSALS))
def extend(call: Supply, body: schemas.ExtendExpiry) -> Response:
    """Give kits a later expiry date."""
    return acknowledged(extend_expiry(*call, body.expires, body.reason, body.kits or (), body.lot))


@router.post("/kits/damaged", **_MARKING)
def report_damaged(call: HandlingKits, body: schemas.ReportKits) -> Response:
    """Take unused kits out of stock for good. A dispensed kit is replaced at `/dispense`."""
    return acknowledged(mark_kits(*call, "damaged", body.reason, body.kits))


@router.post("/kits/lost", **_MARKING)
def report_lost(call: HandlingKits, body: schemas.ReportKits) -> Response:
    """Take out of stock the kits that cannot be found or never arrived."""
    return acknowledged(mark_kits(*call, "lost", body.reason, body.kits))


@router.post("/kits/found", **_MARKING)
def report_found(call: HandlingKits, body: schemas.ReportKits) -> Response:
    """Put lost kits back on their shelf. One whose lot is in quarantine joins it."""
    return acknowledged(mark_kits(*call, "found", body.reason, body.kits))


@router.post("/kits/returned", **_MARKING)
def report_returned(call: HandlingKits, body: schemas.ReturnKits) -> Response:
    """Record that participants have brought kits back. They are never handed out again."""
    return acknowledged(mark_kits(*call, "returned", body.reason, body.kits))


@router.post("/kits/destroyed", **_MARKING)
def report_destroyed(call: HandlingKits, body: schemas.ReportKits) -> Response:
    """Record the destruction of kits that were unused, damaged or returned."""
    return acknowledged(mark_kits(*call, "destroyed", body.reason, body.kits))


@router.post("/kits/send-back", **_MARKING)
def send_back(call: HandlingKits, body: schemas.ReportKits) -> Response:
    """Move unused kits back to the depot, where they stay in quarantine until released."""
    return acknowledged(mark_kits(*call, "sent_back", body.reason, body.kits))


@router.get(
    "/accountability",
    response_model=Accountability,
    responses=files(CSV) | documented(Conflict),
    dependencies=[HEAVY],
)
def accountability(call: InTheTrial, options: Annotated[AccountOptions, Query()]) -> Response:
    """Every kit's history and state. Blinded roles see no arm, lot, expiry or quarantine."""
    report = read_accountability(*call, options.site)
    if options.format == "json":
        return reply(report)
    return download(accountability_csv(report), CSV, f"{call.caller.trial}-kits.csv")
