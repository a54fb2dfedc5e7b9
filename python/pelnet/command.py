"""Finds the pelnet command, and the modules that are built beside it."""

import ctypes
import os
import shutil
from pathlib import Path


def path() -> Path:
    """$PELNET, else the checkout's build, else the one on the PATH."""
    built = Path(__file__).resolve().parents[2] / "build" / "release" / "pelnet"
    program = os.environ.get("PELNET", str(built))
    if not (found := shutil.which(program) or shutil.which("pelnet")):
        raise SystemExit(f"{program} is not built; use ./run build")
    return Path(found).absolute()


def module(target: str) -> ctypes.CDLL:
    if not (built := path().with_name(f"{target}.so")).exists():
        raise SystemExit(f"first run: cmake --build build/release --target {target}")
    return ctypes.CDLL(str(built))
