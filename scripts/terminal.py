"""What a person sees of a run: progress while it lasts, then the shapes and the counts."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rhombus.coordinator.result import Result
from rhombus.coordinator.run import Observer
from rhombus.coordinator.shape import Shape
from rhombus.coordinator.world import Round, World
from rhombus.protocol import Algorithm, Cell

if TYPE_CHECKING:
    from rich.text import Text

REFRESH_SECONDS = 0.1
TALLEST_PICTURE = 60


@contextmanager
def progress(shape: Shape, algorithm: Algorithm[Any]) -> Iterator[Observer | None]:
    """An observer that keeps a bar up to date on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    measure = "halted" if algorithm.target is None else "in place"
    columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}")
    bar = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    task = bar.add_task("starting", total=len(shape))
    goal: set[int] = set()
    due = 0.0

    def observe(world: World, played: Round) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        if not due:
            goal.update(map(world.grid.place, world.goal or ()))
        due = time.monotonic() + REFRESH_SECONDS
        done = len(goal & world.at.keys()) if goal else len(world.halted)
        text = f"{measure}, round {played.number:,}, {world.moves:,} moves"
        bar.update(task, completed=done, description=text, refresh=True)

    with bar:
        yield observe


def summarise(shape: Shape, algorithm: Algorithm[Any], result: Result) -> None:
    from rich.columns import Columns
    from rich.console import Console
    from rich.panel import Panel
    from rich.text import Text

    console = Console(highlight=False)
    leader = shape.cells.index(shape.leader)
    panels = [
        Panel(_picture(cells, cells[leader], console.width - 4), title=title, expand=False)
        for title, cells in (("before", shape.cells), ("after", result.cells))
    ]
    console.print(Columns(panels))
    formed = f" {algorithm.target.name}" if algorithm.target and result.ok else ""
    counts = {
        "module": result.modules,
        "round": result.rounds,
        "move": result.moves,
        "message": result.messages,
        "bit": result.state_bits,
    }
    counted = ", ".join(f"{n:,} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items())
    console.print(
        Text.assemble(
            (result.outcome + formed, "bold green" if result.ok else "bold red"),
            f" with {algorithm.name}: {counted} of state",
        ),
        soft_wrap=True,
    )


def _picture(cells: Sequence[Cell], leader: Cell, columns: int) -> Text:
    from rich.text import Text

    xs = range(min(cell.x for cell in cells), max(cell.x for cell in cells) + 1)
    ys = range(max(cell.y for cell in cells), min(cell.y for cell in cells) - 1, -1)
    if len(xs) > columns or len(ys) > TALLEST_PICTURE:
        return Text(f"{len(xs):,} by {len(ys):,} cells, too large to draw", "dim")
    # Spaced out where there is room, since a character is about half as wide as it is tall.
    gap = Text(" " if 2 * len(xs) <= columns else "")
    marks = dict.fromkeys(cells, Text("#", "cyan")) | {leader: Text("L", "bold yellow")}
    empty = Text(".", "dim")
    return Text("\n").join(gap.join(marks.get(Cell(x, y), empty) for x in xs) for y in ys)
