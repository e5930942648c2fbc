"""Results go to standard output; progress, warnings and errors to standard error."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rits.errors import RitsError, printable
from rits.files import write_file


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def complain(error: RitsError) -> None:
    if len(error.faults) > 1:
        say(f"Error: {len(error.faults)} problems.")
        for fault in error.faults:
            say(f"  {fault}")
    else:
        say(f"Error: {error}")


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    # As Text, a user's square brackets are not taken for Rich's markup.
    def text(value: object) -> Text:
        return Text("" if value is None else printable(str(value)))

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in header:
        table.add_column(text(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(text, row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    if title:
        console.print(Text(f"\n{title}", style="bold"))
    console.print(table)


def print_json(value: object) -> None:
    from pydantic_core import to_json

    print(to_json(value, indent=2, inf_nan_mode="null").decode())


def deliver(content: bytes, path: Path | None) -> None:
    """Most of what rits writes is unblinded, so only the owner may read a new file."""
    if path is None:
        sys.stdout.buffer.write(content)
        return
    write_file(path, content)
    say(f"Wrote {path}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as progress:
        task = progress.add_task(label, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
