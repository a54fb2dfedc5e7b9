"""Imports the compiled part of the package, pelnet._core, as `core`.

An installed package holds it. A checkout takes it from its build folder, or else from an installed
copy.
"""

import sys
from pathlib import Path

import pelnet

CHECKOUT = Path(__file__).resolve().parents[2]

if (CHECKOUT / "CMakePresets.json").exists():
    build_folders = [CHECKOUT / "build" / "release" / "python", CHECKOUT / "build" / "python"]
    searched = [*build_folders, *map(Path, sys.path)]
    pelnet.__path__ += [str(folder / "pelnet") for folder in searched]

try:
    import pelnet._core as core
except ModuleNotFoundError as error:
    raise ImportError(f"pelnet's compiled part is missing; run: pip install {CHECKOUT}") from error

# Pickle finds a class by its module. In a checkout, only this module can find the compiled one.
core.Error.__module__ = "pelnet"

__all__ = ["core"]
