"""Where `step` runs: in this process, or in a process for each module."""
