"""CSV: a row for each module, with x, y and perhaps a leader column."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from coordinator.errors import InputError
from coordinator.shape import Shape, check_size

from . import grid
from .listing import Listing
from .text import NUMBER, is_number, quoted, split_lines, whole_number

SEPARATORS = ";\t,| "
PADDING = " \t\"'()[]"
GAP = r"""[ \t,;|"'(\[]"""
STARTS_WITH_PAIR = re.compile(rf"{GAP}*+{NUMBER}{GAP}++{NUMBER}(?![^ \t,;|\"')\]])")
TRAILING_COMMENT = re.compile(r"(?<=[^,;|\s]) +(?:#|//) .*")
SAMPLE_LINES = 2000

# Spreadsheets write truth values in their user's language.
YES = {
    "true",
    "yes",
    "y",
    "t",
    "l",
    "x",
    "*",
    "leader",
    "wahr",
    "vrai",
    "verdadero",
    "vero",
    "waar",
}
NO = {"", "false", "no", "n", "f", "-", ".", "#", "falsch", "faux", "falso", "onwaar"}
NO |= {"none", "null", "na", "n/a", "nan", "module", "follower"}

THIRD_COLUMN_HINT = (
    " (without a header, three columns are x, y and leader: they are not a 3D shape, "
    "nor a picture, which is written without separators)"
)


class Columns(NamedTuple):
    x: int
    y: int
    z: int | None
    leader: int | None


def format_table(shape: Shape) -> str:
    rows = (f"{cell.x},{cell.y},{int(cell == shape.leader)}\n" for cell in shape.cells)
    return "x,y,leader\n" + "".join(rows)


def is_table(text: str) -> bool:
    """Whether a text lists coordinates, as opposed to drawing a grid.

    Zeros and ones can do either. In up to three separate columns, they are coordinates.
    """
    lines = [line[0][:1000] for line in islice(re.finditer(r".*[^\s,;].*", text), SAMPLE_LINES)]
    if not any(re.search("[02-9,;\t|yY]", line) for line in lines):
        return False  # at most ones with spaces for empty cells
    listed = [line for line in lines if STARTS_WITH_PAIR.match(line) or _header_in(line)]
    drawn = [line for line in lines if grid.is_row(line) and _can_only_be_drawn(line)]
    if all(map(grid.is_row, listed)):
        return bool(listed) and not drawn
    return len(listed) > len(drawn)


def _can_only_be_drawn(row: str) -> bool:
    cells = re.split(r" *[,;\t] *| +", row.strip(" ").rstrip(",;\t "))
    if len(cells) > 3:
        return True
    return not STARTS_WITH_PAIR.match(row) and "".join(cells) not in ("0", "1")


def parse_table(text: str) -> Shape:
    lines = split_lines(text)
    check_size(sum(1 for line in lines if STARTS_WITH_PAIR.match(line)))
    start, separator, header = _find_start(lines)
    records = list(_records(lines, start, separator))
    columns = header or _unnamed_columns(records)
    records = _without_prose(records, columns, titled=header is None)

    listing = Listing("line")
    for number, fields in records:
        try:
            _add(listing, number, fields, columns, named=header is not None)
        except InputError as error:
            hint = THIRD_COLUMN_HINT if not header and _field(fields, columns.leader) else ""
            raise InputError(f"line {number}: {error}{hint}") from None
    return listing.shape()


def _add(listing: Listing, number: int, fields: list[str], columns: Columns, named: bool) -> None:
    position: tuple[int, ...] = (
        whole_number(_field(fields, columns.x), "x"),
        whole_number(_field(fields, columns.y), "y"),
    )
    if columns.z is not None:
        position += (whole_number(_field(fields, columns.z) or "0", "z"),)
    if not named and any(fields[columns.x + 3 :]):
        raise InputError("more than three columns need a header that names x, y and leader")
    listing.add(position, number, leads=_leads(_field(fields, columns.leader)))


def _field(fields: Sequence[str], column: int | None) -> str:
    return fields[column] if column is not None and column < len(fields) else ""


def _leads(word: str) -> bool:
    flag = word.lower()
    if flag in ("0", "1") or re.fullmatch("[01][.,]0*(e[-+]?0+)?", flag):
        return flag[0] == "1"
    if flag in YES or flag in NO:
        return flag in YES
    raise InputError(f"the leader column holds 1 or 0, true or false, not {quoted(word)}")


def _find_start(lines: Sequence[str]) -> tuple[int, str, Columns | None]:
    """How many lines to skip, the separator, and the columns if a header names them."""
    header: tuple[int, str, Columns] | None = None
    for index, line in enumerate(lines):
        if STARTS_WITH_PAIR.match(line) and not grid.WORD.search(line.partition(" ")[2][:1000]):
            break
        if found := _header_in(line[:1000]):
            # The last one wins, since a title may speak of "x, y" too.
            header = index + 1, *found
        elif header and _holds_module(_split(line, header[1]), header[2]):
            break
    if header:
        return header
    first = next(filter(STARTS_WITH_PAIR.match, lines), "")
    return 0, _separator_of(first), None


def _separator_of(line: str) -> str:
    bare = TRAILING_COMMENT.sub("", line).strip()
    return next((separator for separator in SEPARATORS if separator in bare), ",")


def _header_in(line: str) -> tuple[str, Columns] | None:
    if "y" not in line and "Y" not in line:
        return None
    line = line.strip(" ").removeprefix("#")
    separator = _separator_of(line)
    titles = [title.lower() for title in _split(line, separator)]
    names = [re.findall("[a-z]+", title) for title in titles]

    def column(name: str) -> int | None:
        exact = [at for at, title in enumerate(titles) if title == name]
        loose = [at for at, words in enumerate(names) if name in words and len(words) <= 2]
        return next(iter(exact + loose), None)

    x, y = column("x"), column("y")
    if x is None or y is None or x == y:
        return None
    # `# cells as x, y` and `The x and y of each module` are prose.
    if separator == " " and not set(titles) <= {"x", "y", "z", "leader", "id"}:
        return None
    leader = next((at for at, title in enumerate(titles) if "leader" in title), column("role"))
    if leader is None and max(x, y) == 1 and titles[2:3] in ([], [""], ["l"]):
        leader = 2
    return separator, Columns(x, y, column("z"), leader)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        fields = line.split()
    elif '"' in line:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            fields = [line]
    else:
        fields = line.split(separator)
    return [field.strip(PADDING) for field in fields]


def _records(lines: Sequence[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The numbers and fields of the lines that are neither blank nor marked as comments."""
    for number, line in enumerate(islice(lines, start, None), start + 1):
        if line.strip(SEPARATORS + '"') and not line.lstrip(' \t"').startswith(("#", "//")):
            bare = line if '"' in line else TRAILING_COMMENT.sub("", line)
            yield number, _split(bare, separator)


def _unnamed_columns(records: Sequence[tuple[int, list[str]]]) -> Columns:
    """x, y and leader, after any columns that are empty throughout."""
    x = min((next((at for at, f in enumerate(fields) if f), 0) for _, fields in records), default=0)
    return Columns(x, x + 1, None, x + 2)


def _holds_module(fields: Sequence[str], columns: Columns) -> bool:
    return is_number(_field(fields, columns.x)) and is_number(_field(fields, columns.y))


def _without_prose(
    records: list[tuple[int, list[str]]], columns: Columns, titled: bool
) -> list[tuple[int, list[str]]]:
    """Drop words above and below the modules, but keep what may be a module with a slip in it."""

    def is_prose(fields: list[str], may_be_names: bool) -> bool:
        x, y = _field(fields, columns.x), _field(fields, columns.y)
        if any(" " in field and grid.WORD.search(field) for field in (x, y)):
            return True
        if is_number(x) or is_number(y) or STARTS_WITH_PAIR.match(x):
            return False
        return may_be_names or not (x and y)

    first, last = 0, len(records)
    while first < last and is_prose(records[first][1], may_be_names=titled):
        first += 1
    while first < last and is_prose(records[last - 1][1], may_be_names=False):
        last -= 1
    return records[first:last]
