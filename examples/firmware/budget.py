"""Prints a Cortex-M0 image's flash and worst-case RAM, and fails if either is over budget.

The stack is bounded from the linked machine code, so the compiler's own helpers count too: a
function needs all that it ever pushes or reserves, plus the most that anything it calls needs.
Recursion, a call through a pointer and a frame of variable size have no such bound, and fail.
"""

from __future__ import annotations

import argparse
import re
import subprocess
import sys
from bisect import bisect_right
from dataclasses import dataclass, field

LABEL = re.compile(r"([0-9a-f]+) <(.+)>:")
INSTRUCTION = re.compile(r"\s+[0-9a-f]+:\t(\S+)\t([^@;]*)")
BRANCH = re.compile(r"b(l|eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?(\.n|\.w)?")


class Unbounded(Exception):
    pass


@dataclass
class Function:
    name: str
    start: int
    frame: int = 0
    jumps: set[int] = field(default_factory=set)
    calls: set[int] = field(default_factory=set)
    unbounded_by: str = ""

    def note(self, mnemonic: str, operands: str) -> None:
        """Take account of one instruction."""
        if mnemonic == "push":
            self.frame += 4 * len(operands.split(","))
        elif BRANCH.fullmatch(mnemonic):
            (self.calls if mnemonic == "bl" else self.jumps).add(int(operands.split()[0], 16))
        elif mnemonic in ("add", "sub") and operands.startswith("sp, #"):
            self.frame += int(operands.removeprefix("sp, #")) * (mnemonic == "sub")
        elif operands.startswith("sp,") or mnemonic == "msr":
            self.unbounded_by = "has a frame of variable size, or a very large one"
        elif (mnemonic in ("blx", "bx") and operands != "lr") or operands.startswith("pc,"):
            self.unbounded_by = "calls or jumps through a pointer"


def functions_in(disassembly: str) -> list[Function]:
    functions: list[Function] = []
    for line in disassembly.splitlines():
        if label := LABEL.match(line):
            functions.append(Function(label[2], int(label[1], 16)))
        elif instruction := INSTRUCTION.match(line):
            functions[-1].note(instruction[1], instruction[2].strip())
    return sorted(functions, key=lambda function: function.start)


def deepest_chain(functions: list[Function], entry: str) -> list[Function]:
    """The calls from `entry` down that together take the most stack."""
    starts = [function.start for function in functions]
    known: dict[int, list[Function]] = {}

    def chain_from(function: Function, callers: list[Function]) -> list[Function]:
        if function.unbounded_by:
            raise Unbounded(f"{function.name} {function.unbounded_by}")
        if function in callers:
            raise Unbounded(f"{function.name} is recursive")
        if function.start not in known:
            reached = [
                other
                for address in function.calls | function.jumps
                if (other := functions[bisect_right(starts, address) - 1]) is not function
                or (address == function.start and address in function.calls)
            ]
            below = [chain_from(other, [*callers, function]) for other in reached]
            known[function.start] = [function, *max(below, key=stack_of, default=[])]
        return known[function.start]

    return chain_from(next(each for each in functions if each.name == entry), [])


def stack_of(chain: list[Function]) -> int:
    return sum(function.frame for function in chain)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image")
    parser.add_argument("--flash", type=int, required=True, help="the budget, in bytes")
    parser.add_argument("--ram", type=int, required=True, help="the budget, in bytes")
    parser.add_argument("--tools", default="arm-none-eabi-", help="the prefix of size and objdump")
    given = parser.parse_args()

    def output_of(tool: str, *flags: str) -> str:
        return subprocess.check_output([given.tools + tool, *flags, given.image], text=True)

    text, data, bss = map(int, output_of("size").splitlines()[1].split()[:3])
    try:
        functions = functions_in(output_of("objdump", "-d", "--no-show-raw-insn"))
        chain = deepest_chain(functions, "reset")
    except Unbounded as cause:
        print(f"error: the stack has no known bound: {cause}", file=sys.stderr)
        return 1
    flash, static, stack = text + data, data + bss, stack_of(chain)
    print(f"flash {flash:5} of {given.flash:5} bytes")
    print(f"RAM   {static + stack:5} of {given.ram:5} bytes: {static} static, {stack} stack")
    print("deepest calls:", " > ".join(f"{each.name} {each.frame}" for each in chain))
    needs = ("flash", flash, given.flash), ("RAM", static + stack, given.ram)
    excess = [(memory, used, used - budget) for memory, used, budget in needs if used > budget]
    for memory, used, over in excess:
        advice = f"if the chip has room, give make {memory.upper()}_BUDGET={used}"
        print(f"error: {memory} is over budget by {over}: {advice}", file=sys.stderr)
    return bool(excess)


if __name__ == "__main__":
    sys.exit(main())
