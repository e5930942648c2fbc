"""A file is checked in a dry run, and loaded only once that has been seen and confirmed."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

from fastapi import Response
from pydantic import BaseModel, ConfigDict

from rits.api.access import Call
from rits.api.routes.imports import ImportOptions
from rits.design.fields import validate
from rits.exchange.importer import import_results
from rits.exchange.packing_lists import import_kits
from rits.schemas.base import ReplyWarning
from rits.schemas.imports import Imported, KitsImported
from rits.schemas.terms import Role
from rits.trial.domain.roles import ENTER_DATA
from rits.web.access import for_roles, page_router
from rits.web.screen import Screen, first_reply

router = page_router()


class Upload(BaseModel):
    """It is kept between the steps, so that what is loaded is the very file that was checked."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    name: str
    content: bytes
    options: ImportOptions
    reply: Imported | KitsImported


def _load_results(call: Call, content: bytes, options: ImportOptions, dry_run: bool) -> Imported:
    reading, reason = options.reading(), options.reason
    return first_reply(Imported, lambda: import_results(*call, content, reading, reason, dry_run))


def _load_kits(call: Call, content: bytes, options: ImportOptions, dry_run: bool) -> KitsImported:
    reading = options.reading()
    return first_reply(KitsImported, lambda: import_kits(*call, content, reading, dry_run))


class Kind(NamedTuple):
    path: str
    roles: tuple[Role, ...]
    load: Callable[[Call, bytes, ImportOptions, bool], Imported | KitsImported]
    is_packing_list: bool = False


def _options(form: dict[str, str]) -> ImportOptions:
    lists = {name: form.get(name, "").splitlines() for name in ("map", "where")}
    return validate(ImportOptions, form | {k: list(filter(str.strip, v)) for k, v in lists.items()})


def _dry_run(
    kind: Kind, screen: Screen, content: bytes, options: ImportOptions
) -> Imported | KitsImported:
    # The same form with another file is no repeat.
    call = Call(screen.database, screen.caller._replace(request=None))
    return kind.load(call, content, options, True)


def _if_it_changes_more(kind: Kind, screen: Screen, upload: Upload) -> Imported | None:
    """A new dry run, if the file's reason would now overwrite what was entered since the last."""
    seen = upload.reply
    may_change = seen.dry_run and (upload.options.reason or "reason" in seen.columns)
    if not (isinstance(seen, Imported) and may_change):
        return None
    now = _dry_run(kind, screen, upload.content, upload.options)
    if not isinstance(now, Imported) or now.changed <= seen.changed:
        return None
    message = "Values were entered since the dry run, and the file would change them. Check again."
    warning = ReplyWarning(code="data_changed", message=message)
    return now.model_copy(update={"warnings": [warning, *now.warnings]})


def _add_screens(kind: Kind) -> None:
    admitted, report = for_roles(*kind.roles), f"{kind.path}/report"

    @router.get(kind.path)
    def upload_form(screen: Annotated[Screen, admitted]) -> Response:
        return screen.show("uploads/choose.html", kind=kind)

    @router.post(f"{kind.path}/check")
    def check(screen: Annotated[Screen, admitted]) -> Response:
        file, options = screen.file, _options(screen.form)
        reply = _dry_run(kind, screen, file.content, options)
        return screen.carry(Upload(**file._asdict(), options=options, reply=reply), report)

    @router.get(report)
    def show_report(screen: Annotated[Screen, admitted]) -> Response:
        upload = screen.kept(Upload, or_else=kind.path)
        return screen.show("uploads/report.html", kind=kind, name=upload.name, reply=upload.reply)

    @router.post(kind.path)
    def confirm(screen: Annotated[Screen, admitted]) -> Response:
        upload = screen.kept(Upload, or_else=kind.path)
        if again := _if_it_changes_more(kind, screen, upload):
            return screen.carry(upload.model_copy(update={"reply": again}), report)
        reply = kind.load(screen.call, upload.content, upload.options, False)
        return screen.carry(upload.model_copy(update={"content": b"", "reply": reply}), report)


_add_screens(Kind("/page/import", ENTER_DATA, _load_results))
_add_screens(Kind("/page/supply/import", (Role.SUPPLY,), _load_kits, is_packing_list=True))
