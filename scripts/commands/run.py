"""`rhombus run`."""

from __future__ import annotations

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from rhombus.coordinator import run as coordinator
from rhombus.coordinator.engines.inline import STEP_TIMEOUT
from rhombus.coordinator.result import EXIT_CODES

from ..api import DEFAULT_ALGORITHM, engine_named, resolve
from ..files import check_not_an_input
from ..shapes import load_shape, parse_leader
from ..terminal import progress, summarise

EXAMPLES = """
**Examples**

* `rhombus run percent:10x10:50` forms a rhombus from 50 processes.

* `rhombus run chain:120 --algorithm seq --engine inline --json` is quick, and for scripts.

* `rhombus run shape.txt --target rectangle:5 --trace run.jsonl.gz` records a run.

* `rhombus run line:10 --algorithm my_algorithm.py` runs your own protocol.
"""


def run(
    shape: Annotated[
        str,
        typer.Argument(
            metavar="SHAPE",
            help="A shape file, or line:N, chain:N, spiral:N, percent:WxH:P or perlin:N.",
            show_default=False,
        ),
    ],
    algorithm: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="seq, v1, v2, or a .py, .c or .so file.")
    ] = DEFAULT_ALGORITHM,
    engine: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="processes (one for each module) or inline (all in this one)."
        ),
    ] = "processes",
    seed: Annotated[
        int,
        typer.Option(
            metavar="N", help="Draws random shapes, private frames and the order of conflicts."
        ),
    ] = 0,
    leader: Annotated[str | None, typer.Option(metavar="X,Y", help="The leader's cell.")] = None,
    target: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="For a built-in algorithm: rhombus (the default), line or rectangle:W.",
        ),
    ] = None,
    max_rounds: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Give up after so many. By default 10 n² + 1,000."),
    ] = None,
    lockstep: Annotated[
        bool, typer.Option("--lockstep", help="Wake every module in every round; cache nothing.")
    ] = False,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Record the run, gzipped if FILE ends in .gz."),
    ] = None,
    step_timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long one step may take; inf for ever.")
    ] = STEP_TIMEOUT,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers start the processes."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object and nothing else.")
    ] = False,
) -> None:
    """Run an algorithm on a shape."""
    start = load_shape(shape, seed=seed, leader=None if leader is None else parse_leader(leader))
    loaded, program = resolve(algorithm, target)
    chosen = engine_named(engine, program, step_timeout, cluster)
    if trace is not None:
        check_not_an_input(trace, shape, algorithm)
    for note in start.notes:
        print(f"note: {note}", file=sys.stderr)
    # A target may print too, and standard output is kept for the result.
    with progress(start, loaded) as observe, redirect_stdout(sys.stderr):
        result = coordinator.run(
            start,
            loaded,
            chosen,
            seed=seed,
            max_rounds=max_rounds,
            lockstep=lockstep,
            trace=trace,
            observe=observe,
        )
    if as_json:
        print(json.dumps(result.as_json() | {"leader": start.leader}))
    else:
        summarise(start, loaded, result)
    if result.fault:
        print(f"{result.outcome}: {result.fault}", file=sys.stderr)
    raise typer.Exit(EXIT_CODES[result.outcome])
