"""The `rhombus` command."""

from __future__ import annotations

import os
import sys
from typing import Annotated

import typer

from protocol.errors import InputError

from .commands import audit, edit, run, shape, sweep, vectors, view

app = typer.Typer(
    help="Emulate sliding-square modular robots, one process for each module.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
app.command(epilog=run.EXAMPLES)(run.run)
app.command(epilog=shape.EXAMPLES)(shape.shape)
app.command(epilog=edit.EXAMPLES)(edit.edit)
app.command(epilog=view.EXAMPLES)(view.view)
app.command(epilog=audit.EXAMPLES)(audit.audit)
app.command(epilog=sweep.EXAMPLES)(sweep.sweep)
app.command(epilog=vectors.EXAMPLES)(vectors.vectors)
app.command()(vectors.header)


def show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("sliding-squares", version("sliding-squares"))
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if sys.stderr is None:  # started with standard error closed
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
