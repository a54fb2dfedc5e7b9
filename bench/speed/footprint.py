"""The flash, heap, scratch and stack that each tool takes, on any target with an emulator."""

import argparse
import json
import shlex
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COLUMNS = {
    "Code": "code",
    "Model": "model",
    "Heap, peak": "heap_peak",
    "Heap, kept": "heap_kept",
    "Scratch": "scratch",
    "Stack, `create`": "create_stack",
    "Stack, a call": "call_stack",
}


def output_of(*command: object) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{done.stdout}\nThis failed: {shlex.join(words)}")
    return done.stdout


def build(compiler: str, level: str, folder: Path) -> None:
    """Builds the probes of bench/footprint, each of which holds one tool and one model."""
    flags = "-O2 -DNDEBUG -fno-exceptions -fno-rtti -ffunction-sections -fdata-sections"
    output_of(
        *(ROOT / "src" / "check" / "build", "-o", folder, compiler, "--"),
        *("-DPELNET_BUILD_CHECK=OFF", "-DPELNET_BUILD_FOOTPRINT=ON"),
        f"-DCMAKE_CXX_FLAGS_RELEASE={flags} -DPELNET_ONE_LEVEL={level}",
    )


def flash_bytes(*files: Path) -> int:
    """Returns the code, the constants and the initial values of the variables."""
    rows = [line.split() for line in output_of("size", *files).splitlines()[1:]]
    return sum(int(text) + int(data) for text, data, *_ in rows)


def measure(probe: Path, emulator: list[str], size: list[str]) -> dict[str, int]:
    figures: dict[str, int] = json.loads(output_of(*emulator, probe, *size))
    models = list((probe.parent / "CMakeFiles" / f"{probe.name}.dir").rglob("*_models/*.o*"))
    objects = [file for file in models if file.suffix in (".o", ".obj")]
    figures["model"] = flash_bytes(*objects) if objects else 0
    without_tool = flash_bytes(probe.with_name("footprint-nothing"))
    figures["code"] = flash_bytes(probe) - without_tool - figures["model"]
    return figures


def kilobytes(count: int) -> str:
    return f"{count / 1000:,.0f}" if count >= 10_000 or count == 0 else f"{count / 1000:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("compiler", help="a C++ compiler, or a CMake toolchain file")
    parser.add_argument("level", help="the one ISA level to build, such as portable or neon")
    parser.add_argument("--emulator", default="", help="the command that runs the programs")
    parser.add_argument("--size", default="640x360", help="the pictures' size")
    arguments = parser.parse_args()

    name = Path(arguments.compiler).name.removesuffix(".cmake")
    folder = ROOT / "build" / f"footprint-{name}-{arguments.level}"
    build(arguments.compiler, arguments.level, folder)

    probes = sorted((folder / "bench" / "footprint").glob("footprint-*"))
    if not probes:
        raise SystemExit(f"the build in {folder} made no probes")

    print(f"| Tool or model | {' | '.join(COLUMNS)} | Allocations |")
    print("|---" + "|--:" * (len(COLUMNS) + 1) + "|")
    for probe in probes:
        subject = probe.name.removeprefix("footprint-")
        if subject == "nothing" or probe.suffix or probe.is_dir():
            continue
        figures = measure(probe, shlex.split(arguments.emulator), arguments.size.split("x"))
        cells = " | ".join(kilobytes(figures[key]) for key in COLUMNS.values())
        print(f"| `{subject}` | {cells} | {figures['allocations']:,} |", flush=True)
