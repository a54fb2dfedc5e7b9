"""The C++ padder as a training environment (gym.cpp)."""

import ctypes
from functools import cache

import numpy as np

from pelnet import command

CROP, STEPS = 136, 30
"""The block under training lies at (64, 64) of a crop."""


@cache
def library() -> ctypes.CDLL:
    loaded = command.module("pelnet-pad-gym")
    loaded.pad_gym_create.restype = ctypes.c_void_p
    return loaded


def pointer(array: np.ndarray) -> ctypes.c_void_p:
    assert array.flags.c_contiguous
    return ctypes.c_void_p(array.ctypes.data)


class Gym:
    """Several blocks in step. `views`, `costs` and `points` are overwritten by each call."""

    def __init__(self, count: int) -> None:
        self.episodes = [ctypes.c_void_p(library().pad_gym_create()) for _ in range(count)]
        self.views = np.zeros((count, 7, 16, 16), np.float32)
        self.costs = np.zeros((count, 8, 8), np.float32)
        self.points = np.zeros((count, 8, 8), np.float32)
        self.outputs = [(pointer(self.views[i]), pointer(self.costs[i])) for i in range(count)]

    def __del__(self) -> None:
        for episode in self.episodes:
            library().pad_gym_destroy(episode)

    def reset(self, index: int, samples: np.ndarray, mask: np.ndarray, qp: int) -> None:
        planes = [np.ascontiguousarray(plane, np.uint8) for plane in (samples, mask)]
        assert planes[0].shape == planes[1].shape == (CROP, CROP)
        outputs = (*self.outputs[index], pointer(self.points[index]))
        library().pad_gym_reset(self.episodes[index], *map(pointer, planes), qp, *outputs)

    def step(self, actions: np.ndarray) -> None:
        """For each block, three actions for the kernel and 64 for the control points."""
        rows = np.ascontiguousarray(actions, np.uint8)
        for episode, row, outputs in zip(self.episodes, rows, self.outputs, strict=True):
            library().pad_gym_step(episode, pointer(row), *outputs)

    def search(self, samples: np.ndarray, mask: np.ndarray, qp: int) -> list[np.ndarray]:
        """The partition policy's views of a crop's four blocks, and the search's sides in them."""
        planes = [np.ascontiguousarray(plane, np.uint8) for plane in (samples, mask)]
        assert planes[0].shape == planes[1].shape == (CROP, CROP)
        results: list[np.ndarray] = [
            np.zeros((4, 33, 16, 16), np.float32),
            np.zeros((4, 8, 8), np.uint8),
        ]
        library().pad_gym_search(
            self.episodes[0], *map(pointer, planes), qp, *map(pointer, results)
        )
        return results
