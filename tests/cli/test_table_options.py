"""A refusal names the option that settles it, so each command that reads a table must have it."""

import pytest
from typer.main import get_command

from rits.cli.app import app

OPTIONS = {"--map", "--where", "--encoding", "--sheet", "--dates", "--hidden"}


@pytest.mark.parametrize(
    "name", ["import", "kits import", "analyze", "simulate", "size", "db confirm-restore"]
)
def test_a_command_that_reads_a_table_takes_every_option(name):
    command = get_command(app)
    for word in name.split():
        command = command.commands[word]
    assert {option for each in command.params for option in each.opts} >= OPTIONS
