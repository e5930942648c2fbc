"""The file formats that hold tables, told apart by their content."""

import re

from rits.design.document import decode
from rits.errors import Invalid
from rits.exchange.formats import dataset_json, delimited, sas
from rits.exchange.formats.grid import Grid, GridReader

_READABLE = "CSV, .xlsx, SAS transport, .sas7bdat or Dataset-JSON"
_OTHERS = {
    rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08].\x00": "an old or encrypted Excel file (.xls)",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": "a Stata file (.dta)",
    rb"\$FL[23]": "an SPSS file (.sav)",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file, not the transport format that XPORT writes",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalogue (.sas7bcat)",
    rb"RD[AX][23]\n|X\n\x00\x00\x00": "an R data file",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x78[\x01\x9c\xda]": "compressed, as .gz, .rds and .dsjc are",
    rb"PAR1\x15|ARROW1\x00": "a Parquet or Arrow file",
    rb"%PDF-": "a PDF",
}
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')


def grid_readers(data: bytes, encoding: str | None) -> list[GridReader]:
    if data.startswith(b"PK\x03\x04"):
        from rits.exchange.formats import excel  # openpyxl is slow to import, and seldom needed

        return excel.sheets(data)
    if data.startswith((sas.TRANSPORT, sas.SAS7BDAT)):
        return _only(sas.read(data, encoding))
    for start, kind in _OTHERS.items():
        if re.match(start, data, re.DOTALL):
            raise _unsupported(kind)
    text = _text(data, encoding)
    if _MARKUP.match(text):
        raise _unsupported("a web page or XML, whatever its name")
    return _only(dataset_json.read(text)) if _JSON.match(text) else delimited.readers(text)


def _only(grid: Grid) -> list[GridReader]:
    return [lambda most: grid._replace(rows=grid.rows[:most])]


def _text(data: bytes, encoding: str | None) -> str:
    try:
        return decode(data, encoding, nameable=True)
    except Invalid:
        if encoding is None and b"\0\0\0\0" in data:
            raise _unsupported("not text") from None
        raise


def _unsupported(kind: str) -> Invalid:
    return Invalid.at("file", f"this is {kind}; save it as {_READABLE}")
