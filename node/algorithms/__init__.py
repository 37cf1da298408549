"""The algorithms of *Distributed Rhombus Formation of Sliding Squares*, as pure functions."""

from .sequential import sequential
from .targets import TargetRule, target_named

BUILT_IN = {"seq": sequential}

__all__ = ["BUILT_IN", "TargetRule", "sequential", "target_named"]
