"""The `rhombus` command."""

from __future__ import annotations

import signal
import sys
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from rhombus.protocol.errors import InputError, RunFailure

from .commands import audit, edit, run, shape, sweep, vectors, view
from .streams import guard_standard_streams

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
    guard_standard_streams()
    for number in signal.SIGTERM, signal.SIGHUP:  # like Ctrl-C, so that every command tidies up
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    try:
        app()
    except InputError as error:
        _leave(2, f"error: {error}")
    except (RunFailure, OSError) as error:
        _leave(3, f"failed: {error}")


def _leave(status: int, message: str) -> NoReturn:
    with suppress(RunFailure):
        print(message, file=sys.stderr)
    sys.exit(status)
