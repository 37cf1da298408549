"""Running an algorithm on a shape, as the command line and users' own tests do it."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rhombus.coordinator import run as coordinator
from rhombus.coordinator.engines.inline import STEP_TIMEOUT, Engine, inline
from rhombus.coordinator.result import Result
from rhombus.coordinator.shape import Shape
from rhombus.node.program import Program, own_name, program_of
from rhombus.node.python_file import is_loading
from rhombus.protocol import Algorithm
from rhombus.protocol.errors import InputError

from .files import check_not_an_input
from .shapes import load_shape

DEFAULT_ALGORITHM = "v2"

AlgorithmLike = str | os.PathLike[str] | Algorithm[Any]


def run(
    shape: Shape | str | os.PathLike[str],
    algorithm: AlgorithmLike = DEFAULT_ALGORITHM,
    *,
    engine: str = "processes",
    seed: int = 0,
    target: str | None = None,
    max_rounds: int | None = None,
    lockstep: bool = False,
    trace: str | os.PathLike[str] | None = None,
    step_timeout: float = STEP_TIMEOUT,
    cluster: str | None = None,
) -> Result:
    """Run an algorithm to its end. Raises InputError for bad input; any other end is a Result.

    Ctrl-C raises KeyboardInterrupt as ever, once the nodes are gone and the trace has its footer.
    """
    if trace is not None:
        files = (source for source in (shape, algorithm) if isinstance(source, str | os.PathLike))
        check_not_an_input(trace, *files)
    if not isinstance(shape, Shape):
        shape = load_shape(shape, seed=seed)
    loaded, program = resolve(algorithm, target)
    result = coordinator.run(
        shape,
        loaded,
        engine_named(engine, program, step_timeout, cluster),
        seed=seed,
        max_rounds=max_rounds,
        lockstep=lockstep,
        trace=None if trace is None else Path(trace),
    )
    if result.outcome == "interrupted":
        raise KeyboardInterrupt
    return result


def resolve(algorithm: AlgorithmLike, target: str | None) -> tuple[Algorithm[Any], Program | None]:
    """The algorithm itself, and how another process can load it, if it can."""
    program = locate(algorithm, target)
    if not isinstance(algorithm, Algorithm):
        return portable(program).load(), program
    name = algorithm.name or own_name("", Path(program.source if program else "unnamed"))
    return replace(algorithm, name=name), program


def locate(algorithm: AlgorithmLike, target: str | None) -> Program | None:
    """How any process can load an algorithm, if it can. This runs none of the user's code."""
    if is_loading():
        raise InputError(
            'a file cannot start a run as it is loaded: put that under `if __name__ == "__main__":`'
        )
    if not isinstance(algorithm, Algorithm):
        return Program(os.fspath(algorithm), target).bundled()
    if target is not None:
        raise InputError("target is for a built-in algorithm: an Algorithm declares its own")
    return program_of(algorithm)


def check_timeout(step_timeout: float) -> None:
    if not step_timeout > 0:
        raise InputError(f"the step timeout must be above 0 seconds, or inf, not {step_timeout:g}")


def portable(program: Program | None) -> Program:
    """The program that `resolve` gave, for a use that cannot do without one."""
    if program is None:
        raise InputError(
            "other processes cannot load this Algorithm: assign it to a variable at the top level "
            'of a Python file. Only `run` with engine="inline" can do without'
        )
    return program


def engine_named(
    name: str,
    program: Program | None,
    step_timeout: float = STEP_TIMEOUT,
    cluster: str | None = None,
) -> Engine:
    name = name.lower()
    if name not in ("processes", "inline"):
        raise InputError(f"unknown engine {name!r}: use processes or inline")
    check_timeout(step_timeout)
    if name == "inline":
        if cluster is not None:
            raise InputError("a cluster is for the processes engine: inline starts no process")
        return partial(inline, step_timeout=step_timeout)

    from rhombus.coordinator.engines.processes import Processes, launcher_for

    return Processes(portable(program), step_timeout, launcher_for(cluster))
