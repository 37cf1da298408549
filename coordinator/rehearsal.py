"""A short run on a fixed shape, whose percepts warm the nodes' cache. See `node.warming`."""

from __future__ import annotations

import time
from contextlib import suppress

from rhombus.protocol.automaton import Automaton
from rhombus.protocol.errors import Fault
from rhombus.protocol.memo import Memo

from .shape import Shape
from .world import Seeded, World, draw_turns

# Solid parts, holes, corridors and dead ends, so that most kinds of neighbourhood come up.
STAGE = """
    .######..##.
    ###..####.#.
    #.#.##...###
    .#...#..##..
    .########...
    .#.....###..
    ###.....#..L
    ..###..#####
    .##.#...#..#
    ##.##...#..#
    #..#....#..#
    ...#..###..#
"""
MOST_WAKES = 6000
MOST_ANSWERS = 1000
"""An algorithm that needs more seldom sees an input twice, so further ones would not pay."""
MOST_SECONDS = 0.25


def rehearse(automaton: Automaton) -> list[int]:
    """A percept for each answer of `step` that the run came across, or none if it is impure."""
    rows = enumerate(STAGE.split())
    marks = {(x, -y): mark for y, row in rows for x, mark in enumerate(row) if mark != "."}
    shape = Shape(list(marks), next(cell for cell, mark in marks.items() if mark == "L"))
    turns = draw_turns(shape, 0, automaton.algorithm.leader is not None)
    world, memo = World(shape, automaton, turns, Seeded(0)), Memo(automaton)
    wakes, deadline = 0, time.process_time() + MOST_SECONDS
    with suppress(Fault):  # The algorithm need not be meant for this shape.
        while wakes < MOST_WAKES and memo.size < MOST_ANSWERS and time.process_time() < deadline:
            awake = world.wake()
            wakes += len(awake)
            if not world.play([(module, memo.react(world.percepts[module])) for module in awake]):
                break
    percepts = memo.samples()
    # What such a `step` remembers of this shape must not reach the nodes.
    is_pure = all(automaton.react_watched(each)[0] == memo.react(each) for each in percepts)
    return percepts if is_pure else []
