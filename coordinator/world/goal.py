"""The cells that a run must fill. A target is the user's code, so it is asked before the start."""

from __future__ import annotations

import operator
from itertools import islice
from typing import Any

from rhombus.protocol import Cell, Target
from rhombus.protocol.automaton import users_traceback
from rhombus.protocol.errors import Fault, InputError

FARTHEST = 1 << 30
"""How far from the leader a trace can hold a cell."""


def goal_of(target: Target, modules: int, leader: Cell) -> frozenset[Cell]:
    """Where so many modules belong. It has fewer cells, if the target runs out or repeats one."""
    try:
        offsets = list(islice(target.cells(), modules))
    except (Exception, SystemExit) as error:
        cause = f"{error}\n{error.evidence}" if isinstance(error, Fault) else users_traceback(error)
        raise InputError(
            f"the target {target.name!r} cannot give {modules:,} cells:\n{cause.rstrip()}"
        ) from None
    return frozenset(_placed(target, offset, leader) for offset in offsets)


def _placed(target: Target, offset: Any, leader: Cell) -> Cell:
    try:
        dx, dy = map(operator.index, offset)
    except (TypeError, ValueError):
        raise InputError(
            f"the target {target.name!r} yields {offset!r}, which is not two whole numbers"
        ) from None
    if max(abs(dx), abs(dy)) > FARTHEST:
        raise InputError(f"the target {target.name!r} has a cell over {FARTHEST:,} from the leader")
    return Cell(leader.x + dx, leader.y + dy)
