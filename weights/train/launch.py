"""Lets the commands here run by path: puts the checkout's Python package within reach."""

import importlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "python"))


def run(module: str) -> None:
    try:
        importlib.import_module("pelnet._native")
    except ImportError:
        print("Building pelnet's Python module, once.", file=sys.stderr)
        install = [
            "pip",
            "install",
            "--quiet",
            "--no-deps",
            "--target",
            ROOT / "build" / "python",
            ROOT,
        ]
        subprocess.run([sys.executable, "-m", *install], check=True)  # type: ignore[list-item]
        importlib.invalidate_caches()
    importlib.import_module(module).main()
