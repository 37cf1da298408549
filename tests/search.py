"""A seeded search for starts on which the paper's algorithms fail. It shrinks any that it finds.

python tests/search.py polyominoes 8 --algorithms seq,v1,v2
python tests/search.py random 3000 --sizes 20 100 --target rectangle:5
python tests/search.py spirals 80
"""

import argparse
import random
import sys
from functools import cache, partial
from itertools import count

from invariants import trouble

from rhombus import Shape, format_grid, load_shape
from rhombus.coordinator.engines.inline import inline
from rhombus.node.program import Program
from rhombus.protocol import DIRECTIONS, SIDES, Cell
from rhombus.protocol.automaton import Automaton
from rhombus.protocol.memo import Memo
from rhombus.shapes.generators import every_start
from rhombus.shrink import shrink


def spirals(largest):
    """Each spiral twice, with the leader at either end."""
    for size in range(1, largest + 1):
        shape = load_shape(f"spiral:{size}")
        for cell in shape.cells:
            if sum(cell.neighbour(side) in shape.cells for side in SIDES) <= 1:
                yield shape.with_leader(cell)


def random_shapes(number, smallest, largest, first_seed=0):
    """One in four is a Perlin shape, and the others keep 30 to 90 percent of a rectangle."""
    for seed in range(first_seed, first_seed + number):
        chance = random.Random(seed)
        if seed % 4 == 0:
            yield load_shape(f"perlin:{chance.randint(smallest, largest)}", seed=seed)
            continue
        while True:
            width, height = chance.randint(2, 24), chance.randint(2, 24)
            percent = chance.randint(30, 90)
            if smallest <= width * height * percent / 100 <= largest:
                break
        yield load_shape(f"percent:{width}x{height}:{percent}", seed=seed)


def pinholes(number, smallest, largest, first_seed=0):
    """Random growth around a hole of size one whose rim cannot leave: rare in other shapes."""
    rim = [Cell(0, 0).neighbour(direction) for direction in DIRECTIONS]
    arms = [Cell(0, 0).neighbour(side).neighbour(side) for side in SIDES]
    beside_arms = {corner.neighbour(side) for corner in rim[1::2] for side in SIDES} - set(rim)
    for seed in range(first_seed, first_seed + number):
        chance = random.Random(seed)
        # The leader is south of the hole, or somewhere in the south-west.
        kept_empty = {Cell(0, 0)} | {c for c in beside_arms if seed % 2 or c.x + c.y > 0}
        cells, size = {*rim, *arms}, chance.randint(smallest, largest)
        while len(cells) < size:
            cell = chance.choice(sorted(cells)).neighbour(chance.choice(SIDES))
            crowd = sum(cell.neighbour(side) in cells for side in SIDES)
            if cell not in kept_empty and chance.random() < 1 / crowd**2:
                cells.add(cell)
        south_west = sorted(cell for cell in cells if cell.x <= 0 and cell.y <= 0)
        yield Shape(cells, Cell(0, -1) if seed % 2 else chance.choice(south_west))


@cache
def warmed(name, target=None):
    """An algorithm, and an inline engine that keeps its cache from run to run."""
    algorithm = Program(name, target).load()
    return algorithm, partial(inline, warm=Memo(Automaton(algorithm)).react)


def failures(shapes, name, target=None, first_seed=0, checked=True):
    """Yields a report on each shape that fails, shrunk. Every run has a seed of its own."""
    algorithm, engine = warmed(name, target)
    for shape, seed in zip(shapes, count(first_seed)):

        def why(candidate, seed=seed):
            return trouble(candidate, algorithm, engine, seed, checked)

        if why(shape):
            small = shrink(shape, why)
            yield f"{name}, seed {seed}: {why(small)}\n{format_grid(small)}"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("family", choices=["polyominoes", "spirals", "random", "pinholes"])
    parser.add_argument("number", type=int, help="the largest size, or how many random shapes")
    parser.add_argument("--algorithms", default="seq,v1,v2")
    parser.add_argument("--target")
    parser.add_argument("--sizes", type=int, nargs=2, default=(20, 100))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--outcome-only", action="store_true", help="skip the invariants")
    options = parser.parse_args()
    if options.family in ("random", "pinholes"):
        draw = random_shapes if options.family == "random" else pinholes
        shapes = list(draw(options.number, *options.sizes, options.seed))
    else:
        shapes = list((spirals if options.family == "spirals" else every_start)(options.number))
    failed = False
    for name in options.algorithms.split(","):
        found = 0
        for report in failures(
            shapes, name, options.target, options.seed, not options.outcome_only
        ):
            print(report, flush=True)
            found += 1
        print(f"{name}: {len(shapes):,} runs, {found} failed", flush=True)
        failed |= found > 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
