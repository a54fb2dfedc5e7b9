"""The manual of 0.1.0 gave this path for pelnet.train.network, so it stays."""

import launch  # noqa: F401
from pelnet.train.network import Network

__all__ = ["Network"]
