"""The manual of 0.1.0 gave this path for shared/network.py, so it stays."""

import launch  # noqa: F401
from shared.network import Network

__all__ = ["Network"]
