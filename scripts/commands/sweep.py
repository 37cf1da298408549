"""`rhombus sweep`."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from rhombus.coordinator.result import EXIT_CODES
from rhombus.coordinator.setup import STEP_TIMEOUT, checked_timeout
from rhombus.node.system import require_unix
from rhombus.protocol.errors import InputError, RunFailure

LIBRARIES = ("dask", "distributed", "matplotlib", "numpy", "scipy", "statsmodels")
EXAMPLES = """
**Examples**

* `rhombus sweep chain:60 perlin:100 --seeds 10 --out study` compares seq, v1 and v2.

* `rhombus sweep shape.txt --algorithms v2,mine.py --out study` sets your own protocol beside v2.

* `rhombus sweep --paper --quick --out paper` draws the paper's plots from a small sample.
"""


def sweep(
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="The folder for results.csv.", show_default=False),
    ],
    shapes: Annotated[
        list[str] | None,
        typer.Argument(metavar="SHAPE...", help="Shape files and generators.", show_default=False),
    ] = None,
    algorithms: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Built-in ones and files. By default seq,v1,v2."),
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Run with each seed from 0 to N - 1. By default 1."),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(help="For built-in algorithms: rhombus (the default), line or rectangle:W."),
    ] = None,
    paper: Annotated[
        bool, typer.Option("--paper", help="Run the paper's experiments, and draw its plots.")
    ] = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="Like --paper, on a sample of a minute or two.")
    ] = False,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=1024, help="Runs at once on this machine. By default one a core."),
    ] = None,
    max_rounds: Annotated[
        int | None, typer.Option(min=0, help="Give up a run after so many rounds.")
    ] = None,
    step_timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long one step may take; inf for ever.")
    ] = STEP_TIMEOUT,
) -> None:
    """Run shapes by algorithms by seeds, a row for each. The same command resumes a sweep."""
    require_unix("a sweep")
    paper = paper or quick
    if paper and (shapes or seeds):
        raise InputError("--paper and --quick have their own shapes and seeds: give none")
    if not paper and not shapes:
        raise InputError("name at least one shape, or give --paper")
    if cluster is not None and workers:
        raise InputError("--workers is for this machine: with --cluster, start workers there")
    checked_timeout(step_timeout)
    if missing := [name for name in LIBRARIES if find_spec(name) is None]:
        raise InputError(
            f"sweep needs the extra [study], since it lacks {', '.join(missing)}: "
            "in a clone of sliding-squares, run pip install '.[study]'"
        )

    from ..study import paper as section5
    from ..study.plan import Plan, read_entrants, read_shapes, repeat
    from ..study.sweep import run_sweep

    entrants = read_entrants(algorithms or (), target)
    sources = read_shapes(shapes or ())
    for name, shape in sources.items():
        for note in shape.notes if shape else ():
            print(f"note: {name}: {note}", file=sys.stderr)
    experiments = section5.experiments(section5.QUICK if quick else section5.FULL) if paper else {}
    starts = repeat(list(sources), seeds or 1, len(entrants))
    for experiment in experiments.values():
        starts += experiment
        sources |= {start.shape: None for start in experiment}
    plan = Plan(starts, sources, entrants, max_rounds, step_timeout)
    try:
        run_sweep(plan, experiments, out, cluster, workers)
    except (KeyboardInterrupt, RunFailure) as stop:
        outcome = "failed" if isinstance(stop, RunFailure) else "interrupted"
        print(f"{outcome}: {stop}" if str(stop) else outcome, file=sys.stderr)
        print(f"The same command resumes from the rows in {out}.", file=sys.stderr)
        raise typer.Exit(EXIT_CODES[outcome]) from None
