import sys

import pytest

from rits.cli import main
from tests.support.commands import Done


@pytest.fixture
def rits(monkeypatch, capsys):
    """The command, in this process and on one core. It must succeed."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rits", *map(str, arguments), "--jobs=1"])
        with pytest.raises(SystemExit) as exit:
            main()
        done = Done(exit.value.code, *capsys.readouterr())
        assert not done.status, done.err
        return done

    return run
