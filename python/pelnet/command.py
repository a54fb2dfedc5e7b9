"""Runs other programs. Finds the pelnet command, and the modules that are built beside it."""

import ctypes
import os
import shutil
import subprocess
from pathlib import Path


def _preferred() -> str:
    built = Path(__file__).resolve().parents[2] / "build" / "release" / "pelnet"
    return os.environ.get("PELNET", str(built))


def find() -> Path | None:
    """Looks for the pelnet command: $PELNET or else the checkout's build, then on the PATH."""
    found = shutil.which(_preferred()) or shutil.which("pelnet")
    return Path(found).absolute() if found else None


def path() -> Path:
    """Returns the pelnet command, or ends the script if there is none."""
    found = find()
    if found is None:
        raise SystemExit(f"{_preferred()} is not built; use ./run build")
    return found


def module(target: str) -> ctypes.CDLL:
    """Loads the shared library that the CMake target of this name builds."""
    built = path().with_name(f"{target}.so")
    if not built.exists():
        raise SystemExit(f"first run: cmake --build build/release --target {target}")
    return ctypes.CDLL(str(built))


def run(*command: object) -> bytes:
    """Runs a program and returns its standard output. Each argument is converted with str.

    A failure ends the script with the command line and the program's own message.
    """
    words = [str(word) for word in command]
    if shutil.which(words[0]) is None:
        raise SystemExit(f"{words[0]} is not installed or not built")
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode != 0:
        message = (done.stderr or done.stdout).decode(errors="replace")
        raise SystemExit(f"{' '.join(words)}\n{message}")
    return done.stdout
