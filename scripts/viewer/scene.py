"""One moment of a run, drawn with a pen that may make an SVG or a frame of a GIF."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

from rhombus.protocol.geometry import OFFSETS

from .recording import (
    Y_LEG_FIRST,
    Board,
    Box,
    Point,
    Recording,
    directions_in,
    offset_of,
    printable,
)
from .style import YELLOW, Layer, Style, message_colours

Spot = tuple[float, float]

PAPER, INK, MUTED, GOAL, ALARM = "#ffffff", "#1b2430", "#5b6675", "#e9f1f8", "#c4122f"
MARGIN, LINE_HEIGHT, TEXT_SIZE = 16, 20, 13
LARGEST_CELL, NARROWEST = 56, 320
MODULE_SIZE = 0.9


class Pen(Protocol):
    """Draws in pixels, from the top left."""

    def square(self, centre: Spot, size: float, colour: str) -> None: ...
    def polygon(self, corners: Sequence[Spot], colour: str) -> None: ...
    def line(self, points: Sequence[Spot], width: float, colour: str) -> None: ...
    def text(self, at: Spot, text: str, size: float, colour: str, centred: bool) -> None: ...


class Scene:
    """The layout of a picture of at most `size` pixels of cells, over a caption and a legend."""

    def __init__(self, recording: Recording, style: Style, box: Box, size: int) -> None:
        self.recording, self.style, self._box = recording, style, box
        columns, rows = box.east - box.west + 1, box.north - box.south + 1
        scale = min((size - 2 * MARGIN) / max(columns, rows), LARGEST_CELL)
        # Whole pixels keep the gaps between modules even.
        self._scale = math.floor(scale) if scale >= 6 else scale
        self.width = max(math.ceil(columns * self._scale) + 2 * MARGIN, min(size, NARROWEST))
        self._left = (self.width - columns * self._scale) // 2
        self._caption_y = math.ceil(rows * self._scale) + 2 * MARGIN + LINE_HEIGHT / 4
        self._legend = list(self._lay_out_legend())
        self._ending = self._describe_ending()
        self._ending_y = self._legend[-1][0][1] + LINE_HEIGHT
        self.height = round(self._ending_y + LINE_HEIGHT * bool(self._ending))
        self._message_colours = message_colours(recording)

    def draw_background(self, pen: Pen) -> None:
        """What stays the same from round to round."""
        if any(layer.kind == "outline" for layer in self.style.layers):
            for cell in self.recording.goal:
                pen.polygon(self._corners(cell, 0.51), GOAL)
            for edge in _outline(self.recording.goal):
                pen.line([self._spot(*end) for end in edge], max(self._scale / 20, 1), MUTED)
        for (x, y), label, colour in self._legend:
            pen.square((x + 6, y), 12, colour)
            pen.text((x + 17, y), label, TEXT_SIZE - 1, MUTED, False)
        if self._ending:
            pen.text((MARGIN, self._ending_y), self._ending, TEXT_SIZE - 1, ALARM, False)

    def draw(self, pen: Pen, board: Board, progress: float = 0) -> None:
        """The board, or the moment some of the way through its next round."""
        recording, colouring = self.recording, self.style.colouring
        number = board.round + (progress > 0)
        spots: list[Spot] = list(board.cells)
        for module, move in recording.moves.of_round(number) if progress else ():
            spots[module] = _along(spots[module], move, progress)
        for spot, state in zip(spots, board.states, strict=True):
            colour = colouring.swatches[colouring.of_state[state]].colour
            pen.square(self._spot(*spot), self._scale * MODULE_SIZE, colour)
        for layer in reversed(self.style.layers):
            if layer.kind == "messages":
                self._draw_messages(pen, spots, board.round, 0.5 - progress / 2)
                if progress:
                    self._draw_messages(pen, spots, number, 1 - progress / 2)
            elif layer.kind == "blocked":
                self._draw_blocked(pen, spots, number)
            elif layer.kind == "path":
                self._draw_path(pen, spots, board.states, layer.name)
            elif layer.kind != "outline":
                for module, spot in enumerate(spots):
                    self._draw_mark(pen, layer, module, spot, board.states[module])
        if recording.fault_cell and board.round == recording.rounds:
            ring = self._corners(recording.fault_cell, 0.58)
            pen.line(ring + ring[:2], max(self._scale / 9, 2), ALARM)
        caption = f"{recording.title}, round {number:,} of {recording.rounds:,}"
        pen.text((MARGIN, self._caption_y), caption, TEXT_SIZE, INK, False)

    def _draw_messages(self, pen: Pen, spots: list[Spot], number: int, to_go: float) -> None:
        for _, receiver, side, content in self.recording.messages.of_round(number):
            dart = [(0.2, 0), (-0.14, 0.15), (-0.06, 0), (-0.14, -0.15), (0.2, 0)]
            corners = self._towards(spots[receiver], side, [(a - to_go, b - 0.17) for a, b in dart])
            pen.polygon(corners, self._message_colours[self.recording.contents[content][0]])
            pen.line(corners, self._scale / 25, INK)

    def _draw_blocked(self, pen: Pen, spots: list[Spot], number: int) -> None:
        for module, move in self.recording.blocked.of_round(number):
            x, y = _along(spots[module], move, 0.3 if move % 2 else 0.6)
            for slope in 0.15, -0.15:
                stroke = [self._spot(x - 0.15, y - slope), self._spot(x + 0.15, y + slope)]
                pen.line(stroke, self._scale / 11, ALARM)

    def _draw_path(self, pen: Pen, spots: list[Spot], states: list[int], field: str) -> None:
        segments = [
            self._towards(spot, side, [(0, 0), (1, 0)])
            for spot, state in zip(spots, states, strict=True)
            for side in directions_in(self.recording.states[state][field])
        ]
        for width, colour in (0.15, INK), (0.08, YELLOW):
            for segment in segments:
                pen.line(segment, width * self._scale, colour)

    def _draw_mark(self, pen: Pen, layer: Layer, module: int, spot: Spot, state: int) -> None:
        if layer.kind == "numbers":
            pen.text(self._spot(*spot), str(module), self._scale * 0.34, INK, True)
        elif layer.kind == "frames":
            north = 2 + 2 * self.recording.header.turns[module] & 7
            pen.polygon(self._towards(spot, north, [(0.42, 0), (0.28, 0.13), (0.28, -0.13)]), INK)
        else:
            for direction in directions_in(self.recording.states[state][layer.name]):
                pen.line(self._towards(spot, direction, [(0, 0), (0.5, 0)]), self._scale / 16, INK)
                tip = [(0.68, 0), (0.46, 0.12), (0.46, -0.12)]
                pen.polygon(self._towards(spot, direction, tip), INK)

    def _corners(self, cell: Point, reach: float) -> list[Spot]:
        return [self._spot(cell[0] + reach * dx, cell[1] + reach * dy) for dx, dy in OFFSETS[1::2]]

    def _towards(self, spot: Spot, direction: int, figure: Sequence[Spot]) -> list[Spot]:
        """A figure given as (ahead, to the left), placed at a spot and facing a direction."""
        (x, y), (dx, dy) = spot, OFFSETS[direction]
        return [self._spot(x + a * dx - b * dy, y + a * dy + b * dx) for a, b in figure]

    def _spot(self, x: float, y: float) -> Spot:
        return (
            self._left + (x - self._box.west + 0.5) * self._scale,
            MARGIN + (self._box.north - y + 0.5) * self._scale,
        )

    def _lay_out_legend(self) -> Iterator[tuple[Spot, str, str]]:
        x, y = float(MARGIN), self._caption_y + LINE_HEIGHT
        for name, colour in self.style.colouring.swatches:
            label = printable(name, 24)
            width = 28 + sum(8.5 if letter.isupper() else 6.5 for letter in label)
            if x > MARGIN and x + width > self.width:
                x, y = MARGIN, y + LINE_HEIGHT
            yield (x, y), label, colour
            x += width

    def _describe_ending(self) -> str:
        recording, fault = self.recording, self.recording.fault
        if recording.footer is None:
            return f"The trace is cut off after round {recording.rounds:,}."
        if fault is None:
            return ""
        where = f" at {fault.cell}" if fault.cell else ""
        return printable(
            f"{recording.footer.outcome} in round {fault.round:,}{where}: {fault.rule}"
        )


def _along(start: Spot, move: int, progress: float) -> Spot:
    """A slide is straight. A convex transition has two legs, and passes through the empty cell."""
    (x, y), (dx, dy) = start, offset_of(move)
    if not (dx and dy):
        return x + dx * progress, y + dy * progress
    legs = min(2 * progress, 1), max(2 * progress - 1, 0)
    along_x, along_y = legs[::-1] if move >= Y_LEG_FIRST else legs
    return x + dx * along_x, y + dy * along_y


def _outline(cells: Sequence[Point]) -> Iterator[tuple[Spot, Spot]]:
    inside = set(cells)
    for x, y in cells:
        for dx, dy in OFFSETS[::2]:
            if (x + dx, y + dy) not in inside:
                yield (x + (dx - dy) / 2, y + (dy + dx) / 2), (x + (dx + dy) / 2, y + (dy - dx) / 2)
