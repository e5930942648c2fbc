"""A file to read. An upload is in memory; one on disk is read piece by piece, however long."""

import codecs
import hashlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from rits.design.document import encoding_of, not_text, read_bytes

Source = bytes | Path

PIECE = 80 * 2**13  # whole records of a SAS transport file


def on_disk(path: Path) -> Source:
    """A pipe can be read only once, so it is taken into memory."""
    return path if os.access(path, os.R_OK) and path.is_file() else read_bytes(path)


def opened(source: Source) -> io.BytesIO | io.BufferedReader:
    return io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")


def pieces(source: Source) -> Iterator[bytes]:
    with opened(source) as file:
        while piece := file.read(PIECE):
            yield piece


def source_of(source: Source) -> str:
    """How the log names a file."""
    with opened(source) as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


class Text:
    """A file that is text from end to end."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source, self._encoding = source, encoding_of(next(pieces(source), b""), encoding)
        decoder, lines = codecs.getincrementaldecoder(self._encoding)(), 0
        try:
            for piece in pieces(source):
                lines += decoder.decode(piece).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            raise not_text(error, self._encoding, nameable=True, lines_before=lines) from None
        with io.TextIOWrapper(opened(source), self._encoding, newline="") as file:
            start = file.read(1000)
        self.start = start.lstrip("\ufeff")
        self._marks = len(start) - len(self.start)  # some programs write the byte-order mark twice

    def open(self) -> TextIO:
        file = io.TextIOWrapper(opened(self.source), self._encoding, newline="")
        file.read(self._marks)
        return file
