"""Breaks into a `step` that runs in this process and does not return."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from rhombus.protocol.errors import Stuck

LOOK_SECONDS = 0.2
SPARE_SECONDS = 1.0
LONGEST_TIMER_SECONDS = 1e8


@contextmanager
def watchdog(position: Callable[[], object], seconds: float) -> Iterator[None]:
    """Raise Stuck in this thread whenever `position()` stays the same, and not None, too long.

    Another thread looks. C code such as a regular expression can keep that one from running, so
    each look also puts off a timer of the kernel's, which sends the same signal.
    """
    watched, done = threading.current_thread(), threading.Event()
    # SIGALRM is more likely to be taken, as by pytest-timeout. Windows has neither.
    by_signal = (
        watched is threading.main_thread()
        and hasattr(signal, "SIGVTALRM")
        and signal.getsignal(signal.SIGVTALRM) is signal.SIG_DFL
    )
    interval, seen, looked = min(LOOK_SECONDS, seconds / 2), None, monotonic()

    def put_off_timer() -> None:
        nonlocal looked
        looked = monotonic()
        if by_signal:
            delay = min(seconds + SPARE_SECONDS, LONGEST_TIMER_SECONDS)
            signal.setitimer(signal.ITIMER_VIRTUAL, delay, SPARE_SECONDS)

    def watch() -> None:
        nonlocal seen
        looks = 0  # not a clock, which would run on during Ctrl-Z
        while not done.wait(interval):
            put_off_timer()
            before, seen = seen, position()
            looks = looks + 1 if seen is not None and seen == before else 0
            if looks * interval >= seconds and watched.ident:
                (_send_signal if by_signal else _raise_in)(watched.ident)

    def on_signal(*_: object) -> None:
        if (now := position()) is not None and (now == seen or monotonic() - looked > seconds):
            raise Stuck

    if by_signal:
        signal.signal(signal.SIGVTALRM, on_signal)
    put_off_timer()
    thread = threading.Thread(target=watch, name="watchdog", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if by_signal:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, signal.SIG_DFL)


def _send_signal(thread: int) -> None:
    """This also ends a blocking call, but Python handles signals only in the main thread."""
    signal.pthread_kill(thread, signal.SIGVTALRM)


def _raise_in(thread: int) -> None:
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Stuck))
    # Firmware comes back to Python only for a signal. By default, all else ignores this one.
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(thread, signal.SIGURG)
