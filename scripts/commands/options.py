"""The options that several commands share, each declared once."""

from __future__ import annotations

from typing import Annotated

import typer

ALGORITHMS = "seq, v1, v2, sturdy or flow; a .py, .c, .so or .elf file; or exec:COMMAND."

AlgorithmArgument = Annotated[
    str, typer.Argument(metavar="ALGORITHM", help=ALGORITHMS, show_default=False)
]
Target = Annotated[
    str | None,
    typer.Option(
        "--target",
        metavar="NAME|FILE",
        help="For a built-in algorithm: rhombus (the default), line, rectangle:W, or any shape.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the algorithm. Repeatable."),
]
FaultRates = Annotated[
    list[str] | None,
    typer.Option(
        "--faults",
        metavar="KIND=RATE,...",
        help="How often loss, slip, skip, crash and reset strike, as in loss=0.01,skip=0.2.",
    ),
]
Scheduler = Annotated[
    str,
    typer.Option(
        "--scheduler",
        metavar="NAME",
        help="sync (all modules act at once) or sequential (one in each round).",
    ),
]
StepTimeout = Annotated[
    float,
    typer.Option(
        "--step-timeout", metavar="SECONDS", help="How long one step may take; inf for ever."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
