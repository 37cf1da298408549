"""What can go wrong in an imperfect world, and how often. docs/faults.md has the meanings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from rhombus.protocol.errors import InputError

KINDS = ("loss", "slip", "skip", "crash", "reset")
SYNC, SEQUENTIAL = SCHEDULERS = ("sync", "sequential")


class Faults(Mapping[str, float | None]):
    """The kinds of fault that may strike, each with its probability, or None if it has none."""

    def __init__(self, rates: Mapping[str, float | None] | None = None) -> None:
        self._rates = {kind: rates[kind] for kind in KINDS if rates and rates.get(kind, 0) != 0}

    @classmethod
    def at_rates(cls, given: Any) -> Faults:
        """From `{"loss": 0.01}` or "loss=0.01,skip=20%". A rate of 0 is no fault at all."""
        if isinstance(given, Faults | None):
            return given or cls()
        if not isinstance(given, str | Mapping):
            raise InputError(f'faults must be a dict such as {{"loss": 0.01}}, not {given!r}')
        return cls({kind: _rate(kind, rate) for kind, rate in _by_kind(given).items()})

    @classmethod
    def anywhere(cls, given: Any) -> Faults:
        """From `["loss", "skip"]` or "loss,skip": kinds with no rates."""
        if isinstance(given, list | tuple | set | frozenset):
            given = ",".join(map(str, given))
        if not isinstance(given, str | Mapping | None):
            raise InputError(f'faults must be a list such as ["loss", "slip"], not {given!r}')
        kinds = _by_kind(given or "")
        if any(rate is not None for rate in kinds.values()):
            raise InputError(
                f"every fault is tried wherever it can strike, so give no rates: {','.join(kinds)}"
            )
        return cls(kinds)

    @property
    def patience(self) -> float:
        """By how much they may slow a run down. Squared, since a handshake takes two tries."""
        odds = (1 - rate for kind, rate in self.items() if rate and rate < 1 and kind != "crash")
        return math.prod(odds) ** -2

    def __getitem__(self, kind: str) -> float | None:
        return self._rates[kind]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rates)

    def __len__(self) -> int:
        return len(self._rates)

    def __hash__(self) -> int:
        return hash(tuple(self.items()))

    def __repr__(self) -> str:
        return f"Faults({self._rates})"

    def __str__(self) -> str:
        """As `--faults` takes them."""
        return ",".join(kind if rate is None else f"{kind}={rate}" for kind, rate in self.items())


def scheduler_named(name: object, faults: Faults) -> str:
    scheduler = name.strip().lower() if isinstance(name, str) else None
    if scheduler not in SCHEDULERS:
        raise InputError(f"unknown scheduler {name!r}: use {' or '.join(SCHEDULERS)}")
    if scheduler == SEQUENTIAL and "skip" in faults:
        raise InputError(
            "the fault skip and the sequential scheduler do not go together: "
            "each decides who misses a round"
        )
    return str(scheduler)


def _by_kind(given: str | Mapping[Any, Any]) -> dict[str, Any]:
    if isinstance(given, str):
        words = (word for word in given.split(",") if word.strip().lower() not in ("", "none"))
        parts = [word.partition("=") for word in words]
        pairs = [(name, rate if equals else None) for name, equals, rate in parts]
    else:
        pairs = list(given.items())
    rates = {}
    for name, rate in pairs:
        kind = str(name).strip().lower()
        if kind[:1].isdecimal():
            raise InputError(f"{kind!r} is not a fault: write a rate with a point, as in loss=0.01")
        if kind not in KINDS:
            raise InputError(f"unknown fault {kind!r}: use {', '.join(KINDS)}")
        if kind in rates:
            raise InputError(f"the fault {kind} is given twice")
        rates[kind] = rate
    return rates


def _rate(kind: str, given: Any) -> float:
    if given is None:
        raise InputError(f"the fault {kind} needs a rate, as in {kind}=0.01")
    rate = float(given) if isinstance(given, Real) and not isinstance(given, bool) else math.nan
    if isinstance(given, str):
        number, percent, rest = given.strip().partition("%")
        try:
            rate = float(f"{number.strip()}e-2{rest}" if percent else number)
        except ValueError:
            rate = math.nan
    if not 0 <= rate <= 1:
        raise InputError(f"the rate of {kind} must be a number from 0 to 1, not {given!r}")
    return rate
