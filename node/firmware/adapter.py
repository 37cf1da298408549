"""Presents a firmware library as an Algorithm, whose `step` calls rh_step."""

from __future__ import annotations

import ctypes
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from rhombus.protocol import DIRECTIONS, Action, Algorithm, Message, State, Target, View
from rhombus.protocol.errors import InputError, Violation
from rhombus.protocol.records import pack

from ..algorithms import target_named
from .declaration import declared_by, entries, text
from .guard import guard_of
from .library import Library
from .padding import check_all_declared
from .structs import Place, Struct

NO_MOVE = 0xFF
CELL = struct.Struct("3i")


def algorithm_of(path: Path, image: bytes, guard: bytes) -> Algorithm[Any]:
    try:
        return Firmware(image, guard).algorithm()
    except (InputError, Violation) as error:
        raise InputError(f"{path}: {error}") from None


class Firmware:
    """One instance of a library. Calling it is its algorithm's `step`."""

    def __init__(self, image: bytes, guard: bytes) -> None:
        self.library = Library(image)
        self._call = partial(guard_of(guard).call, self.library)
        self._declared, self._step = declared, _ = declared_by(self.library)
        self._state = Struct("rh_state", State, entries(declared.state), bytes(declared.state_size))
        self._type = Place(declared.type_offset, declared.type_size)
        self._by_number = self._message_types()
        self._by_kind = {message.kind: message for message in self._by_number.values()}
        self._check_all_declared()

        self._no_message = bytes(declared.message_size)
        self._no_messages = self._no_message * 8
        self._inbox_offset, self._view_size = declared.inbox_offset, declared.view_size
        self._send = slice(declared.send_offset, declared.send_offset + len(self._no_messages))
        # All of an action that follows its two states, as it is when the module does nothing.
        rest = bytearray(declared.action_size)
        rest[self._send.stop] = NO_MOVE
        self._idle = bytes(rest[2 * declared.state_size :])

    def algorithm(self) -> Algorithm[Any]:
        return Algorithm(
            self,
            leader=self._first_state("leader"),
            other=self._first_state("other"),
            messages=tuple(self._by_kind),
            target=self._target(),
            name=text(self._declared.name),
        )

    def __call__(self, view: View[Any]) -> Action[Any]:
        state = self._state.to_c(pack(view.state))
        action = self._call(self._step, self._view_to_c(state, view), state + state + self._idle)
        size, (move, halt) = len(state), action[self._send.stop : self._send.stop + 2]
        try:
            return Action(
                self._state.from_c(action[:size]),
                if_blocked=self._state.from_c(action[size : 2 * size]),
                send=self._sends_from_c(action[self._send]),
                move=None if move == NO_MOVE else move,  # type: ignore[arg-type]
                halt=bool(halt),
            )
        except Violation as violation:
            # In place of a traceback, which would have none of the user's lines in it.
            violation.evidence = "That is in the action as rh_step left it.\n"
            raise

    def _view_to_c(self, state: bytes, view: View[Any]) -> bytes:
        to_c, near, turns, occupied = self._state.to_c, [state], bytearray(8), 0
        empty = to_c(0)
        for direction in DIRECTIONS:
            if (other := view[direction]) is None:
                near.append(empty)
            else:
                near.append(to_c(pack(other)))
                turns[direction] = view.turn(direction) or 0
                occupied |= 1 << direction
        inbox = [self._no_message] * 8
        for side, message in view.inbox.items():
            inbox[side] = self._by_kind[type(message)].to_c(pack(message))
        states = b"".join(near).ljust(self._inbox_offset, b"\0")
        return b"".join((states, *inbox, turns, bytes([occupied]))).ljust(self._view_size, b"\0")

    def _sends_from_c(self, array: bytes) -> dict[Any, Message]:
        sends, size = {}, len(self._no_message)
        for direction in DIRECTIONS if array != self._no_messages else ():
            message = array[direction * size :][:size]
            if number := self._type.read(message):
                if number not in self._by_number:
                    raise Violation("domain", f"{number} is not a declared message type")
                sends[direction] = self._by_number[number].from_c(message)
        return sends

    def _message_types(self) -> dict[int, Struct]:
        types: dict[int, Struct] = {}
        for entry in entries(self._declared.messages):
            name, blank = text(entry.name), bytearray(self._declared.message_size)
            if not 0 < entry.type <= self._type.all_bits or entry.type in types:
                raise InputError(
                    f"the message type {name} is {entry.type}: each needs a number of its own, "
                    f"from 1 to {self._type.all_bits}"
                )
            self._type.write(blank, entry.type)
            types[entry.type] = Struct(name, Message, entries(entry.fields), bytes(blank))
        return types

    def _check_all_declared(self) -> None:
        declared, image = self._declared, self.library.image
        state = message = None
        if clear_padding := self.library.address("rh_clear_padding"):
            state, message = (
                ctypes.create_string_buffer(b"\xff" * size)
                for size in (declared.state_size, declared.message_size)
            )
            ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p)(clear_padding)(state, message)
        fields = [self._type, *(each for kind in self._by_kind.values() for each in kind.members)]
        check_all_declared(
            "rh_state", declared.state_size, self._state.members, image, state and state.raw
        )
        check_all_declared(
            "rh_message", declared.message_size, fields, image, message and message.raw
        )

    def _first_state(self, whose: str) -> Any:
        stored = ctypes.string_at(getattr(self._declared, whose), self._declared.state_size)
        try:
            return self._state.from_c(stored)
        except Violation as violation:
            raise InputError(f"in .{whose}, {violation}") from None

    def _target(self) -> Target | None:
        name = text(self._declared.target)
        if not self._declared.target_rule:
            return target_named(name).target if name else None
        if not name:
            raise InputError("a .target_rule needs a name, in .target")
        return Target(name, self._target_cells)

    def _target_cells(self) -> Iterator[tuple[int, int]]:
        index = x = y = 0
        while True:
            yield x, y
            previous, index = CELL.pack(index, x, y), index + 1
            cell = self._call(self._declared.target_rule, previous, CELL.pack(index, x, y))
            _, x, y = CELL.unpack(cell)
