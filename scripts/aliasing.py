"""Lets `protocol`, `node` and `coordinator` be imported without `rhombus.`, as the same objects."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType


class _Alias(MetaPathFinder, Loader):
    """Without it, Python would run each submodule a second time under its short name."""

    def __init__(self, package: str) -> None:
        self._prefix = f"{package}."

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        is_ours = name.startswith(self._prefix) and find_spec(f"rhombus.{name}")
        return ModuleSpec(name, self) if is_ours else None

    def exec_module(self, module: ModuleType) -> None:
        _replace(module.__name__)


def stand_in(package: str) -> None:
    sys.meta_path.insert(0, _Alias(package))
    _replace(package)


def _replace(name: str) -> None:
    sys.modules[name] = import_module(f"rhombus.{name}")
