"""Runs the C++ depth codec on a map, and returns what its network was given (host.cpp)."""

import ctypes
from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from pelnet import command
from pelnet.modelfile import ModelFile


@dataclass(frozen=True)
class Bound:
    units: int = 0
    share: float = 0


@dataclass(frozen=True)
class Layout:
    """The sizes that the kernels fix."""

    features: int
    mixer_inputs: int
    token_inputs: int
    patterns: int
    alphabet: int
    token_sets: int
    kind_pairs: int
    class_contexts: int


ABSENT = 255  # This stands for a token or class that a sample does not have.


def record_type() -> np.dtype:
    names = ("pattern", "kind_pair", "token_set", "token", "class_context", "k_class")
    return np.dtype([("features", "u1", layout().features), *((name, "u1") for name in names)])


def address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data if array.size else None)


@cache
def library() -> ctypes.CDLL:
    loaded = command.module("pelnet-depth-host")
    loaded.depth_host_create.restype = ctypes.c_void_p
    loaded.depth_host_encode.restype = ctypes.c_size_t
    return loaded


@cache
def layout() -> Layout:
    sizes = np.empty(len(fields(Layout)), np.intc)
    library().depth_host_sizes(address(sizes))
    return Layout(*sizes.tolist())


class Host:
    def __init__(self, model: ModelFile) -> None:
        content = model.encode(as_json=False)
        self.handle = ctypes.c_void_p(
            library().depth_host_create(content, ctypes.c_size_t(len(content)))
        )
        if not self.handle:
            raise SystemExit(f"{model.name} does not load as a depth codec")

    def __del__(self) -> None:
        library().depth_host_destroy(self.handle)

    def frame_size(self, depth: np.ndarray, bound: Bound) -> int:
        return self._encode(depth, bound, np.empty(0, np.uint8))[0]

    def records(self, depth: np.ndarray, bound: Bound) -> np.ndarray:
        """Returns a record for each sample that the network saw.

        None of that depends on the model's weights.
        """
        records = np.empty(depth.size, record_type())
        return records[: self._encode(depth, bound, records)[1]]

    def _encode(self, depth: np.ndarray, bound: Bound, records: np.ndarray) -> tuple[int, int]:
        samples = np.ascontiguousarray(depth, np.uint16)
        height, width = samples.shape
        count = ctypes.c_size_t()
        settings = (width, height, bound.units, ctypes.c_double(bound.share))
        size = library().depth_host_encode(
            self.handle, address(samples), *settings, address(records), ctypes.byref(count)
        )
        if not size:
            raise SystemExit("the depth codec failed")
        return size, count.value
