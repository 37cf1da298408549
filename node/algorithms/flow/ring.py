"""The eight cells around a module, as the structure that walkers move along.

# w .      The walker w is looked through. A module with a child in the ring cannot leave
# m #      anyway, so it never looks at walkers, and sleeps while they pass.
. # .
"""

from __future__ import annotations

from rhombus.protocol import View

from .memory import Memory


class Ring:
    """The modules that *stand*, which is all but the walkers, and what they are to this one."""

    def __init__(self, view: View[Memory]) -> None:
        self.view = view
        self.standing = {d: view.peek(d) for d in view.having("role")}
        self.walls = {d: other for d, other in self.standing.items() if d.is_side}
        """The standing side neighbours."""
        self.children = [s for s, other in self.walls.items() if other.parent is s.opposite]
        """The standing ones only."""
