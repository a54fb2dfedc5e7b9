"""Runs one benchmark: python bench NAME [ARGUMENTS].

NAME is a module of the folder gain or speed that has a function main. Without a name, this lists
them all.

The short scripts beside this file are the paths that releases up to 0.2.0 documented. They stay
so that those commands keep working. A new module needs no such script.
"""

import ast
import sys
from pathlib import Path

import launch

BENCH = Path(__file__).resolve().parent


def find_benchmarks() -> dict[str, Path]:
    """Returns each benchmark's file by its name. It imports none: some need large packages."""
    files = sorted([*BENCH.glob("gain/*.py"), *BENCH.glob("speed/*.py")])
    return {file.stem: file for file in files if "\ndef main(" in file.read_text("utf-8")}


def usage(benchmarks: dict[str, Path]) -> str:
    lines = ["usage: python bench NAME [ARGUMENTS]", "", "NAME is one of:"]
    for name, file in benchmarks.items():
        docstring = ast.get_docstring(ast.parse(file.read_text("utf-8"))) or ""
        summary = docstring.partition("\n")[0]
        lines.append(f"  {name:15} {summary}")
    return "\n".join(lines)


def main() -> None:
    benchmarks = find_benchmarks()
    name = sys.argv[1] if len(sys.argv) > 1 else ""
    if name in ("-h", "--help"):
        print(usage(benchmarks))
        return
    if name not in benchmarks:
        raise SystemExit(usage(benchmarks))

    del sys.argv[0]  # The name takes the program's place, so the benchmark sees only its arguments.
    launch.run(f"{benchmarks[name].parent.name}.{name}")


if __name__ == "__main__":
    main()
