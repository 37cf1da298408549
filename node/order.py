"""What a fork server is asked to start. There is no shape in it."""

from __future__ import annotations

from dataclasses import asdict
from typing import BinaryIO, NamedTuple

import msgpack

from .program import Program
from .transport import Transport


class Order(NamedTuple):
    program: Program
    lockstep: bool
    names: list[bytes]
    """A random name for each node, by which the coordinator will know it."""
    coordinator: str
    transport: Transport


def pack_order(order: Order) -> bytes:
    return msgpack.packb((asdict(order.program), *order[1:]))  # type: ignore[no-any-return]


def read_order(stream: BinaryIO) -> Order:
    program, lockstep, names, coordinator, transport = msgpack.Unpacker(
        stream, use_list=False, max_buffer_size=0
    ).unpack()
    return Order(Program(**program), lockstep, list(names), coordinator, Transport(*transport))
