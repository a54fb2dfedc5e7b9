"""Lets the commands here run by path: puts the checkout's Python package within reach."""

import importlib
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "python"))


def run(module: str) -> None:
    importlib.import_module(module).main()
