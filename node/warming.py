"""Fills the cache of reactions before the nodes are forked, so that they share what is common.

The percepts come from a rehearsal that knows nothing of the run. It takes place in a process of
its own, which keeps the world out of the nodes, and in which `step` may crash, hang or print.
"""

from __future__ import annotations

import marshal
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from rhombus.protocol.algorithm import Hosted
from rhombus.protocol.automaton import Automaton, Reaction
from rhombus.protocol.errors import Fault

FEWEST_NODES = 32  # to pay for it
PATIENCE_SECONDS = 3
UNDISTURBED = b"\0undisturbed\0"


def warm(react: Callable[[int], Reaction], automaton: Automaton, rehearsal: str) -> None:
    """`rehearsal` names a module whose `rehearse(automaton)` gives the percepts."""
    if isinstance(automaton.algorithm.step, Hosted):  # Each node must start its own host.
        return
    reader, writer = os.pipe()
    if not (pid := os.fork()):
        _rehearse(automaton, rehearsal, writer)
    os.close(writer)
    with open(reader, "rb") as pipe:
        said = pipe.read()
    # What `step` prints would be lost to a cache that is warm, so then it stays cold.
    if os.waitpid(pid, 0)[1] == 0 and said.startswith(UNDISTURBED):
        with suppress(Fault):
            for percept in marshal.loads(said.removeprefix(UNDISTURBED)):
                react(percept)


def _rehearse(automaton: Automaton, rehearsal: str, writer: int) -> NoReturn:
    try:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(PATIENCE_SECONDS)
        os.dup2(writer, 1)
        os.dup2(writer, 2)
        percepts = import_module(rehearsal).rehearse(automaton)
        sys.stdout.flush()
        sys.stderr.flush()
        with open(writer, "wb") as pipe:
            pipe.write(UNDISTURBED + marshal.dumps(percepts))
        os._exit(0)
    finally:
        os._exit(1)
