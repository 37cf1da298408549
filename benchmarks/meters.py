"""CPU time and memory of this process and all that descend from it. Linux only."""

from __future__ import annotations

import time

import psutil

MIB = 1 << 20


def family() -> list[psutil.Process]:
    return [psutil.Process(), *psutil.Process().children(recursive=True)]


def cpu_seconds(processes: list[psutil.Process]) -> float:
    """User and system time of all their threads.

    This reads each one's CPU clock, whose id is as in clock_getcpuclockid(3). The counters in
    /proc tick every 10 ms, which is more than some nodes use in a whole run.
    """
    return sum(time.clock_gettime(~process.pid << 3 | 2) for process in processes)


def pss_mib(processes: list[psutil.Process]) -> float:
    """Resident memory, with each shared page divided among those who share it."""
    return float(sum(process.memory_full_info().pss for process in processes) / MIB)
