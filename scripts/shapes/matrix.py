"""A matrix of zeros and ones, as NumPy or a spreadsheet writes it: `1.0e+00 0.0e+00 ...`."""

from __future__ import annotations

import re

from .grid import is_row
from .table import STARTS_WITH_PAIR, is_header
from .text import split_lines

BIT = r"(?:\+?1|[-+]?0)(?:[{point}]0++)?(?:[eE][-+]?0++)?"
ROWS = {
    separator: re.compile(f"{BIT}(?:{separator}{BIT})++".format(point=point))
    for separator, point in {" *+[;\t] *+": ".,", " ++": ".,", " *+, *+": "."}.items()
}


def matrix_as_grid(text: str) -> str | None:
    """The same lines with each row of the matrix as bare digits, if the text is such a matrix."""
    lines, widths, spelled_out = [], set(), False
    for line in split_lines(text):
        bare = line.replace('"', "").strip(" \t,;")
        # A blank first cell would shift the row.
        if not line.lstrip(' "').startswith((",", ";", "\t")) and (values := _values(bare)):
            widths.add(len(values))
            spelled_out |= len(values[0]) > 2
            lines.append("".join(value.lstrip("+-")[0] for value in values))
        elif bare and (is_row(bare) or STARTS_WITH_PAIR.match(bare) or is_header(bare)):
            return None
        else:
            lines.append(line)
    # In up to three columns, bare zeros and ones are coordinates with a fault.
    return "\n".join(lines) if len(widths) == 1 and (spelled_out or min(widths) > 3) else None


def _values(line: str) -> list[str]:
    separator = next((separator for separator, row in ROWS.items() if row.fullmatch(line)), None)
    if separator is None:
        return []
    # Among bare digits, a wider gap is an empty cell of a text grid.
    is_drawn = not line.strip("01 ") and len(set(re.findall(" +", line))) > 1
    return [] if is_drawn else re.split(separator, line)
