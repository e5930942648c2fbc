"""The releases: their source, from this repository's history, and the files that they stored."""

import atexit
import gzip
import io
import json
import shutil
import subprocess
import tarfile
import tempfile
from functools import cache
from pathlib import Path

import pytest

from tests.support.designs import ROOT, lacking

RELEASES = {"0.1": "50fae3a", "0.2": "fec972b"}
FIXTURES = ROOT / "tests" / "fixtures"


@cache
def released(version):
    """The environment in which Python imports that version's `rits`."""
    folder = tempfile.mkdtemp(prefix="rits-release-")
    atexit.register(shutil.rmtree, folder)
    return unpack(Path(folder), RELEASES[version])


def unpack(folder, commit):
    """Unpack a commit, and return the environment in which Python imports its `rits`."""
    if not (ROOT / ".git").exists() or (ROOT / ".git" / "shallow").exists():
        pytest.skip("this copy of the source came without its history")
    command = ["git", "archive", commit, "service", "migrations"]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        lacking(f"git cannot read commit {commit} here")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return {"PYTHONPATH": str(folder / "service")}


def stored(path):
    """A fixture's bytes. The larger ones are compressed."""
    if path.exists():
        return path.read_bytes()
    return gzip.decompress(path.with_name(f"{path.name}.gz").read_bytes())


def expected_in(folder):
    return json.loads(stored(folder / "expected.json"))


def restore(folder, url, postgres):
    """Load a folder's stored database into the empty one at `url`."""
    if url.startswith("sqlite:///"):
        Path(url.removeprefix("sqlite:///")).write_bytes(stored(folder / "rits.sqlite"))
    else:
        load = [postgres.bin / "psql", "--set=ON_ERROR_STOP=1", url]
        subprocess.run(
            load, input=stored(folder / "postgresql.sql"), check=True, capture_output=True
        )
