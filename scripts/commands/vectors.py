"""`rhombus vectors` and `rhombus header`: what a port to C or any other language starts from."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from rhombus.coordinator.result import EXIT_CODES
from rhombus.node.firmware import HEADER

from ..api import resolve
from ..files import check_not_an_input

EXAMPLES = """
**Examples**

* `rhombus vectors seq -o seq.jsonl` writes what a port of the sequential algorithm must do.

* `rhombus vectors my_algorithm.py --shape ring.txt -o ring.jsonl.gz` uses your own shape.
"""


def vectors(
    algorithm: Annotated[
        str, typer.Argument(help="seq, v1, v2, or a .py, .c or .so file.", show_default=False)
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="JSON Lines, gzipped if it ends in .gz."
        ),
    ],
    shape: Annotated[
        list[str] | None,
        typer.Option(help="A file or generator to run in place of the usual spread. Repeatable."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The first of the seeds to run.")] = 0,
    target: Annotated[
        str | None,
        typer.Option(help="For a built-in algorithm: rhombus (the default), line or rectangle:W."),
    ] = None,
) -> None:
    """Write the distinct input and action pairs of a spread of runs, to test a port with."""
    from ..vectors import BadRun, spread, write_vectors

    loaded, _ = resolve(algorithm, target)
    check_not_an_input(output, algorithm, *(shape or ()))
    starts = spread(seed, shape or ())
    try:
        count = write_vectors(loaded, starts, output)
    except BadRun as bad:
        print(f"{bad}\nNo vectors were written.", file=sys.stderr)
        raise typer.Exit(EXIT_CODES[bad.outcome]) from None
    print(f"wrote {count:,} vectors from {len(starts):,} runs to {output}", file=sys.stderr)


def header() -> None:
    """Print rhombus.h, the interface of C firmware."""
    sys.stdout.write(HEADER.read_text())
