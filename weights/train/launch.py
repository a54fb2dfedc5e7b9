"""Makes the checkout's Python package importable, and builds its compiled part if need be."""

import importlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "python"))


def build_native_module() -> None:
    """Installs the package in build/python, where pelnet._native looks for the compiled part."""
    print("Building pelnet's Python module, once.", file=sys.stderr)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
    subprocess.run([*pip, "--target", str(ROOT / "build" / "python"), str(ROOT)], check=True)
    importlib.invalidate_caches()


def run(module: str) -> None:
    """Calls the function main of a module."""
    try:
        importlib.import_module("pelnet._native")
    except ImportError:
        build_native_module()
    importlib.import_module(module).main()
