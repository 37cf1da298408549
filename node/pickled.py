"""Carries an algorithm that no file defines, such as a notebook's, to another process.

The user's own functions, classes and modules travel whole, with the values that they refer to at
this moment. Installed libraries travel by name. Unpickling so gives a private instance, as running
a file does. Only the sender imports this module.
"""

from __future__ import annotations

import dis
import functools
import io
import linecache
import marshal
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from importlib.util import MAGIC_NUMBER
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from rhombus.protocol.errors import InputError
from rhombus.protocol.pickling import carrying_classes

from .python_file import PICKLE, Definition, cached


def gather(definition: Definition) -> dict[str, bytes]:
    """The pickle, and the text of each file or cell with code in it, for tracebacks."""
    stream = io.BytesIO()
    pickler, before = _Pickler(stream), carrying_classes.set(True)
    try:
        pickler.dump(definition)
    except Exception as error:
        raise InputError(
            f"this algorithm cannot be sent to another process: {error}. Remove that from what its "
            "functions refer to, or define it at the top level of a Python file that you import"
        ) from None
    finally:
        carrying_classes.reset(before)
        for module in pickler.registered:
            cloudpickle.unregister_pickle_by_value(module)
    texts = {name: "".join(linecache.getlines(name)) for name in pickler.own_files}
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    return {PICKLE: MAGIC_NUMBER + stream.getvalue(), **files}


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.own_files: dict[str, None] = {}
        self.registered: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # Unlike cloudpickle, marshal keeps the name of its file.
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, _CACHED) and _is_own(value.__module__):
            return cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, FunctionType | type | ModuleType):
            self._take_whole_if_own(value)
        reduced = super().reducer_override(value)
        if reduced is NotImplemented:
            return reduced
        if isinstance(value, FunctionType):
            _, (_, slots), *_ = reduced[1:]
            names = {*_in_text(value.__annotations__.values()), *_in_classes(value.__code__)}
            for name in sorted(names & value.__globals__.keys()):
                slots["__globals__"][name] = value.__globals__[name]
        elif reduced[0].__name__.startswith("_make_skeleton"):
            # Without its tracking number, each unpickling makes a class anew.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced

    def _take_whole_if_own(self, value: Callable[..., Any] | ModuleType) -> None:
        name = value.__name__ if isinstance(value, ModuleType) else value.__module__
        if isinstance(value, FunctionType) and _is_own(value.__globals__.get("__name__")):
            self.own_files[value.__code__.co_filename] = None
        taken = cloudpickle.list_registry_pickle_by_value()
        if _is_own(name) and name in sys.modules and name not in taken:
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self.registered.append(sys.modules[name])


_CACHED: Any = type(functools.cache(int))


def _in_classes(code: CodeType) -> Iterator[str]:
    """The names that the bodies of classes inside a function use, which cloudpickle overlooks."""
    for before, instruction in pairwise(dis.get_instructions(code)):
        if instruction.opname == "LOAD_NAME":
            if instruction.argval == "__annotations__" and before.opname == "LOAD_CONST":
                yield from _in_text([before.argval])
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _in_classes(constant)


def _in_text(annotations: Iterable[object]) -> Iterator[str]:
    for annotation in annotations:
        if isinstance(annotation, str):
            yield from re.findall(r"\w+", annotation)


def _is_own(module: str | None) -> bool:
    """Whether a module is the user's own code, and not Python's, ours or an installed package's."""
    top = (module or "").partition(".")[0]
    if top == "rhombus" or top in sys.stdlib_module_names - {"__main__"}:
        return False
    names = getattr(sys.modules.get(top), "__dict__", {})
    place = next(iter(names.get("__path__", ())), names.get("__file__"))
    if top == "__main__" or not place:
        return True
    is_python = "__path__" in names or place.endswith(".py")
    return is_python and not _holds_packages(Path(place).parent)


@functools.cache
def _holds_packages(folder: Path) -> bool:
    return folder.name.endswith("-packages") or any(folder.glob("*.dist-info"))
