"""Reads a program's machine code with objdump, and asks llvm-mca for the cycles of AArch64 code."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

# An earlier llvm-mca accepts the names of newer cores, but models them all as a Cortex-A57.
OLDEST_LLVM = 17
NEWEST_LLVM = 30
ITERATIONS = 30


@dataclass(frozen=True)
class Instruction:
    address: int
    function: str
    text: str

    @property
    def mnemonic(self) -> str:
        return self.text.split()[0]

    @property
    def target(self) -> int | None:
        """Returns the address that it names, if it names one."""
        found = re.search(r"\b([0-9a-f]+) <", self.text)
        return int(found[1], 16) if found else None


def need(program: str) -> str:
    if shutil.which(program) is None:
        raise SystemExit(f"{program} is not on the PATH")
    return program


def output_of(*command: object, stdin: str | None = None) -> str:
    words = [str(word) for word in command]
    need(words[0])
    done = subprocess.run(words, input=stdin, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout


def disassemble(triple: str, file: Path) -> list[Instruction]:
    listing = output_of(f"{triple}-objdump", "-d", "--demangle", "--no-show-raw-insn", file)
    code = []
    function = ""
    for line in listing.splitlines():
        place, tab, text = line.partition(":\t")
        if tab:
            code.append(Instruction(int(place, 16), function, text.split("//")[0].strip()))
        elif line.endswith(">:"):
            function = line[line.index("<") + 1 : -2].replace("pelnet::detail::", "")
    return code


def find_llvm_mca() -> str:
    for version in range(NEWEST_LLVM, OLDEST_LLVM - 1, -1):
        if shutil.which(f"llvm-mca-{version}"):
            return f"llvm-mca-{version}"
    if shutil.which("llvm-mca"):
        found = re.search(r"version (\d+)", output_of("llvm-mca", "--version"))
        if found and int(found[1]) >= OLDEST_LLVM:
            return "llvm-mca"
    raise SystemExit(f"cycles need llvm-mca {OLDEST_LLVM} or later, as in Debian's llvm-19")


def as_assembly(instruction: Instruction) -> str:
    """Calls become jumps, since llvm-mca would charge 100 cycles for each."""
    if instruction.mnemonic in ("bl", "blr", "svc"):
        return "b ."
    return re.sub(r"\b[0-9a-f]+ <.*", ".", instruction.text)


def cycles(blocks: Sequence[Sequence[Instruction]], core: str) -> list[float]:
    """Returns the cycles of each block when it runs in a loop, with all data in the first cache."""
    lines = []
    for block in blocks:
        lines += ["# LLVM-MCA-BEGIN", *map(as_assembly, block), "# LLVM-MCA-END"]
    options = ("-mtriple=aarch64", f"-mcpu={core}", f"-iterations={ITERATIONS}")
    views = ("-all-views=false", "-summary-view")
    report = output_of(find_llvm_mca(), *options, *views, stdin="\n".join(lines) + "\n")
    totals = [int(total) / ITERATIONS for total in re.findall(r"Total Cycles: +(\d+)", report)]
    if len(totals) != len(blocks):
        raise SystemExit(f"llvm-mca reported on {len(totals)} of {len(blocks)} blocks")
    return totals
