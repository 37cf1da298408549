"""A trace as the answer to all that is left to chance.

The seed stands behind it, for what a trace has no need to record: the coins of modules that do
nothing, and everything once the run has left the trace.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from typing import Any

from rhombus.protocol.errors import InputError

from ..result import Result, limit_reached
from ..world import Seeded
from ..world.chance import Victim
from ..world.moves import Move
from .lines import records
from .reader import Trace, TraceRound
from .writer import Record, encode

STRUCK_BY = {
    "loss": "lost",
    "slip": "slipped",
    "skip": "skipped",
    "crash": "crashed",
    "reset": "reset",
}


def options_in(trace: Trace) -> dict[str, Any]:
    """The fields of a `Setup` that a trace decides. This reads it to its end, and so checks it."""
    header, footer = trace.header, trace.footer
    if list(header.cells) != sorted(header.cells):
        raise InputError(f"cannot replay {trace.path}: its modules are not in the order of cells")
    limited = footer and footer.fault and footer.fault.detail == limit_reached(footer.rounds).detail
    return {
        "shape": header.shape,
        "seed": header.seed,
        "faults": header.faults,
        "scheduler": header.scheduler,
        "turns": header.turns,
        "max_rounds": footer.rounds if footer and limited else None,
        "replay": trace,
    }


class Replayed(Seeded):
    """Tell it each line that the run writes, so that it knows whether the trace still applies."""

    def __init__(self, trace: Trace) -> None:
        super().__init__(trace.header.seed, trace.header.faults, trace.header.scheduler)
        self._trace, self._lines = trace, (record for _, record in records(trace.path))
        self._header, self._same_fields, self._on_trace = next(self._lines), True, True
        self._turn_the_page()

    def order(self, round: int, wishes: list[Move]) -> list[Move]:
        drawn = super().order(round, wishes)  # always, to keep in step with the seed's stream
        granted = (module for module, _, _ in self._choices.get("moves", ()))
        rank = {module: index for index, module in enumerate(self._choices.get("order", granted))}
        return sorted(drawn, key=lambda wish: rank.get(wish.module, len(rank)))

    def coin(self, round: int, module: int, bits: int) -> int:
        if module in self._coins:
            return self._coins[module] % (1 << bits)
        return super().coin(round, module, bits)

    def struck(self, round: int, fault: str, exposed: Sequence[Victim]) -> list[Victim]:
        entries = self._choices.get(STRUCK_BY[fault], ())
        victims = {tuple(e) if fault == "loss" else e[0] if fault == "slip" else e for e in entries}
        return [victim for victim in exposed if victim in victims]

    def pick(self, round: int, due: list[int]) -> int:
        only = self._choices.get("only")
        return int(only) if only in due else super().pick(round, due)

    def activate(self, round: int, due: list[int]) -> tuple[list[int], list[int]]:
        active, skipped = super().activate(round, due)
        if self._trace.header.coin_bits and ("round" in self._line or self._coins):
            active = [module for module in active if module in self._coins]
            skipped = self._choices.get("skipped", [])  # due by coins that are not on record
        return active, skipped

    def began(self, header: Record) -> None:
        self._same_fields = _as_read(header)["fields"] == self._header.get("fields")

    def played(self, line: Record) -> None:
        if not self._on_trace:
            return
        if "round" not in self._line:
            self._leave(f"the trace ends after round {line['round'] - 1:,}")
        elif self._events(_as_read(line)) != self._events(self._line):
            self._leave(f"the algorithm leaves the trace in round {line['round']:,}")
        else:
            self._turn_the_page()

    def ended(self, result: Result) -> None:
        self._lines.close()
        if not self._on_trace or result.outcome in ("interrupted", "failed"):
            return
        if not self._line:
            _note(f"the trace is cut off after round {result.rounds:,}, where the run ends too")
        elif self._line.get("outcome") != result.outcome:
            _note(f"the algorithm leaves the trace: it ends after round {result.rounds:,}")

    def _turn_the_page(self) -> None:
        """The next line's choices. A footer has those of a round that went wrong."""
        self._line: Record = next(self._lines, {}) if self._on_trace else {}
        self._choices: Record = (
            self._line if "round" in self._line else self._line.get("fault") or {}
        )
        self._coins: dict[int, int] = dict(self._choices.get("coins", ()))

    def _events(self, line: Record) -> Record:
        events = {key: line[key] for key in TraceRound._fields if line.get(key) not in (None, [])}
        if not self._same_fields:  # Packed states then cannot be compared.
            events["states"] = [module for module, _ in line.get("states", ())]
        return events

    def _leave(self, why: str) -> None:
        _note(f"{why}, and the run goes on without faults")
        self._on_trace, self.faults = False, frozenset()
        self._turn_the_page()


def _as_read(record: Record) -> Any:
    return json.loads(encode(record))


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
