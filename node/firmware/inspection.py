"""Looks inside an ELF library: what it calls, what it has stored, and where it crashed.

For a library in any other format, each of these finds nothing.
"""

from __future__ import annotations

import ctypes
import io
import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from .declaration import DECLARATION
from .library import Library, on_disk

MOST_LINES = 8

OUTSIDE_WORLD = {
    "randomness": "s?rand(om)?|[delmnjs]rand48|arc4random.*|getrandom|getentropy",
    "the clock": "time|times|clock|clock_gettime|gettimeofday|timespec_get|ftime|getrusage",
    "the process": "getp?pid|gettid|gete?[ug]id|pthread_self|(secure_)?getenv|gethostname|uname",
    "files": "(f|fre)?open(at|dir)?|creat|f?read|f?getc|f?gets|getchar|f?scanf|[fl]?stat|shm_open",
    "sockets": "socket|socketpair|connect|bind|getaddrinfo|gethostbyname",
    "other code": "v?fork|system|popen|exec[lv]p?e?|posix_spawnp?|pthread_create|dlsym|syscall",
}


def outside_calls(library: Library) -> list[tuple[str, str]]:
    """Each imported function that can tell a module more than its view, and what it reaches."""
    imported = {
        symbol.name
        for symbol in _symbols(library, "SHT_DYNSYM")
        if symbol["st_shndx"] == "SHN_UNDEF"
    }
    return [
        (found["name"], reach)
        for name in sorted(imported)
        for reach, names in OUTSIDE_WORLD.items()
        # The C library has variants for large files, newer standards and fortified builds.
        if (found := re.fullmatch(rf"(__(isoc\d+_)?)?(?P<name>{names})(64)?(_2|_chk)?", name))
    ]


class StaticData:
    """A library's writable variables as they were when this was made."""

    def __init__(self, library: Library) -> None:
        self._library, self._base = library, _base(library)
        self._before = {
            section["sh_addr"]: self._read(section["sh_addr"], section["sh_size"])
            for section in _sections(library)
            if section["sh_flags"] & SH_FLAGS.SHF_WRITE and section.name in (".data", ".bss")
        }

    def changed(self) -> str | None:
        """The name of a variable that has another value now. Empty if the library is stripped."""
        for start, before in self._before.items():
            if (now := self._read(start, len(before))) != before:
                offset = next(index for index, byte in enumerate(now) if byte != before[index])
                return self._variable_at(start + offset)
        return None

    def _read(self, address: int, size: int) -> bytes:
        return ctypes.string_at(self._base + address, size)

    def _variable_at(self, address: int) -> str:
        for symbol in _symbols(self._library, "SHT_SYMTAB", "SHT_DYNSYM"):
            if 0 <= address - symbol["st_value"] < symbol["st_size"]:
                return re.sub(r"\.\d+$", "", symbol.name)  # GCC numbers a function's statics.
        return ""


def source_lines(library: Library, frames: Sequence[int]) -> str:
    """The frames of a stack that are the library's own, as far as addr2line can name them."""
    base, tool = _base(library), shutil.which("addr2line")
    code = [
        range(section["sh_addr"], section["sh_addr"] + section["sh_size"])
        for section in _sections(library)
        if section["sh_flags"] & SH_FLAGS.SHF_EXECINSTR
    ]
    # After the handler and its trampoline comes the fault. Later frames point past their call.
    offsets = [frame - base - (depth > 2) for depth, frame in enumerate(frames) if frame]
    own = [hex(offset) for offset in offsets if any(offset in span for span in code)]
    if not (tool and own):
        return ""
    with on_disk(library.image) as file:
        said = subprocess.run([tool, "-fie", file, *own], capture_output=True).stdout
    lines = said.decode(errors="replace").splitlines()
    places = [
        f"  in {function}, at {Path(found[0]).name}\n"
        for function, place in zip(lines[::2], lines[1::2], strict=False)
        if (found := re.match(r".*:[1-9]\d*", place))
    ]
    return "".join(list(dict.fromkeys(places))[:MOST_LINES])


def _sections(library: Library) -> list[Any]:
    if not library.image.startswith(b"\x7fELF"):
        return []
    return list(ELFFile(io.BytesIO(library.image)).iter_sections())


def _symbols(library: Library, *tables: str) -> Iterator[Any]:
    for section in _sections(library):
        if section["sh_type"] in tables:
            yield from section.iter_symbols()


def _base(library: Library) -> int:
    """What was added to the file's addresses when it was loaded."""
    for symbol in _symbols(library, "SHT_DYNSYM"):
        if symbol.name == DECLARATION:
            return (library.address(DECLARATION) or 0) - int(symbol["st_value"])
    return 0
