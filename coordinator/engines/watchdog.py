"""Breaks into a `step` that runs in this process and does not return."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rhombus.protocol.errors import Stuck

LOOK_SECONDS = 0.2
NUDGE = signal.SIGVTALRM  # SIGALRM is more likely to be taken, as by pytest-timeout


@contextmanager
def watchdog(position: Callable[[], object], seconds: float) -> Iterator[None]:
    """Raise Stuck in this thread whenever `position()` stays the same, and not None, too long."""
    watched, done = threading.current_thread(), threading.Event()
    by_signal = watched is threading.main_thread() and signal.getsignal(NUDGE) is signal.SIG_DFL
    interval, seen = min(LOOK_SECONDS, seconds / 2), None

    def watch() -> None:
        nonlocal seen
        looks = 0  # not a clock, which would run on during Ctrl-Z
        while not done.wait(interval):
            before, seen = seen, position()
            looks = looks + 1 if seen is not None and seen == before else 0
            if looks * interval >= seconds and watched.ident:
                (_send_signal if by_signal else _raise_in)(watched.ident)

    def on_signal(*_: object) -> None:
        if seen is not None and position() == seen:
            raise Stuck

    if by_signal:
        signal.signal(NUDGE, on_signal)
    thread = threading.Thread(target=watch, name="watchdog", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if by_signal:
            signal.signal(NUDGE, signal.SIG_DFL)


def _send_signal(thread: int) -> None:
    """This also ends a blocking call, but Python handles signals only in the main thread."""
    signal.pthread_kill(thread, NUDGE)


def _raise_in(thread: int) -> None:
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Stuck))
    # Firmware comes back to Python only for a signal. By default, all else ignores this one.
    signal.pthread_kill(thread, signal.SIGURG)
