"""The first search, which gives every module a parent.

It spreads from the leader, one cell in each round. A dead end does not wait for it: its tip has
only one way out, so it points there and may set off at once. That makes the next module the tip.

    L < < ? ? ? < < <      < has the module to its west as its parent.
    rooted     peeled      ? is unreached: it has no parent yet.

A rooted module stays put while it has an unreached neighbour, which may have no other link.
"""

from __future__ import annotations

from .heights import above
from .memory import STILL, Memory
from .ring import Ring


def is_unreached(module: Memory) -> bool:
    return module.parent is None and not module.rooted


def anchors_unreached(me: Memory, ring: Ring) -> bool:
    return me.rooted and any(map(is_unreached, ring.walls.values()))


def joined(me: Memory, ring: Ring) -> Memory:
    """An unreached module takes the lowest rooted parent on offer, or else its only way out."""
    walls = ring.walls
    if offers := [side for side, other in walls.items() if other.rooted and other.role is STILL]:
        parent = min(offers, key=lambda side: walls[side].height)
        return me.replace(parent=parent, height=above(walls[parent]), rooted=True)
    ways = [side for side, other in walls.items() if other.rooted or other.parent is None]
    if len(ways) == 1 and is_unreached(walls[ways[0]]):
        return me.replace(parent=ways[0])
    return me
