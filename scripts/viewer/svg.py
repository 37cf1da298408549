"""One round as an SVG."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .recording import Board, Box, Recording
from .scene import PAPER, Scene, Spot
from .style import Style


def still(recording: Recording, style: Style, number: int, size: int) -> bytes:
    board = Board(recording)
    board.advance_to(number)
    scene = Scene(recording, style, Box.around([*board.cells, *recording.goal]), size)
    pen = SvgPen(scene.width, scene.height)
    scene.draw_background(pen)
    scene.draw(pen, board)
    indent(pen.root)
    return tostring(pen.root, encoding="unicode").encode() + b"\n"


class SvgPen:
    def __init__(self, width: int, height: int) -> None:
        attributes = {
            "xmlns": "http://www.w3.org/2000/svg",
            "viewBox": f"0 0 {width} {height}",
            "width": str(width),
            "height": str(height),
            "font-family": "Helvetica, Arial, sans-serif",
            "stroke-linecap": "round",
            "stroke-linejoin": "round",
        }
        self.root = Element("svg", attributes)
        self._add("rect", width=width, height=height, fill=PAPER)

    def square(self, centre: Spot, size: float, colour: str) -> None:
        x, y = centre[0] - size / 2, centre[1] - size / 2
        self._add("rect", x=x, y=y, width=size, height=size, rx=size / 7, fill=colour)

    def polygon(self, corners: Sequence[Spot], colour: str) -> None:
        self._add("polygon", points=_points(corners), fill=colour)

    def line(self, points: Sequence[Spot], width: float, colour: str) -> None:
        self._add(
            "polyline", points=_points(points), fill="none", stroke=colour, stroke_width=width
        )

    def text(self, at: Spot, text: str, size: float, colour: str, centred: bool) -> None:
        anchor, baseline = "middle" if centred else "start", at[1] + 0.35 * size
        label = self._add("text", x=at[0], y=baseline, font_size=size, fill=colour)
        label.set("text-anchor", anchor)
        label.text = text

    def _add(self, tag: str, **attributes: str | float) -> Element:
        written = {
            name.replace("_", "-"): value if isinstance(value, str) else f"{value:.5g}"
            for name, value in attributes.items()
        }
        return SubElement(self.root, tag, written)


def _points(points: Sequence[Spot]) -> str:
    return " ".join(f"{x:.5g},{y:.5g}" for x, y in points)
