"""Text grids: a picture of the shape, north up, with the bottom left character at (0, 0)."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rhombus.coordinator.shape import Shape, check_size
from rhombus.protocol.errors import InputError

from .listing import Listing
from .text import MAX_BYTES, quoted, split_lines, tidy

MODULE = "#Xx1█■"
LEADER = "Ll"
EMPTY = ".0·□░"
SYMBOLS = MODULE + LEADER + EMPTY
LEGEND = "a grid has # for a module, L for the leader and . for an empty cell"

OCCUPIED = re.compile(f"[{MODULE}{LEADER}]")
DRAWN_EMPTY = re.compile(f"[{EMPTY}]")
FOREIGN = re.compile(f"[^{SYMBOLS} \t]")
SHEET_CELL = f'(?: *+"?+[{SYMBOLS}]?+"?+ *+)'
SHEET_ROW = re.compile(f"{SHEET_CELL}(?:[,;\t]{SHEET_CELL})++")
CAPTION_OF_DIGITS = re.compile(r"(#+ +)?[01]+( ?[xX] ?[01]+)?")
WORD = re.compile(r"([^\W\d_])(?!\1)[^\W\d_]{2}")


class Line(NamedTuple):
    number: int
    text: str


def format_grid(shape: Shape) -> str:
    """The shape's bounding box, a line for each row."""
    west, east = shape.cells[0].x, shape.cells[-1].x
    south, north = min(cell.y for cell in shape.cells), max(cell.y for cell in shape.cells)
    width, height = east - west + 1, north - south + 1
    if (width + 1) * height > MAX_BYTES:
        raise InputError(
            f"a text grid of {width:,} by {height:,} cells would be over "
            f"{MAX_BYTES // 10**6} MB; write the shape to a .csv or .json file"
        )
    page = bytearray(b"." * width + b"\n") * height
    for cell in shape.cells:
        page[(north - cell.y) * (width + 1) + cell.x - west] = b"#L"[cell == shape.leader]
    return page.decode()


def parse_grid(text: str) -> Shape:
    """The shape that a text grid draws. Titles and comments above and below it are passed over."""
    lines = [
        Line(number, line.rstrip(" \t,;"))
        for number, line in enumerate(split_lines(tidy(text)), start=1)
        if line.strip(' \t,;"')
    ]
    rows, notes = _find_rows(lines)
    check_size(sum(map("".join(row.text for row in rows).count, MODULE + LEADER)))

    listing = Listing("line")
    for y, row in zip(range(len(rows) - 1, -1, -1), _one_character_a_cell(rows), strict=True):
        for symbol in OCCUPIED.finditer(row.text):
            try:
                listing.add((symbol.start(), y), row.number, leads=symbol[0] in LEADER)
            except InputError as error:
                raise InputError(f"line {row.number}: {error}") from None
    return listing.shape(notes=notes)


def is_row(text: str) -> bool:
    """Whether a line holds only symbols, side by side or in a spreadsheet's cells."""
    return not FOREIGN.search(text.strip().strip('"')) or bool(SHEET_ROW.fullmatch(text))


def _find_rows(lines: Sequence[Line]) -> tuple[list[Line], list[str]]:
    """The rows among the lines that are not blank, and notes on whatever was a close call."""
    prose = {line.number: line for line in lines if not is_row(line.text)}
    rows = [line for line in lines if line.number not in prose]
    if not rows:
        found = f"line {lines[0].number} is {quoted(lines[0].text)}, but " if lines else ""
        raise InputError(f"the shape has no modules: {found}{LEGEND}")

    lookalikes = {*_comment_frames(rows, prose), *_captions_of_digits(rows)}
    if len(lookalikes) == len(rows):
        lookalikes.clear()
    rows = [row for row in rows if row not in lookalikes]
    top, bottom = rows[0], rows[-1]
    for line in prose.values():
        if (
            top.number < line.number < bottom.number
            or (line.number == top.number - 1 and _is_mistyped(line, top))
            or (line.number == bottom.number + 1 and _is_mistyped(line, bottom))
        ):
            raise _unknown_symbol(line)

    notes = []
    if lookalikes:
        numbers = ", ".join(str(line.number) for line in sorted(lookalikes)[:10])
        notes.append(f"read as a title or a comment, and not as modules: line {numbers}")
    if bottom.number - top.number >= len(rows):
        notes.append("blank lines between the rows of the grid were passed over")
    return rows, notes


def _comment_frames(rows: Sequence[Line], prose: dict[int, Line]) -> Iterator[Line]:
    """Lines of nothing but `#` that belong to a comment: bare ones, or rules as wide as it is.

    One that touches another row is a row too, unless its twin is on the comment's other side.
    """
    row_at = {row.number: row for row in rows}
    comments = {number for number, line in prose.items() if line.text.lstrip().startswith("#")}
    for first in comments:
        if first - 1 in comments:
            continue
        last = first
        while last + 1 in comments:
            last += 1
        width = min(len(prose[number].text.strip()) for number in range(first, last + 1))
        frames = [
            (row, beyond in row_at)
            for number, beyond in ((first - 1, first - 2), (last + 1, last + 2))
            if (row := row_at.get(number)) and _is_frame(row.text.strip(), width)
        ]
        twins = len(frames) == 2 and frames[0][0].text == frames[1][0].text
        if twins and not all(touches for _, touches in frames):
            yield from (row for row, _ in frames)
        else:
            yield from (row for row, touches in frames if not touches)


def _is_frame(text: str, comment_width: int) -> bool:
    return not text.strip("#") and (len(text) == 1 or len(text) >= comment_width)


def _captions_of_digits(rows: Sequence[Line]) -> list[Line]:
    """A first or last line such as `10x10` or `# 1`, beside a grid that is not drawn in digits."""
    captions = [row for row in (rows[0], rows[-1]) if CAPTION_OF_DIGITS.fullmatch(row.text.strip())]
    captions = [row for row in captions if "1" in row.text]
    rest = "".join(row.text for row in rows if row not in captions)
    return captions if "1" not in rest and any(symbol in rest for symbol in MODULE) else []


def _is_mistyped(line: Line, row: Line) -> bool:
    """Whether a line that touches the grid's outer `row` is a row with a slip, and no title."""
    text, width = line.text.strip(), len(row.text.strip())
    head = text.split()[0] if text else ""
    if head != text and not FOREIGN.search(head) and {"#", "."} <= set(head):
        return len(head) == width
    if WORD.search(text) or text.startswith(("# ", "## ", "### ", "//")):
        return False
    known = {"#", ".", "L", *row.text} - set(" \t,;")
    marks = re.sub(r"[\s,;]", "", text)
    symbols = sum(map(marks.count, known))
    return 2 * symbols >= len(marks) and (symbols > 1 or len(text) == width)


def _unknown_symbol(line: Line) -> InputError:
    columns = [match.start() for match in FOREIGN.finditer(line.text[:10_000])] or [0]
    column = next((at for at in columns if line.text[at] not in ',;"'), columns[0])
    return InputError(
        f"line {line.number}, column {column + 1}: unknown symbol {line.text[column]!r}; "
        f"{LEGEND}, and comments go above or below it"
    )


def _one_character_a_cell(rows: Sequence[Line]) -> list[Line]:
    """The rows without their separators and indentation."""
    texts = [row.text for row in rows]
    if any(map(_is_from_sheet, texts)):
        for row in rows:
            if not re.fullmatch(SHEET_CELL, row.text) and not SHEET_ROW.fullmatch(row.text):
                raise InputError(
                    f"line {row.number}: other rows have a separator between their cells, "
                    "and this one does not; use the same form throughout"
                )
        texts = [_join_sheet_cells(text) for text in texts]
    else:
        texts = _unindented([text.replace('"', "").expandtabs().rstrip() for text in texts])
    return [Line(row.number, text) for row, text in zip(rows, texts, strict=True)]


def _is_from_sheet(text: str) -> bool:
    # A leading tab may be only indentation.
    return any(separator in text.strip() for separator in ",;\t")


def _join_sheet_cells(text: str) -> str:
    return "".join(cell.strip(' "') or "." for cell in re.split("[,;\t]", text))


def _unindented(texts: list[str]) -> list[str]:
    """Spaces are empty cells, unless the grid has a symbol for those and lines up without them."""
    bare = [text.lstrip() for text in texts]
    draws_empty_cells = any(map(DRAWN_EMPTY.search, bare))
    if not draws_empty_cells or len(set(map(len, bare))) > 1:
        indent = min(len(text) - len(row) for text, row in zip(texts, bare, strict=True))
        bare = [text[indent:] for text in texts]
    if draws_empty_cells and not any(text[1::2].strip() for text in bare):
        return [text[::2] for text in bare]
    return bare
