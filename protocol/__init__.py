"""All that an algorithm needs to import."""

from .algorithm import Action, Algorithm, Target
from .geometry import DIRECTIONS, SIDES, Cell, Direction, Side
from .records import Message, State
from .view import View

__all__ = [
    "DIRECTIONS",
    "SIDES",
    "Action",
    "Algorithm",
    "Cell",
    "Direction",
    "Message",
    "Side",
    "State",
    "Target",
    "View",
]
