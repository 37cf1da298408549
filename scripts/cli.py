"""The `rhombus` command."""

from __future__ import annotations

import sys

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


@app.callback()
def options() -> None:
    pass


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
