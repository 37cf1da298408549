"""C firmware as an ordinary algorithm. rhombus.h is the interface, docs/firmware.md the manual.

A bundled program holds machine code, so a run compiles once, however many processes load it.
The imports are late because most runs have no firmware, and should not pay for it.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rhombus.protocol import Algorithm

HEADER = Path(__file__).with_name("rhombus.h")
LIBRARY, GUARD = "library", "guard"


def from_source(path: Path, content: bytes) -> dict[str, bytes]:
    from .compiler import compile_firmware

    return from_library(path, compile_firmware(path, content))


def from_library(path: Path, image: bytes) -> dict[str, bytes]:
    from .compiler import compile_guard
    from .library import check_loadable

    check_loadable(path, image)
    return {LIBRARY: image, GUARD: compile_guard()}


def load(path: Path, files: Mapping[str, bytes], variable: str) -> Algorithm[Any]:
    from .adapter import algorithm_of

    return algorithm_of(path, files[LIBRARY], files[GUARD])
