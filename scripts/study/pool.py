"""The Dask task of a sweep, and the runner processes that a worker keeps for it."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

from rhombus.protocol.errors import RunFailure

from . import runner
from .plan import Job
from .runner import Cells, longest_silence
from .table import Row, as_text

SECONDS_TO_PREPARE = 3600
"""For making and measuring the shape, which takes minutes at the largest sizes."""


class Runner:
    """A worker's end of one runner process."""

    def __init__(self) -> None:
        self._link, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-u", "-P", "-m", runner.__name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ),
                start_new_session=True,  # Ctrl-C is for the sweep to handle.
            )
        threading.Thread(target=self._process.wait, daemon=True).start()  # No zombie if it quits.

    @property
    def is_alive(self) -> bool:
        return self._process.returncode is None

    def perform(self, job: Job, cells: Cells) -> bool:
        """Fill in the cells of a job's row. False if the process died on the way."""
        deadline: float = SECONDS_TO_PREPARE
        try:
            self._link.send(job)
            while "outcome" not in cells:
                if not self._link.poll(deadline):
                    self.kill()
                    detail = f"the run hung for over {job.step_timeout:g} s (see --step-timeout)"
                    cells.update(outcome="failed", detail=detail)
                elif isinstance(news := self._link.recv(), RunFailure):
                    raise news
                else:
                    cells.update(news)
                    deadline = longest_silence(job, cells.get("modules", 0))
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)  # For its own exit status, not that of the kill.
            self.kill()
            code = self._process.returncode
            cause = f"exit status {code}" if code >= 0 else signal.strsignal(-code)
            cells.update(outcome="failed", detail=f"the run's process died: {cause}")
            return False
        return True

    def kill(self) -> None:
        if self.is_alive:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()


class Pool:
    """The runners of one sweep in one worker: at most one for each of the worker's threads."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._runners: dict[int, Runner] = {}

    def runner(self) -> Runner:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise RunFailure("worker", "the sweep is over")
            if thread not in self._runners or not self._runners[thread].is_alive:
                try:
                    self._runners[thread] = Runner()
                except OSError as error:
                    detail = f"a worker cannot start a process: {error.strerror}"
                    raise RunFailure("worker", detail) from None
            return self._runners[thread]

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._runners:
                self._runners.popitem()[1].kill()


_pools: dict[str, Pool] = {}


def run_job(sweep: str, job: Job) -> Row | RunFailure:
    """The row of a job, or why this worker is unfit. Dask would log an exception at length."""
    pool = _pools.setdefault(sweep, Pool())
    try:
        cells: Cells = {}
        if not pool.runner().perform(job, cells):
            # A death may have come from outside. Only a second one counts against the run.
            pool.runner().perform(job, cells := {})
    except RunFailure as failure:
        return failure
    return row_of(job, **cells)


def row_of(job: Job, *, detail: str, **cells: Any) -> Row:
    return Row(*job.key, target=as_text(job.entrant.target), detail=as_text(detail)[:500], **cells)


def dismiss(sweep: str) -> None:
    """End this worker's runners for a sweep, busy or not."""
    _pools.setdefault(sweep, Pool()).close()
