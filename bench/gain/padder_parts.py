"""Parts of the published padder that the command does not offer, from its training library."""

import ctypes
from functools import cache

import numpy as np

from shared.common import Frame, Plane, pelnet_path


@cache
def library() -> ctypes.CDLL:
    path = pelnet_path().with_name("pelnet-pad-gym.so")
    if not path.exists():
        raise SystemExit("first run: cmake --build build/release --target pelnet-pad-gym")
    loaded = ctypes.CDLL(str(path))
    loaded.pad_gym_cost.restype = ctypes.c_double
    return loaded


def pad_without_policy(frame: Frame, mask: Plane, random: bool) -> Frame:
    """On 8-bit 4:2:0, with random actions or with fixed parameters."""
    planes = [np.array(plane, np.uint8, order="C") for plane in (*frame, mask)]
    library().pad_gym_pad(*(p.ctypes for p in planes), mask.shape[1], mask.shape[0], int(random))
    return planes[:3]


def cost(luma: Plane, mask: Plane, qp: int) -> float:
    """The reward's cost, in bits, of a padded plane whose sides are multiples of 64."""
    planes = [np.ascontiguousarray(plane, np.uint8) for plane in (luma, mask)]
    return float(
        library().pad_gym_cost(*(p.ctypes for p in planes), mask.shape[1], mask.shape[0], qp)
    )
