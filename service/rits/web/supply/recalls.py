"""Quarantine, recalls and later expiry dates."""

from typing import Annotated, Literal

from fastapi import Response
from pydantic import BeforeValidator

from rits.design.fields import Label, validate
from rits.schemas import kits as schemas
from rits.schemas.requests import MayBeBlank
from rits.trial.commands import recalls
from rits.trial.commands.kit_marks import extend_expiry
from rits.trial.queries.recalls import recalls as read_recalls
from rits.web.access import Supply, page_router
from rits.web.kit_forms import listed, marked
from rits.web.screen import first_reply

router = page_router()
_PAGE = "/page/supply/recalls"


class Typed(schemas.ChooseKits):
    kits: Annotated[schemas.KitNumbers | None, BeforeValidator(listed)] = None
    lot: Annotated[Label | None, MayBeBlank] = None


class Quarantine(Typed):
    mark: Literal["quarantined", "released"]


class Extend(Typed, schemas.ExtendExpiry):
    pass


@router.get(_PAGE)
def open_recalls(screen: Supply) -> Response:
    return screen.show("supply/recalls.html", sites=read_recalls(*screen.call).sites)


@router.post("/page/supply/quarantine")
def quarantine_kits(screen: Supply) -> Response:
    body = validate(Quarantine, screen.form)
    command = recalls.quarantine if body.mark == "quarantined" else recalls.release
    done = first_reply(
        schemas.Marked, lambda: command(*screen.call, body.reason, body.kits or (), body.lot)
    )
    return screen.go_to(_PAGE, marked(done), done.warnings)


@router.post("/page/supply/pull")
def pull_whole_shelf(screen: Supply) -> Response:
    body = validate(schemas.PullShelf, screen.form)
    done = first_reply(schemas.Marked, lambda: recalls.pull_shelf(*screen.call, **dict(body)))
    return screen.go_to(_PAGE, marked(done), done.warnings)


@router.post("/page/supply/extend")
def give_later_expiry(screen: Supply) -> Response:
    body = validate(Extend, screen.form)
    done = first_reply(
        schemas.Extended,
        lambda: extend_expiry(*screen.call, body.expires, body.reason, body.kits or (), body.lot),
    )
    said = f"{len(done.kits)} more kits now expire on {done.expires}."
    return screen.go_to(_PAGE, said, done.warnings)
