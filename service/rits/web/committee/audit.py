"""The auditor's screens: the trail, verification and the bundle."""

from collections.abc import Mapping
from textwrap import shorten
from typing import Annotated, Literal

from fastapi import Request, Response

from rits.api.responses import BUNDLE, CSV, download
from rits.design.fields import Section, validate
from rits.errors import Invalid
from rits.exchange.log_table import trail_csv
from rits.report.exhibits import Table, when
from rits.schemas.audit import TrailActor, TrailItem, Verification
from rits.schemas.terms import Kind, Role
from rits.trial.access.grants import list_roles
from rits.trial.domain.grants import Grant
from rits.trial.persistence.grants import Membership
from rits.trial.queries.audit_trail import TrailFilter, trail
from rits.trial.verification.bundle import export_bundle
from rits.trial.verification.verify import NEARLY_A_RECEIPT, parse_receipt, verify_and_note
from rits.web.access import SeeingEverything, for_roles, page_router
from rits.web.page import address
from rits.web.screen import Screen

router = page_router()
_ROWS, _LONGEST = 50, 160  # the CSV has every event in full


class TrailOptions(TrailFilter):
    format: Literal["page", "csv"] = "page"


class Receipts(Section):
    receipts: str = ""


@router.get("/page/trail")
def audit_trail(screen: SeeingEverything, request: Request) -> Response:
    typed = {name: value for name, value in request.query_params.items() if value.strip()}
    wanted = validate(TrailOptions, typed | {"kind": [typed["kind"]] if "kind" in typed else []})
    if wanted.format == "csv":
        everything = trail(*screen.call, wanted, None, Kind.EXPORT).items
        return download(trail_csv(everything), CSV, f"{screen.caller.trial}-trail.csv")
    found = trail(*screen.call, wanted, _ROWS)
    return screen.show(
        "committee/trail.html",
        typed=typed,
        kinds={kind.value: _in_words(kind) for kind in sorted(Kind)},
        events=_table(found.items, list_roles(screen.database, screen.caller.trial)),
        later=found.next and address("/page/trail", **typed | {"after": found.next}),
        as_file=address("/page/trail", **typed | {"after": None, "format": "csv"}),
    )


def _table(items: list[TrailItem], roles: list[Membership]) -> Table:
    grants = {each.grant.id: each.grant for each in roles}
    rows = [
        [
            str(item.number),
            when(item.at),
            _who(item.actor),
            _in_words(item.kind),
            shorten(_details(item.data | _removed(item, grants)), _LONGEST, placeholder=" …"),
            item.reason or "",
        ]
        for item in items
    ]
    return Table(["Event", "When", "Who", "What", "Details", "Reason"], rows, prose=True)


def _who(actor: TrailActor) -> str:
    role = f" as {actor.role}" if actor.person else ""
    return actor.who + role + ", confirmed" * bool(actor.confirmed)


def _removed(item: TrailItem, grants: Mapping[str, Grant]) -> dict[str, object]:
    """The event of a removal holds only the grant's id."""
    if item.kind != Kind.ROLE_REMOVED or not (grant := grants.get(str(item.data.get("id")))):
        return {}
    return {"person": grant.person, "name": grant.name, "role": grant.role, "site": grant.site}


def _details(data: Mapping[str, object]) -> str:
    return ", ".join(
        f"{name}: ({_details(value)})" if isinstance(value, dict) else f"{name}: {value}"
        for name, value in data.items()
        if value not in (None, [], {})
    )


def _in_words(kind: Kind) -> str:
    return kind.replace("_", " ").capitalize()


@router.get("/page/verify")
def verification(screen: Annotated[Screen, for_roles(Role.AUDITOR)], kept: str = "") -> Response:
    verdict = screen.kept(Verification, or_else="/page/verify") if kept else None
    return screen.show("committee/verify.html", verdict=verdict)


@router.post("/page/verify")
def verify(screen: Annotated[Screen, for_roles(Role.AUDITOR, heavy=True)]) -> Response:
    text = validate(Receipts, screen.form).receipts
    receipts = [parse_receipt(each) for each in NEARLY_A_RECEIPT.findall(text)]
    if text.strip() and not receipts:
        raise Invalid.at("receipts", "expected an event number, a colon and 64 hex digits")
    return screen.carry(verify_and_note(*screen.call, receipts), "/page/verify")


@router.get("/page/bundle")
def bundle(screen: SeeingEverything) -> Response:
    return download(export_bundle(*screen.call), BUNDLE, f"{screen.caller.trial}-bundle.jsonl")
