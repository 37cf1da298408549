"""Small algorithms, each with one thing wrong or suspicious about it."""

import shlex
import subprocess
import sys
from pathlib import Path
from textwrap import indent

from typer.testing import CliRunner

from rhombus.cli import app

ROOT = Path(__file__).parents[2]

TEMPLATE = """\
from typing import Annotated
from rhombus.protocol import *
class Memory(State):
    leader: bool = False
    value: Annotated[int, range(251)] = 0
{top}
def step(view):
    me = view.state
{body}
algorithm = Algorithm(step, {declared})
"""


def written(folder, top, body, declared="leader=Memory(leader=True), other=Memory()"):
    path = folder / "mine.py"
    path.write_text(TEMPLATE.format(top=top, body=indent(body, "    "), declared=declared))
    return path


def storing(folder, top, value):
    """An algorithm whose modules store the value of an expression, and halt."""
    return written(folder, top, f"return Action(Memory(value=int({value}) % 251), halt=True)")


def failed(report):
    return [failure.rule for failure in report.failures]


def briefly(command):
    """Run a command in this process if it needs no shell, so that an audit is a brief one."""
    if not command.startswith("rhombus audit"):
        return shell(command, cwd=".")
    done = CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
    return subprocess.CompletedProcess(command, done.exit_code, done.stdout, done.stderr)


def shell(command, cwd=ROOT):
    """Run a command as a user would, with this environment's `rhombus`."""
    command = f'PATH="{Path(sys.executable).parent}:$PATH"; {command}'
    return subprocess.run(command, shell=True, cwd=cwd, capture_output=True, text=True)
