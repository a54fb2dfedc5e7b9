"""The multiplying inner loops of AArch64 object files: MAC an instruction, and MAC a cycle.

It takes any object file, program or library, so other projects' kernels can stand beside pelnet's.
For each function it lists the loop with the most multiply-adds an instruction. The cycles are
llvm-mca's estimates.
"""

import argparse
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from shared import machine_code
from shared.emulation import AARCH64
from shared.machine_code import Instruction

Loop = list[Instruction]

# The products that an instruction adds to each lane of its result.
PRODUCTS_IN_LANE = {"sdot": 4, "udot": 4, "usdot": 4, "smmla": 8, "ummla": 8, "usmmla": 8}
ONE_PRODUCT = re.compile(r"f?mla|[su]m(ul|la)l2?")
BRANCH = re.compile(r"b|b\.\w+|[ct]bn?z")


def multiply_adds(instruction: Instruction) -> int:
    lanes = re.search(r"v\d+\.(\d+)[bhs]", instruction.text)
    if lanes is None:
        return 0
    if ONE_PRODUCT.fullmatch(instruction.mnemonic):
        return int(lanes[1])
    return int(lanes[1]) * PRODUCTS_IN_LANE.get(instruction.mnemonic, 0)


def inner_loops(function: list[Instruction]) -> Iterator[Loop]:
    """Yields each run of code that ends with a branch to its start, and has no other branch."""
    after_last_branch = 0
    for index, instruction in enumerate(function):
        if not BRANCH.fullmatch(instruction.mnemonic):
            continue
        for start in range(after_last_branch, index):
            if function[start].address == instruction.target:
                yield function[start : index + 1]
        after_last_branch = index + 1


def density(loop: Loop) -> float:
    return sum(map(multiply_adds, loop)) / len(loop)


def densest_loops(code: list[Instruction], pattern: str) -> list[Loop]:
    found = []
    for name, function in itertools.groupby(code, key=lambda one: one.function):
        loops = list(inner_loops(list(function))) if re.search(pattern, name) else []
        if loops and max(map(density, loops)) > 0:
            found.append(max(loops, key=density))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--match", default="", help="a regular expression for the functions' names")
    parser.add_argument("--cores", nargs="*", default=["cortex-a55", "neoverse-n1"])
    arguments = parser.parse_args()
    loops = []
    for file in arguments.files:
        loops += densest_loops(machine_code.disassemble(AARCH64, file), arguments.match)
    if not loops:
        raise SystemExit("no function that matches has a loop of vector multiplications")

    cycles = [machine_code.cycles(loops, core) for core in arguments.cores]
    titles = ["Function", "Instructions", "MAC", "MAC an instruction"]
    titles += [f"MAC a cycle on {core}" for core in arguments.cores]
    print(f"| {' | '.join(titles)} |\n|{'---|' * len(titles)}")
    for index, loop in enumerate(loops):
        macs = sum(map(multiply_adds, loop))
        cells = [f"`{loop[0].function}`", str(len(loop)), str(macs), f"{density(loop):.1f}"]
        cells += [f"{macs / of_core[index]:.1f}" for of_core in cycles]
        print(f"| {' | '.join(cells)} |")
