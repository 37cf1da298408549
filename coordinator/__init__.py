"""The physical world: the grid, the rules of movement, the round barrier and the trace."""
