"""`rhombus view`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from rhombus.coordinator.trace.reader import Trace, read_trace
from rhombus.protocol.errors import InputError

from ..files import check_not_an_input, replacing

EXAMPLES = """
**Examples**

* `rhombus view run.jsonl.gz` writes run.html, and opens it if there is a desktop.

* `rhombus view run.jsonl.gz -o run.gif --from 100 --round 160` animates sixty rounds.

* `rhombus view run.jsonl.gz -o tree.svg --round 20 --colour role --layers parent` draws one.

* `rhombus view run.jsonl.gz -o run.scen` is for the WebVis player.
"""

PAGE_OPTIONS = ("--round", "--colour", "--layers")
OPTIONS_BY_ENDING = {
    ".html": PAGE_OPTIONS,
    ".htm": PAGE_OPTIONS,
    ".svg": (*PAGE_OPTIONS, "--size"),
    ".gif": (*PAGE_OPTIONS, "--size", "--from", "--seconds"),
    ".scen": (),
}
SIZE, SECONDS = 640, 15


def view(
    trace: Annotated[
        Path, typer.Argument(help="A file from `rhombus run --trace`.", show_default=False)
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .html, .gif, .svg or .scen file. By default, a page beside the trace.",
        ),
    ] = None,
    number: Annotated[
        int | None,
        typer.Option(
            "--round",
            min=0,
            help="The round that a page opens on, an SVG shows or a GIF ends with.",
        ),
    ] = None,
    first: Annotated[
        int | None, typer.Option("--from", min=0, help="The round that a GIF starts with.")
    ] = None,
    colour: Annotated[
        str | None,
        typer.Option("--colour", "--color", metavar="FIELD", help="The field to colour by."),
    ] = None,
    layers: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Any of outline, messages, blocked, frames, numbers and fields of directions.",
        ),
    ] = None,
    size: Annotated[
        int | None,
        typer.Option(min=200, max=1200, help=f"A picture's size in pixels. By default {SIZE}."),
    ] = None,
    seconds: Annotated[
        int | None,
        typer.Option(min=1, max=60, help=f"The longest that a GIF plays. By default {SECONDS}."),
    ] = None,
    no_open: Annotated[bool, typer.Option("--no-open", help="Only write the page.")] = False,
) -> None:
    """Replay a trace in a web page, or turn it into a GIF, an SVG or a WebVis scenario."""
    from ..viewer import desktop, pages, scen, svg
    from ..viewer.recording import Recording
    from ..viewer.style import choose_style

    source = read_trace(trace)
    if output is None:
        output = _page_beside(trace)
        desktop.check_ours_to_replace(output)
    given = {"--round": number, "--from": first, "--colour": colour, "--layers": layers}
    ending = _check_output(output, trace, given | {"--size": size, "--seconds": seconds})

    with replacing(output) as file:
        recording = Recording(source)
        style = choose_style(recording, colour, layers)
        last = recording.rounds if number is None else _round(number, source, recording.rounds)
        if ending == ".gif":
            from ..viewer.gif import animation

            if (first := first or 0) > last:
                raise InputError(f"--from {first} is after the GIF's last round, {last}")
            file.write(animation(recording, style, first, last, size or SIZE, seconds or SECONDS))
        elif ending == ".svg":
            file.write(svg.still(recording, style, last, size or SIZE))
        elif ending == ".scen":
            file.write(scen.scenario(recording))
        else:
            at_the_start = number is None and recording.fault_cell is None
            file.write(pages.viewer_page(recording, style, trace.name, 0 if at_the_start else last))

    if recording.footer is None:
        print(f"note: the trace is cut off after round {recording.rounds:,}", file=sys.stderr)
    if ending.startswith(".htm") and not no_open:
        desktop.open_in_browser(output)
    typer.echo(f"wrote {typer.format_filename(output)}")


def _page_beside(trace: Path) -> Path:
    plain = trace.with_suffix("") if trace.suffix.lower() == ".gz" else trace
    known = plain.suffix.lower() in (".jsonl", ".json", ".ndjson", ".trace")
    return plain.with_suffix(".html") if known else plain.with_name(f"{plain.name}.html")


def _check_output(output: Path, trace: Path, given: dict[str, object]) -> str:
    ending = output.suffix.lower()
    if ending not in OPTIONS_BY_ENDING:
        raise InputError(f"cannot write {output}: its name must end in .html, .gif, .svg or .scen")
    for option, value in given.items():
        if value is not None and option not in OPTIONS_BY_ENDING[ending]:
            raise InputError(f"{option} does not apply to a {ending} file")
    check_not_an_input(output, trace)
    return ending


def _round(number: int, trace: Trace, rounds: int) -> int:
    # A round that broke a rule was never carried out, so it looks like the one before it.
    fault = trace.footer.fault if trace.footer else None
    if number > max(rounds, fault.round if fault else 0):
        raise InputError(f"--round {number}: the trace ends with round {rounds}")
    return min(number, rounds)
