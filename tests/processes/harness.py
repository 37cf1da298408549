"""Real runs to interfere with, and algorithm files that misbehave."""

import json
import os
import subprocess
import sys
import textwrap
from contextlib import suppress

import psutil
from support import PATIENCE, eventually

from rhombus import read_trace

COUNTER = """
import os, signal, time
from typing import Annotated
from rhombus.protocol import Action, Algorithm, State

class Memory(State):
    leader: bool = False
    count: Annotated[int, range(8)] = 0

def step(view):
    state = view.state
    if state.leader and state.count == 3:
{fourth_round}
    return Action(state.replace(count=(state.count + 1) % 8), halt={halts} and state.count == 5)

algorithm = Algorithm(step, leader=Memory(leader=True), other=Memory())
"""


def counter(folder, fourth_round="pass", halts=True):
    """A file in which all modules count for six rounds, or for ever. The leader runs extra code."""
    body = textwrap.indent(textwrap.dedent(fourth_round), 8 * " ")
    path = folder / "counter.py"
    path.write_text(COUNTER.format(fourth_round=body, halts=halts))
    return path


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            living += [process] * (process.status() != psutil.STATUS_ZOMBIE)
    return living


def whole_footer(path):
    """The footer of a trace that has every round which the footer counts."""
    trace = read_trace(path)
    assert [played.number for played in trace.rounds()] == list(range(1, trace.footer.rounds + 1))
    return trace.footer


def command(*arguments):
    return [sys.executable, "-c", "from rhombus.cli import main; main()", *map(str, arguments)]


class LiveRun:
    """`rhombus run` in a process group of its own, as a shell would start it."""

    def __init__(self, folder, sockets, *arguments):
        self.trace, self.sockets = folder / "live.jsonl", sockets
        self.process = subprocess.Popen(
            command("run", *arguments, "--json", "--trace", self.trace, "--max-rounds", 10**9),
            env=os.environ | {"TMPDIR": str(sockets)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.family = []

    def await_rounds(self):
        eventually(lambda: self.trace.exists() and self.trace.read_text().count("\n") > 3)
        self.family = psutil.Process(self.process.pid).children(recursive=True)

    @property
    def server(self):
        return self.family[0]

    @property
    def nodes(self):
        return self.family[1:]

    def finish(self):
        """The exit code, the JSON result and standard error."""
        output, errors = self.process.communicate(timeout=PATIENCE)
        assert "Traceback" not in errors
        return self.process.returncode, json.loads(output), errors

    def leftovers(self):
        return alive(self.family) + list(self.sockets.iterdir())

    def close(self):
        with self.process:
            self.process.kill()
            for process in alive(self.family):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
