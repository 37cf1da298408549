import tempfile
from pathlib import Path

import pytest
from harness import LiveRun, counter


@pytest.fixture
def sockets():
    """A folder whose path, unlike pytest's, is short enough for sockets."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.fixture
def start(tmp_path, sockets):
    """Starts a run that never ends, and returns once it is past its first rounds."""
    runs = []

    def start(*options, fourth_round="pass"):
        algorithm = counter(tmp_path, fourth_round, halts=False)
        runs.append(LiveRun(tmp_path, sockets, "line:4", "--algorithm", algorithm, *options))
        runs[-1].await_rounds()
        return runs[-1]

    yield start
    for run in runs:
        run.close()
