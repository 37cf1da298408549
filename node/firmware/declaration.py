"""What RH_ALGORITHM leaves in a library. These structures mirror those of rhombus.h."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from ctypes import (
    POINTER,
    c_bool,
    c_char_p,
    c_int32,
    c_int64,
    c_uint8,
    c_uint16,
    c_uint32,
    c_void_p,
)
from itertools import count, takewhile
from typing import Any

from rhombus.protocol.errors import InputError

from .library import Library

ABI_VERSION = 1
DECLARATION, STEP = "rh_algorithm", "rh_step"
LARGEST_STRUCT = 1 << 12


class Field(ctypes.Structure):
    _fields_ = (
        ("name", c_char_p),
        ("offset", c_uint16),
        ("size", c_uint16),
        ("kind", c_uint8),
        ("optional", c_bool),
        ("names", c_char_p),
        ("values", POINTER(c_int32)),
        ("start", c_int64),
        ("stop", c_int64),
    )


class MessageType(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("type", c_uint32), ("fields", POINTER(Field)))


class Declaration(ctypes.Structure):
    _fields_ = (
        ("abi_version", c_uint32),
        ("state_size", c_uint32),
        ("message_size", c_uint32),
        ("view_size", c_uint32),
        ("action_size", c_uint32),
        ("inbox_offset", c_uint32),
        ("send_offset", c_uint32),
        ("type_offset", c_uint32),
        ("type_size", c_uint32),
        ("state", POINTER(Field)),
        ("leader", c_void_p),
        ("other", c_void_p),
        ("messages", POINTER(MessageType)),
        ("name", c_char_p),
        ("target", c_char_p),
        ("target_rule", c_void_p),
    )


def declared_by(library: Library) -> tuple[Declaration, int]:
    """The declaration, and the address of rh_step."""
    address, step = library.address(DECLARATION), library.address(STEP)
    if address is None:
        raise InputError(f"it exports no {DECLARATION}: declare one with rhombus.h's RH_ALGORITHM")
    if (version := c_uint32.from_address(address).value) != ABI_VERSION:
        raise InputError(
            f"it was built for ABI version {version}, and this release has version {ABI_VERSION}: "
            "build it again with the header that `rhombus header` prints"
        )
    if step is None:
        raise InputError(
            f"it exports no {STEP}: define `void {STEP}(const rh_view *, rh_action *)`"
        )
    declaration = Declaration.from_address(address)
    for argument in "state", "leader", "other":
        if not getattr(declaration, argument):
            raise InputError(f"RH_ALGORITHM needs .{argument}")
    if max(declaration.state_size, declaration.message_size) > LARGEST_STRUCT:
        raise InputError(f"rh_state and rh_message may have {LARGEST_STRUCT:,} bytes each")
    return declaration, step


def entries(first: Any) -> Iterator[Any]:
    """A C array's entries, up to the one without a name. A null pointer is an empty array."""
    return takewhile(lambda entry: entry.name, (first[index] for index in count()) if first else ())


def text(string: bytes | None) -> str:
    return (string or b"").decode(errors="replace")
