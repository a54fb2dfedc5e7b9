"""Runs the C++ video filter over a clip, and returns what its networks were given (host.cpp)."""

import ctypes
from dataclasses import dataclass
from functools import cache

import numpy as np

from pelnet import command
from pelnet.modelfile import ModelFile

BLOCK, BLOCK_POSITIONS = 16, 8
PATCH_POSITIONS, MOST_PATCHES = 16, 96
GRADIENT_CHANNELS, CHANNELS_PER_FRAME = 4, 8
ESTIMATOR_FRAMES = 2


class Job(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("width", "height", "frames", "delay", "trust_qp")),
        *((name, ctypes.c_void_p) for name in ("decoded", "stated_qps", "filtered", "mean_qps")),
        *((name, ctypes.c_void_p) for name in ("inputs", "patches", "gains", "needs_network")),
    )


@dataclass
class Capture:
    """Each array has the frames on its first axis. Those that were not asked for are empty."""

    filtered: np.ndarray
    mean_qps: np.ndarray
    inputs: np.ndarray
    """The filter's input, [frame][row][column][channel]. It is stale far from a computed block."""
    patches: np.ndarray
    """The estimator's input, likewise. Its patches lie side by side, and the last are stale."""
    gains: np.ndarray
    """[frame][block row][block column][luma, chroma], as in OutputScale; 0 if not computed."""
    needs_network: np.ndarray
    """[frame][block row][block column]: 1 where a block changed and is not flat."""


@cache
def library() -> ctypes.CDLL:
    loaded = command.module("pelnet-video-host")
    loaded.video_host_create.restype = ctypes.c_void_p
    loaded.video_host_run.restype = ctypes.c_bool
    return loaded


def frames_seen(attributes: dict[str, int]) -> int:
    neighbours = ("previous_filtered", "previous_decoded", "later_frames")
    return 1 + sum(attributes[name] for name in neighbours)


def input_channels(frames: int) -> int:
    return GRADIENT_CHANNELS + CHANNELS_PER_FRAME * frames


class Host:
    def __init__(self, model: ModelFile) -> None:
        content = model.encode(as_json=False)
        self.handle = ctypes.c_void_p(
            library().video_host_create(content, ctypes.c_size_t(len(content)))
        )
        if not self.handle:
            raise SystemExit(f"{model.name} does not load as a video filter")
        self.longest_delay = model.attributes["later_frames"]
        self.channels = input_channels(frames_seen(model.attributes))

    def __del__(self) -> None:
        library().video_host_destroy(self.handle)

    def run(
        self,
        decoded: np.ndarray,
        delay: int,
        qps: np.ndarray | None = None,
        trust_qp: bool = True,
        inputs: bool = False,
        patches: bool = False,
    ) -> Capture:
        """`decoded` is 8-bit 4:2:0, as a raw file holds it. `qps` has one QP for each frame."""
        frames, height, width = len(decoded), decoded.shape[1] * 2 // 3, decoded.shape[2]
        blocks = (frames, height // BLOCK, width // BLOCK)
        mosaic = (PATCH_POSITIONS, MOST_PATCHES * PATCH_POSITIONS, input_channels(ESTIMATOR_FRAMES))
        capture = Capture(
            np.empty_like(decoded, order="C"),
            np.empty(frames, np.intc),
            np.empty((frames * inputs, height // 2, width // 2, self.channels), np.uint8),
            np.empty((frames * patches, *mosaic), np.uint8),
            np.empty((*blocks, 2), np.int16),
            np.empty(blocks, np.uint8),
        )
        stated = np.empty(0) if qps is None else np.ascontiguousarray(qps, np.intc)
        arrays = (np.ascontiguousarray(decoded), stated, *vars(capture).values())
        pointers = (array.ctypes.data if array.size else None for array in arrays)
        job = Job(width, height, frames, delay, trust_qp, *pointers)
        if not library().video_host_run(self.handle, ctypes.byref(job)):
            raise SystemExit("the video filter failed")
        return capture
