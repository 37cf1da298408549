"""Where a shape comes from or goes to, and in which format."""

from __future__ import annotations

import os
import re
from pathlib import Path

from rhombus.coordinator.shape import Shape
from rhombus.protocol.errors import InputError
from rhombus.protocol.geometry import Cell

from ..files import replacing
from .generators import USAGE, generate, names_generator
from .grid import format_grid, parse_grid
from .json_formats import format_compacting_squares, parse_json
from .table import format_table, is_table, parse_table
from .text import MAX_BYTES, decode, quoted, tidy

COMMENTS_ABOVE = re.compile(r"(?:\s*+(?:#|//).*+)*+")
STARTS_AS_JSON = re.compile(r'\s*+(\{\s*+["}]|\[\s*+[\[{])')
STARTS_AS_XML = re.compile(r"\s*+<(\?|!|world\b|vs\b|parameters\b)", re.IGNORECASE)
TOO_LARGE = f"over {MAX_BYTES // 10**6} MB, which is the limit for a shape file"


def load_shape(
    source: str | os.PathLike[str], *, seed: int = 0, leader: tuple[int, int] | None = None
) -> Shape:
    """The shape in a file, or from a generator such as `"percent:14x14:50"`.

    `seed` matters to the random generators only. `leader` replaces the shape's own.
    """
    try:
        if isinstance(source, str) and names_generator(source):
            shape = generate(source, seed)
        else:
            shape = parse_shape(_read(source), Path(source).suffix)
        return shape if leader is None else shape.with_leader(leader)
    except InputError as error:
        raise InputError(f"{os.fspath(source)}: {error}") from None


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"no such file, nor a generator ({', '.join(USAGE.values())})") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    except ValueError:
        raise InputError("this cannot be the name of a file") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is {TOO_LARGE}")
    return data


def parse_shape(data: bytes, ending: str = "") -> Shape:
    """The shape in a file's bytes. The content tells the format, or else the file's ending does."""
    text = tidy(decode(data))
    ending = ending.lower()
    if not text or text.isspace():
        raise InputError("the file is empty, so the shape has no modules")
    # Comments give way to empty lines, so that errors keep their line numbers.
    marked_up = COMMENTS_ABOVE.sub(lambda above: "\n" * above[0].count("\n"), text, count=1)
    if STARTS_AS_JSON.match(marked_up):
        return parse_json(marked_up)
    if STARTS_AS_XML.match(marked_up) or ending == ".xml":
        # Python's SAX modules import urllib, which no other format should wait for.
        from .visiblesim import parse_visiblesim

        return parse_visiblesim(marked_up)
    if ending == ".json":
        return parse_json(text)
    return parse_table(text) if is_table(text) else parse_grid(text)


def save_shape(shape: Shape, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write a text grid, CSV or Compacting Squares JSON, by the file's ending.

    Returns notes on what the format could not hold.
    """
    ending = Path(path).suffix.lower()
    notes: tuple[str, ...] = ()
    if ending in (".txt", ""):
        text, notes = format_grid(shape), grid_notes(shape)
    elif ending == ".csv":
        text = format_table(shape)
    elif ending == ".json":
        text = format_compacting_squares(shape)
        if not shape.leader_is_automatic:
            x, y = shape.leader
            notes = (f"this format marks no leader: run the file with --leader {x},{y} to keep it",)
    else:
        raise InputError(
            f"cannot write {os.fspath(path)}: end the name in .txt (text grid), .csv "
            "or .json (Compacting Squares)"
        )
    if len(text) > MAX_BYTES:
        raise InputError(f"cannot write {os.fspath(path)}: it would be {TOO_LARGE}")
    with replacing(path) as file:
        file.write(text.encode())
    return notes


def grid_notes(shape: Shape) -> tuple[str, ...]:
    """A note for a shape whose text grid reads back at other coordinates."""
    corner = Cell(shape.cells[0].x, min(cell.y for cell in shape.cells))
    if corner == (0, 0):
        return ()
    return (f"the grid's bottom left cell is {corner} in the source, and reads back as (0, 0)",)


def parse_leader(option: str) -> Cell:
    """The cell that `--leader X,Y` names."""
    number = r"\s*([-+]?[0-9]{1,40})\s*"
    match = re.fullmatch(rf"\(?{number}[,;]{number}\)?", option.strip())
    if not match:
        raise InputError(f"--leader takes two whole numbers X,Y, such as 3,0, not {quoted(option)}")
    return Cell(int(match[1]), int(match[2]))
