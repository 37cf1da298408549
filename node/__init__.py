"""One module: its process, its links to its neighbours, and the algorithms it can run."""
