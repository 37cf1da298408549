"""Load a shape, run an algorithm on it, audit it, read a trace.

What this file and `protocol` export is the public API. Everything else may change.
"""

from coordinator.result import Result
from coordinator.shape import Shape
from protocol.errors import InputError

from .api import run
from .shapes import format_grid, load_shape, parse_grid, save_shape

__all__ = [
    "InputError",
    "Result",
    "Shape",
    "format_grid",
    "load_shape",
    "parse_grid",
    "run",
    "save_shape",
]
