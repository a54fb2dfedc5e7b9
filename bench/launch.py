"""Makes the checkout's Python package importable, ahead of any copy that is installed."""

import importlib
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python"))


def run(module: str) -> None:
    """Calls the function main of a module."""
    importlib.import_module(module).main()
