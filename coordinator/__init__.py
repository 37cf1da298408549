"""All that is not a module: the world, the engines that keep the modules alive, and the trace."""
