"""Routes whose body is a file: results and adverse events, or a packing list."""

from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from rits.api.access import EnteringData, Supply
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import acknowledged, repeatable, reply
from rits.design.dates import DateOrder
from rits.design.fields import Label, Reason, Section
from rits.design.values import DecimalMark
from rits.errors import Conflict
from rits.exchange import importer, packing_lists
from rits.exchange.reading import Hidden, Reading, parse_mapping
from rits.schemas.imports import Imported, KitsImported

router = guarded_router("Files")


class ReadingOptions(Section):
    map: list[str] = Field([], description="FIELD=COLUMN, such as `efficacy=CHG`.")
    where: list[str] = Field(
        [], description="COLUMN=VALUE keeps only the rows that match; `COLUMN=` matches a blank."
    )
    encoding: Label | None = Field(None, description="For a file that is not Unicode.")
    sheet: Label | None = None
    decimal: DecimalMark | None = Field(None, description="Settles numbers such as 1,234.")
    dates: DateOrder | None = Field(None, description="Settles dates such as 03/04/2026.")
    hidden: Hidden | None = Field(None, description="For a workbook's hidden rows and columns.")
    dry_run: bool = Field(False, description="Check the file and report on it, but load nothing.")

    def reading(self) -> Reading:
        columns = parse_mapping(self.map)
        return Reading(
            columns, self.encoding, self.sheet, self.decimal, self.where, self.dates, self.hidden
        )


class ImportOptions(ReadingOptions):
    reason: Reason | None = Field(None, description="Needed if the file changes a value.")


def _file(example: str) -> dict[str, Any]:
    content = {"text/plain": {"schema": {"type": "string"}, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


@router.post(
    "/import",
    response_model=Imported,
    responses=documented(Conflict),
    openapi_extra=_file("id,efficacy,safety\n101-007,-31.5,-120\n"),
)
async def import_results(
    call: EnteringData, request: Request, options: Annotated[ImportOptions, Query()]
) -> Response:
    """Load results and adverse events from a file, sent as the body itself.

    It may be CSV, TSV, Excel, SAS transport, .sas7bdat or Dataset-JSON. All or nothing: a refusal
    lists every bad row. What is already recorded is left alone, and no correction is undone.
    """
    data, reason, dry_run = await request.body(), options.reason, options.dry_run
    work = partial(importer.import_results, *call, data, options.reading(), reason, dry_run)
    return reply(await run_in_threadpool(work))


@router.post(
    "/kits/import",
    **repeatable(KitsImported, documented(Conflict)),
    openapi_extra=_file("kit,arm,lot,expires\n048213,placebo,L1,2099-12-31\n"),
)
async def import_kits(
    call: Supply, request: Request, options: Annotated[ReadingOptions, Query()]
) -> Response:
    """Load a packing list, sent as the body itself: all of it or none.

    Its columns are `kit`, `arm`, `lot`, `expires`, and `site` for a kit that is there already.
    """
    data, reading = await request.body(), options.reading()
    work = partial(packing_lists.import_kits, *call, data, reading, options.dry_run)
    return acknowledged(await run_in_threadpool(work))
