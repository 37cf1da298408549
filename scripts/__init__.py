"""Load a shape, run an algorithm on it, audit it, read a trace.

What this file, `rhombus.protocol` and `rhombus.node.algorithms` export is the public API. The rest
may change. Each name is loaded on first use, since every node process imports this file.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import Simulation as Simulation
    from .api import run as run
    from .auditing import Report as Report
    from .auditing import audit as audit
    from .coordinator.result import Result as Result
    from .coordinator.shape import Shape as Shape
    from .coordinator.snapshot import Snapshot as Snapshot
    from .coordinator.trace.reader import Trace as Trace
    from .coordinator.trace.reader import read_trace as read_trace
    from .drawn_view import view_of as view_of
    from .node.program import load_algorithm as load_algorithm
    from .protocol.errors import InputError as InputError
    from .shapes import format_grid as format_grid
    from .shapes import load_shape as load_shape
    from .shapes import parse_grid as parse_grid
    from .shapes import save_shape as save_shape
    from .study.sweep import sweep as sweep
    from .verifying import verify as verify
    from .viewer.viewing import view as view

_HOMES = {
    "InputError": ".protocol.errors",
    "Report": ".auditing",
    "Result": ".coordinator.result",
    "Shape": ".coordinator.shape",
    "Simulation": ".api",
    "Snapshot": ".coordinator.snapshot",
    "Trace": ".coordinator.trace.reader",
    "audit": ".auditing",
    "format_grid": ".shapes",
    "load_algorithm": ".node.program",
    "load_shape": ".shapes",
    "parse_grid": ".shapes",
    "read_trace": ".coordinator.trace.reader",
    "run": ".api",
    "save_shape": ".shapes",
    "sweep": ".study.sweep",
    "verify": ".verifying",
    "view": ".viewer.viewing",
    "view_of": ".drawn_view",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rhombus' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})
