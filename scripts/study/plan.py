"""Which runs a sweep consists of, checked before any of them starts."""

from __future__ import annotations

import hashlib
import os
import shlex
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rhombus.coordinator.setup import Setup
from rhombus.coordinator.shape import Shape
from rhombus.node import algorithms
from rhombus.node.program import Program
from rhombus.protocol import Algorithm
from rhombus.protocol.algorithm import Hosted
from rhombus.protocol.errors import InputError

from ..shapes import load_shape
from ..shapes.generators import names_generator

MOST_RUNS = 1_000_000
DEFAULT_TARGET = "rhombus"


class Start(NamedTuple):
    """One repetition. The seed draws the shape if that is random, the frames and the conflicts."""

    shape: str
    seed: int


class Key(NamedTuple):
    """What tells one run of a sweep from the others."""

    shape: str
    algorithm: str
    seed: int


class Entrant(NamedTuple):
    """An algorithm that takes part in a sweep."""

    program: Program
    fingerprint: str
    target: str
    """The name of the target that it declares, or nothing."""


class Job(NamedTuple):
    """All that a run needs, on a machine that has none of the user's files."""

    key: Key
    shape: Shape | None
    """None where the key names a generator."""
    entrant: Entrant
    max_rounds: int | None
    step_timeout: float

    def setup(self) -> Setup:
        return Setup(
            self.shape or load_shape(self.key.shape, seed=self.key.seed),
            self.entrant.program,
            seed=self.key.seed,
            max_rounds=self.max_rounds,
            step_timeout=self.step_timeout,
        )


@dataclass(frozen=True)
class Plan:
    starts: Sequence[Start]
    shapes: dict[str, Shape | None]
    entrants: dict[str, Entrant]
    max_rounds: int | None
    step_timeout: float

    def runs(self) -> Iterator[Key]:
        return (Key(shape, name, seed) for shape, seed in self.starts for name in self.entrants)

    def job(self, key: Key) -> Job:
        entrant = self.entrants[key.algorithm]
        return Job(key, self.shapes[key.shape], entrant, self.max_rounds, self.step_timeout)

    def command(self, key: Key) -> str:
        """The command that repeats one run."""
        words = ["rhombus", "run", key.shape, "--algorithm", key.algorithm, "--seed", str(key.seed)]
        if (target := self.entrants[key.algorithm].program.target) not in (None, DEFAULT_TARGET):
            words += ["--target", str(target)]
        if self.max_rounds is not None:
            words += ["--max-rounds", str(self.max_rounds)]
        return shlex.join([*words, "--engine", "inline"])


def read_shapes(sources: Iterable[str]) -> dict[str, Shape | None]:
    """By name: the shape in a file, or None for a generator, which depends on the seed."""
    shapes: dict[str, Shape | None] = {}
    for source in sources:
        shape = load_shape(source)
        if names_generator(source):
            shapes["".join(source.lower().split())] = None
        else:
            shapes[file_name(source)] = shape
    return shapes


def repeat(shapes: Sequence[str], seeds: int, algorithms: int) -> list[Start]:
    if (runs := len(shapes) * seeds * algorithms) > MOST_RUNS:
        raise InputError(f"this sweep has {runs:,} runs, and the limit is {MOST_RUNS:,}")
    return [Start(shape, seed) for shape in shapes for seed in range(seeds)]


def read_entrants(options: Sequence[str], target: str | None) -> dict[str, Entrant]:
    """By name, the algorithms that `--algorithms` lists, or else all the built-in ones."""
    target = None if target is None else algorithms.target_named(target).name
    entrants: dict[str, Entrant] = {}
    for option in options or ["seq", "v1", "v2"]:
        for source in [option] if os.path.isfile(option) else map(str.strip, option.split(",")):
            if Program(source).is_built_in:
                name = source.lower()
                program = Program(name, target or DEFAULT_TARGET)
            else:
                name, program = file_name(source), Program(source).bundled()
            declared = program.load().target
            built_for = declared.name if declared else ""
            if target not in (None, built_for):
                raise InputError(
                    f"--target is {target}, but {name} declares {built_for or 'no target'}"
                )
            entrants[name] = Entrant(program, program_fingerprint(program), built_for)
    return entrants


@contextmanager
def closing_host(algorithm: Algorithm[Any]) -> Iterator[None]:
    """Afterwards, end the command or the emulated processor that its `step` may run on."""
    try:
        yield
    finally:
        if isinstance(algorithm.step, Hosted):
            algorithm.step.close()


def file_name(source: str) -> str:
    """A path that still leads to the file, and that a spreadsheet takes for text.

    `./` goes before what could pass for a formula, a number, a date or a generator.
    """
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in source):
        raise InputError(f"{source!r}: results.csv cannot hold this name; rename the file")
    path = Path(os.path.expanduser(source))
    name = str(path)
    plain = (name[0].isalnum() or name[0] in "._") and path.suffix[1:2].isalpha()
    return name if path.is_absolute() or (plain and not names_generator(name)) else f"./{name}"


def shape_fingerprint(shape: Shape | None) -> str | None:
    if shape is None:
        return None
    return _digest([repr([tuple(cell) for cell in (shape.leader, *shape.cells)]).encode()])


def program_fingerprint(program: Program) -> str:
    """Changes with the source of the algorithm, a built-in one's too, but not with its place."""
    if program.is_built_in:
        return _digest(map(Path.read_bytes, Path(algorithms.__file__).parent.glob("*.py")))
    return _digest(program.files.values())


def _digest(contents: Iterable[bytes]) -> str:
    parts = sorted(hashlib.sha256(content).digest() for content in contents)
    return hashlib.sha256(b"".join(parts)).hexdigest()
