"""The account of every kit, as each role may see it."""

from typing import Annotated, Literal

from fastapi import Response

from rits.api.responses import CSV, download
from rits.design.fields import Label, validate
from rits.design.values import normalize_label
from rits.exchange.accountability import accountability_csv
from rits.schemas.requests import MayBeBlank
from rits.trial.domain.roles import IN_THE_TRIAL
from rits.trial.queries.accountability import accountability
from rits.trial.queries.kits import sees_kits_holders
from rits.web.access import for_roles, page_router
from rits.web.paging import Search, paged
from rits.web.screen import Screen

router = page_router()


class Wanted(Search):
    site: Annotated[Label | None, MayBeBlank] = None
    format: Literal["page", "csv"] = "page"


@router.get("/page/accountability")
def kit_account(screen: Annotated[Screen, for_roles(*IN_THE_TRIAL, heavy=True)]) -> Response:
    wanted = validate(Wanted, dict(screen.request.query_params))
    report = accountability(*screen.call, wanted.site)
    if wanted.format == "csv":
        return download(accountability_csv(report), CSV, f"{screen.caller.trial}-kits.csv")
    search = normalize_label(wanted.search)
    found = [
        each
        for each in report.kits
        if search in normalize_label(f"{each.kit} {each.participant_id or ''}")
    ]
    found.sort(key=lambda each: each.history[-1].at or "", reverse=True)
    return screen.show(
        "supply/accountability.html",
        totals=report.totals,
        sees_holders=sees_kits_holders(screen.caller),
        paged=paged(found, wanted.page),
        query={"site": wanted.site or "", "search": wanted.search},
    )
