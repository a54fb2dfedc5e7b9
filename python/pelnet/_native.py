"""Finds the compiled part: in the package, or for a checkout in its build or an installed copy."""

import sys
from pathlib import Path

import pelnet

CHECKOUT = Path(__file__).resolve().parents[2]

if (CHECKOUT / "CMakePresets.json").exists():
    built = [CHECKOUT / "build" / "release" / "python", CHECKOUT / "build" / "python"]
    pelnet.__path__ += [str(folder / "pelnet") for folder in [*built, *map(Path, sys.path)]]

try:
    import pelnet._core as core
except ModuleNotFoundError as error:
    raise ImportError(f"pelnet's compiled part is missing; run: pip install {CHECKOUT}") from error

__all__ = ["core"]
