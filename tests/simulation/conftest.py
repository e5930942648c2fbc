import pytest


@pytest.fixture
def rits(run_command):
    """The command, on one core. It must succeed."""

    def run(*arguments):
        done = run_command(None, *arguments, "--jobs=1")
        assert not done.status, done.err
        return done

    return run
