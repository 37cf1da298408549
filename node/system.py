"""What differs between operating systems. Whatever starts or guards a process needs Unix."""

from __future__ import annotations

import os

from rhombus.protocol.errors import InputError


def require_unix(what: str, instead: str = "") -> None:
    """Refuse `what` on Windows. Call it before importing a module that only Unix has."""
    if not hasattr(os, "fork"):
        advice = f"{instead}, or run it under WSL" if instead else "run it under WSL"
        raise InputError(f"{what} needs Linux or macOS: on Windows, {advice}")
