"""Learned coding tools for image and video codecs, on NumPy arrays (docs/guides/python.md)."""

import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pelnet.api import *  # noqa: F403


def __dir__() -> list[str]:
    return sorted({*globals(), *importlib.import_module("pelnet.api").__all__})


def __getattr__(name: str) -> Any:
    # On first use, so that weights files can be read in a checkout that has not been built.
    if not importlib.util.find_spec(f"pelnet.{name}"):
        api = importlib.import_module("pelnet.api")
        if name in api.__all__ or name == "__all__":
            return getattr(api, name)
    raise AttributeError(f"module 'pelnet' has no attribute '{name}'")
