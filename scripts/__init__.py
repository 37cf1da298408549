"""Load a shape, run an algorithm on it, audit it, read a trace.

What this file, `protocol` and `node.algorithms` export is the public API. The rest may change.
"""

from coordinator.result import Result
from coordinator.shape import Shape
from coordinator.trace_reader import Trace, read_trace
from protocol.errors import InputError

from .api import run
from .auditing import Report, audit
from .shapes import format_grid, load_shape, parse_grid, save_shape

__all__ = [
    "InputError",
    "Report",
    "Result",
    "Shape",
    "Trace",
    "audit",
    "format_grid",
    "load_shape",
    "parse_grid",
    "read_trace",
    "run",
    "save_shape",
]
