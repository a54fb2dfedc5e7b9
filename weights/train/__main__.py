"""Runs one training command: python weights/train NAME [ARGUMENTS].

NAME is a tool's folder, such as loop_filter, which runs that folder's train.py. Any other module
with a function main goes by its full name, such as depth_intra.golden. Without a name, this lists
them all.

The short scripts beside this file are the paths that releases up to 0.2.0 documented. They stay
so that those commands keep working. A new module needs no such script.
"""

import ast
import sys
from pathlib import Path

import launch

TRAIN = Path(__file__).resolve().parent


def find_commands() -> dict[str, Path]:
    """Returns each command's file by its name. It imports none, since they need PyTorch."""
    commands = {}
    for file in sorted(TRAIN.glob("*/*.py")):
        if "\ndef main(" in file.read_text("utf-8"):
            folder = file.parent.name
            name = folder if file.stem == "train" else f"{folder}.{file.stem}"
            commands[name] = file
    return commands


def usage(commands: dict[str, Path]) -> str:
    lines = ["usage: python weights/train NAME [ARGUMENTS]", "", "NAME is one of:"]
    for name, file in sorted(commands.items()):
        docstring = ast.get_docstring(ast.parse(file.read_text("utf-8"))) or ""
        summary = docstring.partition("\n")[0]
        lines.append(f"  {name:19} {summary}")
    return "\n".join(lines)


def main() -> None:
    commands = find_commands()
    name = sys.argv[1] if len(sys.argv) > 1 else ""
    if name in ("-h", "--help"):
        print(usage(commands))
        return
    if name not in commands:
        raise SystemExit(usage(commands))

    file = commands[name]
    del sys.argv[0]  # The name takes the program's place, so the command sees only its arguments.
    launch.run(f"{file.parent.name}.{file.stem}")


if __name__ == "__main__":
    main()
