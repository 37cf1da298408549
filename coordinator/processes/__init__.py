"""The engine in which each module is an OS process of its own."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from node.program import Program

from ..engine import STEP_TIMEOUT, React
from ..world import World
from .barrier import Barrier
from .launcher import Launcher, launch_here


@dataclass(frozen=True)
class Processes:
    """An `Engine` whose nodes run `program`, wherever `launch` starts them."""

    program: Program
    step_timeout: float = STEP_TIMEOUT
    launch: Launcher = launch_here

    @contextmanager
    def __call__(self, world: World, lockstep: bool) -> Iterator[React]:
        names = [secrets.token_hex(8).encode() for _ in world.places]
        with self.launch(self.program, lockstep, names) as fleet:
            barrier = Barrier(world, names, fleet, self.step_timeout)
            barrier.await_nodes()
            yield barrier.react
