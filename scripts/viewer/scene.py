"""One moment of a run, drawn with a pen that may make an SVG or a frame of a GIF."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Protocol

from rhombus.protocol.geometry import OFFSETS

from .events import Y_LEG_FIRST, Box, Point, Spot, offset_of
from .recording import Board, Recording, directions_in, mailbox, printable
from .style import (
    FAULTS,
    INK,
    PAINT,
    ROCK,
    YELLOW,
    Badge,
    Layer,
    Style,
    label_badges,
    message_colours,
    terrain_badges,
    text_of,
)

PAPER, MUTED, GOAL, PAINTED, ALARM = "#ffffff", "#5b6675", "#e9f1f8", "#f9edba", "#c4122f"
MARGIN, LINE_HEIGHT, TEXT_SIZE, DIGIT_WIDTH = 16, 20, 13, 6.2
LARGEST_CELL, NARROWEST, SMALLEST_BADGE = 56, 320, 8
MODULE_SIZE, BADGE_SIZE = 0.9, 0.38
DART = [(0.2, 0), (-0.14, 0.15), (-0.06, 0), (-0.14, -0.15), (0.2, 0)]


class Pen(Protocol):
    """Draws in pixels, from the top left."""

    def square(self, centre: Spot, size: float, colour: str) -> None: ...
    def polygon(self, corners: Sequence[Spot], colour: str) -> None: ...
    def line(self, points: Sequence[Spot], width: float, colour: str) -> None: ...
    def text(self, at: Spot, text: str, size: float, colour: str, centred: bool) -> None: ...


class Scene:
    """The layout of a picture of at most `size` pixels of cells, over a caption and a legend."""

    def __init__(self, recording: Recording, style: Style, box: Box, size: int) -> None:
        self.recording, self.style = recording, style
        self.box = box
        """Another of the same size may take its place between frames."""
        self._shown = {layer.kind for layer in style.layers}
        self._message_colours, self._labels = message_colours(recording), label_badges(recording)
        digits = max(len(str(recording.origin.y + round(y))) for y in recording.bounds[1::2])
        gutter = round(DIGIT_WIDTH * digits) * ("axes" in self._shown)
        columns, rows = round(box.east - box.west) + 1, round(box.north - box.south) + 1
        scale = min((size - 2 * MARGIN - gutter) / max(columns, rows), LARGEST_CELL)
        # Whole pixels keep the gaps between modules even.
        self._scale = math.floor(scale) if scale >= 6 else scale
        across = math.ceil(columns * self._scale)
        self.width = max(across + gutter + 2 * MARGIN, min(size, NARROWEST))
        self._left = (self.width + gutter - columns * self._scale) // 2
        self._right, self._bottom = self._left + across, MARGIN + math.ceil(rows * self._scale)
        self._caption_y = self._bottom + MARGIN + LINE_HEIGHT * (0.75 if gutter else 0.25)
        self._legend = list(self._lay_out_legend())
        self._ending = self._describe_ending()
        self._ending_y = self._legend[-1][0][1] + LINE_HEIGHT
        self.height = round(self._ending_y + LINE_HEIGHT * bool(self._ending))

    def draw_background(self, pen: Pen) -> None:
        """What stays the same from round to round, as long as the box does."""
        recording, thin = self.recording, max(self._scale / 20, 1)
        if "outline" in self._shown:
            self._draw_area(pen, recording.goal, GOAL, MUTED, thin)
        self._draw_area(pen, recording.marks, PAINTED, PAINT, 1.5 * thin)
        self._draw_area(pen, recording.obstacles, ROCK, ROCK, 1)
        for x, y in self._visible(recording.obstacles) if self._scale >= 10 else ():
            pen.line([self._spot(x - 0.3, y - 0.3), self._spot(x + 0.3, y + 0.3)], thin, PAINTED)
        if "start" in self._shown:
            for ends in self._outline(recording.cells):
                for dash in (0, 0.15), (0.35, 0.65), (0.85, 1):
                    pen.line([self._spot(*_between(*ends, part)) for part in dash], thin, MUTED)
        if recording.travels:
            self._clear_margins(pen)
        if "axes" in self._shown:
            self._draw_axes(pen)
        for (left, middle), badge in self._legend:
            _draw_badge(pen, (left + 6, middle), 12, badge)
            pen.text((left + 17, middle), printable(badge.label, 24), TEXT_SIZE - 1, MUTED, False)
        if self._ending:
            pen.text((MARGIN, self._ending_y), self._ending, TEXT_SIZE - 1, ALARM, False)

    def spots(self, board: Board, progress: float) -> list[Spot]:
        """Where the modules are, some of the way through the board's next round."""
        spots: list[Spot] = list(board.cells)
        for module, move in self._rows("moves", board.round + 1) if progress else ():
            spots[module] = _along(spots[module], move, progress)
        return spots

    def draw(self, pen: Pen, board: Board, progress: float = 0, caption: str | None = None) -> None:
        recording, colouring = self.recording, self.style.colouring
        number, spots = board.round + (progress > 0), self.spots(board, progress)
        for spot, state in zip(spots, board.states, strict=True):
            colour = colouring.swatches[colouring.of_state[state]].colour
            pen.square(self._spot(*spot), self._scale * MODULE_SIZE, colour)
            if self.style.written is not None:
                self._write(pen, spot, recording.states[state][self.style.written], colour)
        for layer in reversed(self.style.layers):
            if layer.kind == "messages":
                self._draw_mail(pen, spots, board, progress)
            elif layer.kind == "blocked":
                self._draw_blocked(pen, spots, number)
            elif layer.kind == "path":
                self._draw_path(pen, spots, board.states, layer.name)
            elif layer.kind == "scheduler":
                for (module,) in self._rows("only", number):
                    self._ring(pen, spots[module], 0.5, max(self._scale / 14, 1.5), INK)
            elif layer.kind in ("numbers", "frames", "pointer"):
                for module, spot in enumerate(spots):
                    self._draw_mark(pen, layer, module, spot, board.states[module])
        for spot, size, badge in self._badges(spots, board, number):
            pixels = max(size * self._scale, SMALLEST_BADGE)
            pen.square(self._spot(*spot), pixels + 2, PAPER)
            _draw_badge(pen, self._spot(*spot), pixels, badge)
        if recording.fault_cell and board.round == recording.rounds:
            self._ring(pen, recording.fault_cell, 0.58, max(self._scale / 9, 2), ALARM)
        if caption is None:
            caption = f"{recording.title}, round {number:,} of {recording.rounds:,}"
        pen.text((MARGIN, self._caption_y), caption, TEXT_SIZE, INK, False)

    def _rows(self, kind: str, number: int) -> Iterator[tuple[int, ...]]:
        return self.recording.events[kind].of_round(number)

    def _draw_area(self, pen: Pen, cells: list[Point], fill: str, edge: str, width: float) -> None:
        for cell in self._visible(cells):
            pen.polygon(self._corners(cell, 0.51), fill)
        for ends in self._outline(cells):
            pen.line([self._spot(*end) for end in ends], width, edge)

    def _clear_margins(self, pen: Pen) -> None:
        """Of the ground that a box about a travelling robot cuts through."""
        left, top, right, bottom = self._left - 2, MARGIN - 2, self._right + 2, self._bottom + 2
        page = [(0, 0), (0, self.height), (self.width, self.height), (self.width, 0), (0, 0)]
        hole = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
        pen.polygon([*page, *hole], PAPER)

    def _draw_axes(self, pen: Pen) -> None:
        (x0, y0), box, size = self.recording.origin, self.box, TEXT_SIZE - 2
        widest = DIGIT_WIDTH * max(len(str(x0 + round(x))) for x in self.recording.bounds[::2])
        for x in _ticks(box.west, box.east, x0, (widest + 24) / self._scale):
            pen.text((self._spot(x, 0)[0], self._bottom + 11), str(x0 + x), size, MUTED, True)
        for y in _ticks(box.south, box.north, y0, 30 / self._scale):
            left = self._left - 6 - DIGIT_WIDTH * len(str(y0 + y))
            pen.text((left, self._spot(0, y)[1]), str(y0 + y), size, MUTED, False)

    def _write(self, pen: Pen, spot: Spot, value: object, ground: str) -> None:
        text = printable(text_of(value), 12)
        size = self._scale * min(0.42, 1.25 / max(len(text), 1))
        if size >= 5 and value is not None:
            red, green, blue = bytes.fromhex(ground[1:])
            colour = INK if 0.3 * red + 0.59 * green + 0.11 * blue > 125 else PAPER
            pen.text(self._spot(*spot), text, size, colour, True)

    def _draw_mail(self, pen: Pen, spots: list[Spot], board: Board, progress: float) -> None:
        """A message reaches the shared side in the round of its sending, and waits there."""

        def dart(receiver: int, side: int, content: int, to_go: float) -> None:
            corners = self._towards(spots[receiver], side, [(a - to_go, b - 0.17) for a, b in DART])
            pen.polygon(corners, self._message_colours[self.recording.contents[content][0]])
            pen.line(corners, self._scale / 25, INK)

        for box, content in board.waiting.items():
            dart(box // 8, box % 8, content, 0.5)
            bar = self._towards(spots[box // 8], box % 8, [(-0.26, -0.02), (-0.26, -0.32)])
            pen.line(bar, self._scale / 14, INK)
        held = {box for box, _ in self._rows("held", board.round + 1)}
        for _, receiver, side, content in self._rows("messages", board.round):
            read = progress * (mailbox(receiver, side) not in held)
            dart(receiver, side, content, 0.5 - read / 2)
        for _, receiver, side, content in (
            self._rows("messages", board.round + 1) if progress else ()
        ):
            dart(receiver, side, content, 1 - progress / 2)

    def _badges(
        self, spots: list[Spot], board: Board, number: int
    ) -> Iterator[tuple[Spot, float, Badge]]:
        if "labels" in self._shown:
            for module, name in self.recording.header.labels.items():
                yield _ahead(spots[module], 3, 0.26, 0), BADGE_SIZE, self._labels[name]
        if "faults" not in self._shown:
            return
        for _, receiver, side, _ in self._rows("lost", number):
            yield _ahead(spots[receiver], side, -0.5, -0.2), BADGE_SIZE, FAULTS["lost"]
        for module, move in self._rows("slipped", number):
            yield _setting_out(spots[module], move), BADGE_SIZE, FAULTS["slipped"]
        for kind in "skipped", "reset":
            for (module,) in self._rows(kind, number):
                yield _ahead(spots[module], 1, 0.26, 0), BADGE_SIZE, FAULTS[kind]
        for module in board.crashed:
            yield spots[module], 0.58, FAULTS["crashed"]

    def _draw_blocked(self, pen: Pen, spots: list[Spot], number: int) -> None:
        for module, move in self._rows("blocked", number):
            x, y = _setting_out(spots[module], move)
            for slope in 0.15, -0.15:
                stroke = [self._spot(x - 0.15, y - slope), self._spot(x + 0.15, y + slope)]
                pen.line(stroke, self._scale / 11, ALARM)

    def _draw_path(self, pen: Pen, spots: list[Spot], states: list[int], field: str) -> None:
        segments = [
            self._towards(spot, side, [(0, 0), (1, 0)])
            for spot, state in zip(spots, states, strict=True)
            for side in directions_in(self.recording.states[state][field])
            # The tour to a drawn target carries modules off with their last requests.
            if not self.recording.states[state].get("halted")
        ]
        for width, colour in (0.15, INK), (0.08, YELLOW):
            for segment in segments:
                pen.line(segment, width * self._scale, colour)

    def _draw_mark(self, pen: Pen, layer: Layer, module: int, spot: Spot, state: int) -> None:
        if layer.kind == "numbers":
            down, size = (0, 0.34) if self.style.written is None else (0.31, 0.2)
            at = self._spot(spot[0], spot[1] - down)
            pen.text(at, str(module), self._scale * size, INK, True)
        elif layer.kind == "frames":
            north = 2 + 2 * self.recording.header.turns[module] & 7
            pen.polygon(self._towards(spot, north, [(0.42, 0), (0.28, 0.13), (0.28, -0.13)]), INK)
        else:
            for direction in directions_in(self.recording.states[state][layer.name]):
                pen.line(self._towards(spot, direction, [(0, 0), (0.5, 0)]), self._scale / 16, INK)
                tip = [(0.68, 0), (0.46, 0.12), (0.46, -0.12)]
                pen.polygon(self._towards(spot, direction, tip), INK)

    def _ring(self, pen: Pen, spot: Spot, reach: float, width: float, colour: str) -> None:
        corners = self._corners(spot, reach)
        pen.line(corners + corners[:2], width, colour)

    def _visible(self, cells: Sequence[Point]) -> list[Point]:
        west, south, east, north = self.box
        return [(x, y) for x, y in cells if west - 1 < x < east + 1 and south - 1 < y < north + 1]

    def _outline(self, cells: Sequence[Point]) -> Iterator[tuple[Spot, Spot]]:
        inside = set(cells)
        for x, y in self._visible(cells):
            for side, (dx, dy) in zip(range(0, 8, 2), OFFSETS[::2], strict=True):
                if (x + dx, y + dy) not in inside:
                    yield _ahead((x, y), side, 0.5, 0.5), _ahead((x, y), side, 0.5, -0.5)

    def _corners(self, cell: Spot, reach: float) -> list[Spot]:
        return [self._spot(cell[0] + reach * dx, cell[1] + reach * dy) for dx, dy in OFFSETS[1::2]]

    def _towards(self, spot: Spot, direction: int, figure: Sequence[Spot]) -> list[Spot]:
        """A figure given as (ahead, to the left), placed at a spot and facing a direction."""
        return [self._spot(*_ahead(spot, direction, *point)) for point in figure]

    def _spot(self, x: float, y: float) -> Spot:
        return (
            self._left + (x - self.box.west + 0.5) * self._scale,
            MARGIN + (self.box.north - y + 0.5) * self._scale,
        )

    def _lay_out_legend(self) -> Iterator[tuple[Spot, Badge]]:
        name, (first, *others), _ = self.style.colouring
        # Names speak for themselves, but numbers and truth values need their field's.
        if any(part.name == name and part.kind != "enum" for part in self.recording.header.fields):
            first = first._replace(label=f"{name}: {first.label}")
        badges = [Badge(*swatch) for swatch in (first, *others)]
        badges += terrain_badges(self.recording)
        if "labels" in self._shown:
            badges += self._labels.values()
        if "faults" in self._shown:
            badges += [badge for kind, badge in FAULTS.items() if self.recording.totals[kind]]
        x, y = float(MARGIN), self._caption_y + LINE_HEIGHT
        for badge in badges:
            label = printable(badge.label, 24)
            width = 28 + sum(8.5 if letter.isupper() else 6.5 for letter in label)
            if x > MARGIN and x + width > self.width:
                x, y = MARGIN, y + LINE_HEIGHT
            yield (x, y), badge
            x += width

    def _describe_ending(self) -> str:
        footer = self.recording.footer
        if footer is None:
            return f"The trace is cut off after round {self.recording.rounds:,}."
        if (fault := footer.fault) is None:
            return ""
        where = f" at {fault.cell}" if fault.cell else ""
        rule = f": {fault.rule}" * (fault.rule != footer.outcome)
        return printable(f"{footer.outcome} in round {fault.round:,}{where}{rule}")


def _draw_badge(pen: Pen, centre: Spot, size: float, badge: Badge) -> None:
    pen.square(centre, size, badge.colour)
    for stroke in badge.strokes:
        points = [(centre[0] + x * size / 4, centre[1] - y * size / 4) for x, y in stroke]
        pen.line(points, size / 7, PAPER)
    if badge.letters:
        pen.text(centre, badge.letters, size * 0.8, PAPER, True)


def _ticks(low: float, high: float, origin: int, least_gap: float) -> range:
    """The cells in a span whose coordinates are round numbers, some way apart."""
    gaps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    gap, first = next(gap for gap in gaps if gap >= least_gap), math.ceil(low)
    return range(first + -(origin + first) % gap, math.floor(high) + 1, gap)


def _ahead(spot: Spot, direction: int, ahead: float, left: float) -> Spot:
    (x, y), (dx, dy) = spot, OFFSETS[direction]
    return x + ahead * dx - left * dy, y + ahead * dy + left * dx


def _between(start: Spot, end: Spot, part: float) -> Spot:
    return start[0] + (end[0] - start[0]) * part, start[1] + (end[1] - start[1]) * part


def _setting_out(start: Spot, move: int) -> Spot:
    """Just past the side by which a move leaves its cell."""
    return _along(start, move, 0.3 if move % 2 else 0.6)


def _along(start: Spot, move: int, progress: float) -> Spot:
    """A slide is straight. A convex transition has two legs, and passes through the empty cell."""
    (x, y), (dx, dy) = start, offset_of(move)
    if not (dx and dy):
        return x + dx * progress, y + dy * progress
    legs = min(2 * progress, 1), max(2 * progress - 1, 0)
    along_x, along_y = legs[::-1] if move >= Y_LEG_FIRST else legs
    return x + dx * along_x, y + dy * along_y
