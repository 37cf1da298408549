"""The algorithms of *Distributed Rhombus Formation of Sliding Squares*, as pure functions."""

# By full name: a script beside this folder imports it without `rhombus.`, and gets no copies.
from rhombus.node.algorithms.parallel import v1, v2
from rhombus.node.algorithms.sequential import sequential
from rhombus.node.algorithms.sturdy import sturdy
from rhombus.node.algorithms.targets import TargetRule, target_named

BUILT_IN = {"seq": sequential, "v1": v1, "v2": v2, "sturdy": sturdy}

__all__ = ["TargetRule", "sequential", "sturdy", "target_named", "v1", "v2"]
