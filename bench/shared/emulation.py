"""Cross-builds pelnet-count, runs it under qemu, and collects what bench/count/plugin.c counted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from shared.machine_code import need, output_of

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "count"


@dataclass(frozen=True)
class Target:
    """An ISA level on an emulated processor."""

    triple: str
    emulator: tuple[str, ...]
    isa: str
    cores: tuple[str, ...] = ()  # llvm-mca's names of an in-order core and an out-of-order one
    flags: str = ""


AARCH64 = "aarch64-linux-gnu"
TARGETS = {
    "neon_i8mm": Target(
        AARCH64,
        # The C library would otherwise copy with SVE, whose vectors are very long in qemu.
        ("qemu-aarch64", "-cpu", "max,sve=off"),
        "neon_i8mm",
        ("cortex-a510", "neoverse-n2"),
    ),
    "neon_dot": Target(
        AARCH64, ("qemu-aarch64", "-cpu", "cortex-a76"), "neon_dot", ("cortex-a55", "neoverse-n1")
    ),
    "neon": Target(
        AARCH64, ("qemu-aarch64", "-cpu", "cortex-a53"), "neon", ("cortex-a53", "cortex-a72")
    ),
    "armv7": Target(
        "arm-linux-gnueabihf",
        ("qemu-arm", "-cpu", "cortex-a7"),
        "neon",
        flags="-mfpu=neon -Wno-psabi",
    ),
    "riscv64": Target("riscv64-linux-gnu", ("qemu-riscv64",), "portable"),
}


@dataclass(frozen=True)
class Block:
    """A basic block, and how often it ran."""

    address: int
    length: int
    runs: int

    @property
    def instructions(self) -> int:
        return self.length * self.runs


@dataclass
class Account:
    """One counted part of a job. It worked on `amount` of its unit, such as samples."""

    label: str
    amount: int
    unit: str
    blocks: list[Block] = field(default_factory=list)

    @property
    def instructions(self) -> int:
        return sum(block.instructions for block in self.blocks)


def build_program(target: Target, compiler: str | None) -> Path:
    """Builds at -O2. `compiler` is a Clang, or None for the target's GCC."""
    folder = BUILD / f"{target.triple}-{Path(compiler or 'gcc').name}"
    settings = {
        "CMAKE_SYSTEM_NAME": "Linux",
        "CMAKE_SYSTEM_PROCESSOR": target.triple.split("-")[0],
        "CMAKE_CXX_COMPILER": need(compiler or f"{target.triple}-g++"),
        "CMAKE_CXX_COMPILER_TARGET": target.triple,
        # With one lane, the portable level compiles in a fraction of the time.
        "CMAKE_CXX_FLAGS": f"{target.flags} -DPELNET_PORTABLE_LANES=1",
        "CMAKE_CXX_FLAGS_RELEASE": "-O2 -DNDEBUG",
        "CMAKE_EXE_LINKER_FLAGS": "-static -no-pie",
        "PELNET_OPENMP": "OFF",
        "PELNET_BUILD_EXAMPLES": "OFF",
        "PELNET_BUILD_TESTS": "OFF",
        "PELNET_BUILD_CHECK": "OFF",
    }
    options = [f"-D{name}={value}" for name, value in settings.items()]
    output_of("cmake", "-S", ROOT, "-B", folder, "-G", "Ninja", *options)
    output_of("cmake", "--build", folder, "--target", "pelnet-count")
    return folder / "pelnet-count"


def build_plugin(target: Target) -> Path:
    found = re.search(r"version (\d+)", output_of(target.emulator[0], "--version"))
    interface = 2 if found and int(found[1]) >= 9 else 1
    plugin = BUILD / "plugin.so"
    BUILD.mkdir(parents=True, exist_ok=True)
    source = ROOT / "bench" / "count" / "plugin.c"
    options = ("-O2", "-shared", "-fPIC", f"-DINTERFACE_VERSION={interface}")
    output_of("cc", *options, source, "-o", plugin)
    return plugin


def parse_report(report: str) -> tuple[list[Account], str]:
    """Returns the accounts, and the hash of the job's output, which is empty if it has none."""
    rows = [line.split(maxsplit=4) for line in report.splitlines()]
    accounts = {
        row[1]: Account(label=row[4], amount=int(row[2]), unit=row[3])
        for row in rows
        if row[0] == "account"
    }
    for row in rows:
        if row[0] == "block":
            accounts[row[1]].blocks.append(Block(*map(int, row[2:])))
    return list(accounts.values()), "".join(row[1] for row in rows if row[0] == "hash")


def run_job(
    target: Target, program: Path, plugin: Path, arguments: Sequence[object]
) -> tuple[list[Account], str]:
    return parse_report(output_of(*target.emulator, "-plugin", plugin, program, *arguments))
