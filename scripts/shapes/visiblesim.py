"""VisibleSim's XML configurations."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from io import BytesIO
from itertools import product
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

from defusedxml import DefusedXmlException, sax

from rhombus.coordinator.shape import Shape, check_size
from rhombus.protocol.errors import InputError

from .listing import Listing, Position
from .text import quoted, whole_number

# VisibleSim's parser lets comments hold `--`, and the text is decoded whatever it declares.
COMMENT_OR_DECLARATION = re.compile(r"<!--.*?(-->|\Z)|<\?.*?(\?>|\Z)", re.DOTALL)
DOCTYPE = re.compile(r"\s*+<!DOCTYPE[^\[>]*+(\[.*?\]\s*+)?>", re.DOTALL)
MAX_DEPTH = 100


def parse_visiblesim(text: str) -> Shape:
    text = COMMENT_OR_DECLARATION.sub(_line_breaks_of, text)
    # Counting is far quicker than parsing.
    check_size(text.count("<block ", max(0, text.find("<blockList")), text.find("</blockList")))
    # VisibleSim accepts several root elements, so they get a common one.
    start = doctype.end() if (doctype := DOCTYPE.match(text)) else 0
    document = f"{text[:start]}<file>{text[start:]}</file>"
    reader = _Reader()
    try:
        sax.parse(BytesIO(document.encode(errors="replace")), reader)
    except SAXParseException as error:
        raise InputError(
            f"line {error.getLineNumber()}: malformed XML: {error.getMessage()}"
        ) from None
    except DefusedXmlException:
        raise InputError(
            f"line {reader.line}: XML entities and external references are refused; "
            "remove the <!DOCTYPE>"
        ) from None
    except InputError as error:
        raise InputError(f"line {reader.line}: {error}") from None
    if not reader.has_block_list:
        raise InputError("no modules: expected VisibleSim's <world> with a <blockList> in it")
    if not reader.listing.places:
        raise InputError("; ".join(["the <blockList> has no modules", *reader.notes]))
    return reader.listing.shape(flat_axes="zyx", notes=reader.notes)


def _line_breaks_of(match: re.Match[str]) -> str:
    """Only the line breaks of what is closed, and just the opening of what is not."""
    return "\n" * match[0].count("\n") if match[1] or match[2] else "<!--"


class _Reader(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.listing = Listing("line")
        self.notes: list[str] = []
        self.has_block_list = False
        self.locator = Locator()
        self.path: list[str] = []
        self.grid_size: Position = ()
        self.plane = 0

    @property
    def line(self) -> int:
        return self.locator.getLineNumber() or 1

    def setDocumentLocator(self, locator: Locator) -> None:
        self.locator = locator

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        tag = name.lower()
        attributes = {key.lower(): value.strip() for key, value in attrs.items()}
        if self.path[-2:] == ["world", "blocklist"]:
            self._read_modules(tag, attributes)
        elif tag == "world" and "gridsize" in attributes:
            self.grid_size = _numbers(attributes["gridsize"], "gridSize")
        elif tag == "blocklist" and self.path[-1] == "world":
            if self.has_block_list:
                raise InputError("a second <blockList>; a configuration has one")
            self.has_block_list = True
        self.path.append(tag)
        if len(self.path) > MAX_DEPTH:
            raise InputError("malformed XML: it is nested too deeply")

    def endElement(self, name: str) -> None:
        self.path.pop()

    def _read_modules(self, tag: str, attributes: dict[str, str]) -> None:
        positions: Iterable[Position]
        if tag == "block":
            positions = [_point(attributes.get("position", ""), "position", z=0)]
        elif tag == "blocksline":
            positions = self._row(attributes)
        elif tag == "blockbox":
            positions = self._box(attributes)
        elif tag in ("csg", "mesh"):
            raise InputError(f"<{tag}> describes a solid; list the modules of a 2D shape instead")
        else:
            self._note("only <block>, <blocksLine> and <blockBox> give modules: others are ignored")
            return
        leads = attributes.get("leader", "").lower() in ("true", "1", "yes")
        line = self.line
        for position in positions:
            self.listing.add(position, line, leads=leads)

    def _row(self, attributes: dict[str, str]) -> Iterable[Position]:
        y = whole_number(attributes.get("line", "0"), "line")
        if "plane" in attributes:
            self.plane = whole_number(attributes["plane"], "plane")
        values = attributes.get("values", "")
        if not re.fullmatch("[01]+", values):
            raise InputError(f"values must be a row of 0 and 1, not {quoted(values)}")
        check_size(len(self.listing.places) + values.count("1"))
        return ((one.start(), y, self.plane) for one in re.finditer("1", values))

    def _box(self, attributes: dict[str, str]) -> Iterable[Position]:
        origin = _point(attributes.get("boxorigin", "0,0,0"), "boxOrigin", z=0)
        size = _point(attributes.get("boxsize", ""), "boxSize", z=1)
        ends = [start + length for start, length in zip(origin, size, strict=True)]
        for axis, cells in enumerate(self.grid_size):
            if ends[axis] > cells - 1:
                ends[axis] = cells - 1
                self._note("a <blockBox> is cut off before gridSize - 1, as in VisibleSim")
        volume = math.prod(max(0, end - start) for start, end in zip(origin, ends, strict=True))
        check_size(len(self.listing.places) + volume)
        return product(*map(range, origin, ends)) if volume else ()

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


def _numbers(text: str, name: str) -> Position:
    words = text.split(",", 3)
    if len(words) not in (2, 3):
        raise InputError(f'{name} must be "x,y,z" or "x,y", not {quoted(text)}')
    return tuple(whole_number(word.strip(), f"each part of {name}") for word in words)


def _point(text: str, name: str, z: int) -> Position:
    return (*_numbers(text, name), z)[:3]
