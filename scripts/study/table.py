"""results.csv: written in one way, and read however a crash or a spreadsheet has left it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from rhombus.coordinator.result import EXIT_CODES
from rhombus.protocol.errors import InputError

from ..shapes.text import decode, is_number, quoted, whole_number
from .plan import Key

VERSION = 1


@dataclass(frozen=True, slots=True)
class Row:
    """One run. None is an empty cell."""

    shape: str
    algorithm: str
    seed: int
    outcome: str
    modules: int | None = None
    rounds: int | None = None
    moves: int | None = None
    messages: int | None = None
    emd_manhattan: int | None = None
    emd_chebyshev: int | None = None
    diameter: int | None = None
    holes: int | None = None
    pseudo_holes: int | None = None
    eccentricity: int | None = None
    closeness: float | None = None
    perimeter: int | None = None
    target: str = ""
    detail: str = ""
    version: int = VERSION
    """Last, and one character long, so that a row that has it is whole."""
    added: Mapping[str, str] = field(default_factory=dict)
    """The cells of columns that a user has added."""

    @property
    def key(self) -> Key:
        return Key(self.shape, self.algorithm, self.seed)

    @property
    def ok(self) -> bool:
        return EXIT_CODES[self.outcome] == 0


COLUMNS = tuple(column.name for column in fields(Row) if column.name != "added")
TEXT_COLUMNS = ("shape", "algorithm", "outcome", "target", "detail")
HEADER = ",".join(COLUMNS).encode()
SEPARATORS = ",;\t|"

THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:[ ,.'\xa0\u202f\u2019][0-9]{3})+")
TWELVE_OR_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,]000")


def as_text(words: str) -> str:
    """An algorithm's own words on one line, and such that no spreadsheet computes them."""
    words = " ".join("".join(c if c.isprintable() else " " for c in words).split())
    return f"'{words}" if words.startswith(("=", "+", "-", "@")) else words


def added_columns(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row.added))


def format_table(rows: Sequence[Row]) -> bytes:
    added = added_columns(rows)
    return b"".join([_line([*COLUMNS, *added]), *(format_row(row, added) for row in rows)])


def format_row(row: Row, added: Sequence[str]) -> bytes:
    return _line([*(getattr(row, name) for name in COLUMNS), *map(row.added.get, added)])


def _line(cells: Sequence[object]) -> bytes:
    def quote(text: str) -> str:
        # More than the csv module quotes: where a spreadsheet splits at semicolons, what follows
        # one would begin a cell.
        return '"' + text.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', text) else text

    return (",".join("" if cell is None else quote(str(cell)) for cell in cells) + "\n").encode()


def parse_table(data: bytes) -> Iterator[tuple[int, Row]]:
    """The whole rows, each with the number of its line."""
    if HEADER.startswith(data.strip(b"\0\r\n ")):
        return
    try:
        text = decode(_without_torn_bytes(data))
    except InputError:
        raise InputError("this is not a text file; save it as CSV") from None
    lines = list(io.StringIO(text.lstrip("\ufeff").rstrip("\x1a"), newline=None))
    above, separator = _find_header(lines)
    records = csv.reader(lines[above:], delimiter=separator, skipinitialspace=True)
    try:
        names = _column_names(next(records))
        for record in records:
            cells = dict(zip(names, record, strict=False))
            if cells.get("version", "").strip().lower() not in ("", "version"):
                yield above + records.line_num, _parse_row(cells)
    except (InputError, csv.Error) as error:
        raise InputError(f"line {above + records.line_num}: {error}") from None


def _without_torn_bytes(data: bytes) -> bytes:
    """A crash can leave half a character at the end, and a power cut zeros."""
    if not data.startswith(HEADER):
        return data
    data = data.rstrip(b"\0")
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data":
            return data[: error.start]
    return data


def _find_header(lines: Sequence[str]) -> tuple[int, str]:
    for number, line in enumerate(lines):
        if {"shape", "algorithm", "seed"} <= set(re.findall(r"\w+", line.lower())):
            separator = max(SEPARATORS, key=line.count)
            if line.count(separator) > len(COLUMNS) // 2:
                return number, separator
    raise InputError("this is not a sweep's table: no line names its columns")


def _column_names(header: Sequence[str]) -> list[str]:
    names: list[str] = []
    for number, title in enumerate(header, 1):
        ours = re.sub(r"[\s-]+", "_", title.strip().lower())
        name = ours if ours in COLUMNS else title.strip() or f"column {number}"
        if name in names:
            raise InputError(f"two columns are called {quoted(name)}")
        names.append(name)
    if missing := [name for name in COLUMNS if name not in names]:
        raise InputError(f"the header lacks {', '.join(missing)}")
    return names


def _parse_row(cells: Mapping[str, str]) -> Row:
    decimal_mark = "".join(re.findall("[.,]", cells.get("closeness", "")))
    values: dict[str, Any] = {
        name: _parse_cell(name, cells.get(name, ""), decimal_mark) for name in COLUMNS
    }
    if values["version"] != VERSION:
        raise InputError(f"the row has version {values['version']}, and only {VERSION} is known")
    values["outcome"] = values["outcome"].lower()
    if values["outcome"] not in EXIT_CODES:
        raise InputError(f"{quoted(values['outcome'])} is not an outcome")
    counts = () if values["outcome"] == "failed" else ("modules", "rounds", "moves", "messages")
    for name in "shape", "algorithm", "seed", *counts:
        if values[name] in (None, ""):
            raise InputError(f"the row has no {name}")
    added = {name: cell for name, cell in cells.items() if name not in COLUMNS and cell}
    return Row(**values, added=added)


def _parse_cell(column: str, cell: str, decimal_mark: str) -> str | float | None:
    cell = cell.strip()
    if column in TEXT_COLUMNS:
        return cell
    if cell.lower() in ("", "na", "n/a", "nan"):
        return None
    if column == "closeness":
        if not is_number(cell) or cell.startswith("\u2212"):
            raise InputError(f"closeness must be a number, not {quoted(cell)}")
        return float(cell.replace(",", "."))
    if not decimal_mark and TWELVE_OR_THOUSANDS.fullmatch(cell):
        raise InputError(
            f"{column} is {quoted(cell)}, which can be read in two ways: "
            "save the numbers without decimals and thousands separators"
        )
    if THOUSANDS.fullmatch(cell) and cell[-4] != decimal_mark:
        cell = re.sub(r"\D", "", cell)
    return whole_number(cell, column)
