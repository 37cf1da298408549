"""The algorithms of *Distributed Rhombus Formation of Sliding Squares*, as pure functions."""

from .parallel import v1, v2
from .sequential import sequential
from .targets import TargetRule, target_named

BUILT_IN = {"seq": sequential, "v1": v1, "v2": v2}

__all__ = ["TargetRule", "sequential", "target_named", "v1", "v2"]
