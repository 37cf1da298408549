"""Catches what `step` prints, so that it can be shown with the module that printed it."""

from __future__ import annotations

import io
from collections.abc import Callable

from rhombus.protocol.automaton import REHEARSING


class Lines(io.TextIOBase):
    """A stand-in for standard output that hands on each line."""

    encoding = "utf-8"

    def __init__(self, deliver: Callable[[str], None]) -> None:
        self._deliver = deliver
        self.unfinished = ""

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if REHEARSING.get():
            return len(text)
        *lines, self.unfinished = (self.unfinished + text).split("\n")
        for line in lines:
            self._deliver(line)
        return len(text)

    def finish(self) -> None:
        """End a line that `step` left open."""
        if self.unfinished:
            self.write("\n")
