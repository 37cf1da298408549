"""The physical world: the grid, the rules of movement, and all that is left to chance."""

from .world import Round, World, draw_turns

__all__ = ["Round", "World", "draw_turns"]
