"""The path that the docs of 0.1.0 gave for shared/network.py."""

import launch  # noqa: F401
from shared.network import Network

__all__ = ["Network"]
