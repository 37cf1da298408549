"""What an algorithm declares, and what its `step` returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Generic

from .errors import InputError
from .geometry import Direction, Side
from .records import Message, State, layout_of, message_name
from .view import S, View


@dataclass(slots=True)
class Action(Generic[S]):
    """What a module does in one round."""

    state: S
    """The next state."""
    _: KW_ONLY
    send: Mapping[Side, Message] = field(default_factory=dict)
    """At most one message for each side neighbour."""
    move: Direction | None = None
    """A slide to a side cell, or a convex transition to a corner cell."""
    if_blocked: S | None = None
    """The next state if another move gets in the way. By default the state stays as it was."""
    halt: bool = False
    """Never to act again. Not together with a move."""


@dataclass(frozen=True)
class Target:
    """The shape that an algorithm is built to form. No module ever reads it."""

    name: str
    cells: Callable[[], Iterable[tuple[int, int]]]
    """Yields the cells in filling order, the leader's as (0, 0). n modules fill the first n."""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"a target's name must be a string, not {self.name!r}")
        if not callable(self.cells):
            kind = type(self.cells).__name__
            raise InputError(f"a target's cells must be a function that yields them, not a {kind}")


@dataclass(frozen=True)
class Algorithm(Generic[S]):
    """The program that every module runs."""

    step: Callable[[View[S]], Action[S]]
    _: KW_ONLY
    leader: S
    """The leader's first state."""
    other: S
    """The first state of every other module."""
    messages: Sequence[type[Message]] = ()
    """Every type of message that `step` may send."""
    target: Target | None = None
    name: str = ""
    """What traces call it. By default, the name of its file."""
    cache: bool = False
    """Whether engines may reuse an action, or skip a wake, when all that `step` read is equal."""

    def __post_init__(self) -> None:
        if not callable(self.step):
            raise InputError(f"step must be a function, not {self.step!r}")
        if not isinstance(self.name, str):
            raise InputError(f"name must be a string, not {self.name!r}")
        if not isinstance(self.leader, State) or type(self.other) is not type(self.leader):
            raise InputError("leader and other must be instances of one subclass of State")
        if not isinstance(self.target, Target | None):
            raise InputError(f"target must be a Target or None, not {self.target!r}")
        if not isinstance(self.messages, Sequence) or not all(
            isinstance(kind, type) and issubclass(kind, Message) for kind in self.messages
        ):
            raise InputError("messages must be a list of subclasses of Message")
        if len({message_name(kind) for kind in self.messages}) < len(self.messages):
            raise InputError("two types of message have the same name")

    @property
    def state_bits(self) -> int:
        return layout_of(type(self.leader)).bits
