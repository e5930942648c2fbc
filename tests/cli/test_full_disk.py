"""A write that fails half way leaves the old file as it was."""

import os
import resource
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from rits.cli.init.files import write_files
from rits.cli.output import deliver
from rits.design import parse_design
from rits.errors import Invalid, Unavailable
from rits.exchange.adam.variables import Variable, transport
from tests.support.designs import design_document


@contextmanager
def room_for(count):
    """Python ignores SIGXFSZ, so a longer write fails as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (count, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: deliver(bytes(2**21), path),
        lambda path: write_files(path.parent, {path.name: "x" * 2**21}),
    ],
)
def test_the_old_file_survives_and_nothing_is_left_beside_it(tmp_path, write):
    (path := tmp_path / "out").write_text("old")
    with pytest.raises(Invalid, match="cannot be written"), room_for(2**20):
        write(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_new_file_is_private_and_an_old_one_keeps_its_mode_and_its_link(tmp_path):
    deliver(b"first", path := tmp_path / "out")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    path.chmod(0o640)
    (link := tmp_path / "link").symlink_to(path)
    deliver(b"second", link)
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("second", 0o640)


@pytest.mark.parametrize("room", [2**20, 80 * 2**14])  # the second ends on a whole record
def test_a_sas_file_that_was_cut_short_is_not_handed_over(room):
    design, long = parse_design(design_document()), Variable("A", "A", ["x" * 200] * 10_000)
    with pytest.raises(Unavailable, match="written whole"), room_for(room):
        transport(design, "ADSL", "Label", [long])


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        deliver(b"through", pipe)
        assert reader.read() == b"through"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_full_disk_behind_standard_output_is_explained():
    with Path("/dev/full").open("wb") as full:
        command = [sys.executable, "-m", "rits", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr[:31]) == (1, "Error: the output is incomplete")
