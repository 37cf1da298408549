"""`rhombus audit`."""

from __future__ import annotations

import json
import sys
from typing import Annotated

import typer

from rhombus.coordinator.engines.inline import STEP_TIMEOUT

from .. import auditing

EXAMPLES = """
**Examples**

* `rhombus audit my_algorithm.py` gives a verdict for each rule, and exits 0 if all hold.

* `rhombus audit v2 --target line --json` prints one object, for scripts.

* `rhombus audit my_algorithm.py --bits 16 --shape ring.txt` sets your own budget and shape.
"""
COLOURS = {"holds": "green", "fails": "bold red", "undecided": "yellow"}


def audit(
    algorithm: Annotated[
        str, typer.Argument(help="seq, v1, v2, or a .py, .c or .so file.", show_default=False)
    ],
    shape: Annotated[
        list[str] | None,
        typer.Option(help="A file or generator to try in place of the audit's own. Repeatable."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The first of the seeds to try.")] = 0,
    bits: Annotated[int, typer.Option(help="The most bits that a state may take.")] = auditing.BITS,
    target: Annotated[
        str | None,
        typer.Option(help="For a built-in algorithm: rhombus (the default), line or rectangle:W."),
    ] = None,
    step_timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long one step may take.")
    ] = STEP_TIMEOUT,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object and nothing else.")
    ] = False,
) -> None:
    """Check that an algorithm uses only local information and constant memory."""
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True, quiet=not sys.stderr.isatty()).status("loading") as status:
        report = auditing.audit(
            algorithm,
            shapes=shape or (),
            seed=seed,
            bits=bits,
            target=target,
            step_timeout=step_timeout,
            progress=lambda runs, modules: status.update(f"run {runs:,}, n = {modules:,}"),
        )
    if as_json:
        print(json.dumps(report.as_json()))
    else:
        text = Text(str(report))
        for verdict, colour in COLOURS.items():
            text.highlight_regex(f"(?m)^{verdict} ", colour)
        Console().print(text, soft_wrap=True)
    raise typer.Exit(0 if report.ok else 1)
