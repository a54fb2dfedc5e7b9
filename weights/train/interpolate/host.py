"""Runs the third generation's C++ on two pictures, and returns what its network gets (host.cpp)."""

import ctypes
from dataclasses import dataclass
from functools import cache

import numpy as np

from pelnet import command

BLOCK = 8
HYPOTHESES = 4
PAIR_MARGIN = 2  # The separable kernels reach so far.
CHANNELS = 76  # as tools/interpolate/third_generation/generation.hpp makes them


class Job(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("width", "height")),
        *((name, ctypes.c_void_p) for name in ("first", "second", "pairs", "evidence", "crossed")),
    )


@dataclass
class Capture:
    pairs: np.ndarray
    """[row][column][hypothesis][picture], in aligned units, with a margin of PAIR_MARGIN."""
    evidence: np.ndarray
    """[row][column][channel], at half the resolution."""
    crossed: np.ndarray
    """[block row][block column]: whether something may move through the block."""


@cache
def library() -> ctypes.CDLL:
    loaded = command.module("pelnet-interpolate-host")
    loaded.interpolate_host_run.restype = ctypes.c_bool
    return loaded


def capture(first: np.ndarray, second: np.ndarray) -> Capture | None:
    """Takes 8-bit luma, and returns None if the tool finds a cut."""
    height, width = first.shape
    result = Capture(
        np.empty((height + 2 * PAIR_MARGIN, width + 2 * PAIR_MARGIN, HYPOTHESES, 2), np.int16),
        np.empty((height // 2, width // 2, CHANNELS), np.uint8),
        np.empty((height // BLOCK, width // BLOCK), np.bool_),
    )
    arrays = (np.ascontiguousarray(first), np.ascontiguousarray(second), *vars(result).values())
    job = Job(width, height, *(array.ctypes.data for array in arrays))
    return result if library().interpolate_host_run(ctypes.byref(job)) else None
