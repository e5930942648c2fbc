"""Writing a file so that a full disk or a crash leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rits.errors import Invalid

PRIVATE, ORDINARY = 0o600, 0o666  # the second is narrowed by the umask


@contextmanager
def replacing(path: Path, mode: int = PRIVATE) -> Iterator[Path]:
    """Yields an empty file beside `path`, which takes its place once the block has filled it.

    A file that is replaced keeps its permissions, and a link is followed.
    """
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".rits-{secrets.token_hex(8)}")
    with _explained(path):
        partial.touch(mode, exist_ok=False)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def write_file(path: Path, content: bytes, mode: int = PRIVATE) -> None:
    with _explained(path):
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            path.write_bytes(content)  # a pipe or a device takes it, and a read-only file refuses
            return
    with replacing(path, mode) as partial:
        partial.write_bytes(content)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Invalid.at(str(path), f"cannot be written: {error.strerror}") from None
