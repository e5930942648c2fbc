"""The file formats that hold tables, told apart by their content."""

import re

from rits.errors import Invalid
from rits.exchange.formats import dataset_json, delimited, sas
from rits.exchange.formats.grid import Grid
from rits.exchange.formats.source import Source, Text, pieces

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
_FORM = re.compile(rb"--\S+\r\nContent-Disposition: form-data", re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')


def grids(source: Source, encoding: str | None) -> list[Grid]:
    start = next(pieces(source), b"")
    if start.startswith(b"PK\x03\x04"):
        from rits.exchange.formats import excel  # openpyxl is slow to import, and seldom needed

        return excel.sheets(source)
    if start.startswith((sas.TRANSPORT, sas.SAS7BDAT)):
        return [sas.grid(source, encoding, start.startswith(sas.TRANSPORT))]
    if _FORM.match(start):
        message = "this is a form; send the file as the body itself (curl --data-binary @FILE)"
        raise Invalid.at("file", message)
    for pattern, kind in _OTHERS.items():
        if re.match(pattern, start, re.DOTALL):
            raise _unsupported(kind)
    try:
        text = Text(source, encoding)
    except Invalid:
        if encoding is None and b"\0\0\0\0" in start:
            raise _unsupported("not text") from None
        raise
    if _MARKUP.match(text.start):
        raise _unsupported("a web page or XML, whatever its name")
    return [dataset_json.grid(text)] if _JSON.match(text.start) else delimited.grids(text)


def _unsupported(kind: str) -> Invalid:
    return Invalid.at("file", f"this is {kind}; save it as {_READABLE}")
