"""The `rits` command, run in this process, which is quicker than starting another."""

import sys
from typing import NamedTuple

import pytest

from rits.cli import main


class Done(NamedTuple):
    status: int
    out: str
    err: str

    def rows(self):
        return [line.split() for line in self.out.splitlines()]


def run_here(monkeypatch, capsys, database, *arguments, at_terminal=None):
    """`database` may be None. `at_terminal` is a function that answers the command's question."""
    with monkeypatch.context() as patch:
        patch.setenv("RITS_DATABASE_URL", database.settings.database_url if database else "")
        patch.setattr(sys, "argv", ["rits", *map(str, arguments)])
        if at_terminal:
            patch.setattr(sys, "stdin", _Keyboard(at_terminal))
            patch.setattr(sys.stdout, "isatty", lambda: True)
        with pytest.raises(SystemExit) as exit:
            main()
    return Done(exit.value.code, *capsys.readouterr())


class _Keyboard:
    def __init__(self, answer):
        self.readline = lambda: f"{answer()}\n"

    def isatty(self):
        return True

    def fileno(self):
        raise OSError
