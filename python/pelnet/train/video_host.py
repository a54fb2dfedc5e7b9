"""Runs the C++ video filter over a clip, and returns what its networks were given."""

from dataclasses import dataclass

import numpy as np

from pelnet._native import core
from pelnet.modelfile import ModelFile
from pelnet.models import Model

BLOCK = 16  # This is the side of a block, in luma samples.
BLOCK_POSITIONS = 8  # The networks run at half the resolution.
PATCH_POSITIONS = 16
MOST_PATCHES = 96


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


class Host:
    """It is immutable, and a run releases the interpreter's lock."""

    def __init__(self, model: ModelFile) -> None:
        self.native = core.training.VideoHost(Model(model).native)
        self.longest_delay = model.attributes["later_frames"]
        inputs = [layer for layer in model.layers if layer["op"] == "input"]
        self.channels, self.estimator_channels = (layer["channels"] for layer in inputs)

    def run(
        self,
        decoded: np.ndarray,
        delay: int,
        qps: np.ndarray | None = None,
        trust_qp: bool = True,
        inputs: bool = False,
        patches: bool = False,
        bit_depth: int = 8,
    ) -> Capture:
        """`decoded` is 4:2:0 in whole blocks, as a raw file holds it: [frame][row][column].

        `qps` has one QP for each frame.
        """
        frames, rows, width = decoded.shape
        height = rows * 2 // 3
        if not decoded.size or rows % (BLOCK * 3 // 2) or width % BLOCK:
            raise ValueError(f"{frames} frames of {width}x{height} are not of whole blocks")
        if qps is not None and len(qps) != frames:
            raise ValueError(f"{frames} frames have {len(qps)} QPs")
        blocks = (frames, height // BLOCK, width // BLOCK)
        mosaic = (PATCH_POSITIONS, MOST_PATCHES * PATCH_POSITIONS, self.estimator_channels)
        capture = Capture(
            np.empty(decoded.shape, np.uint16),
            np.empty(frames, np.intc),
            np.empty((frames * inputs, height // 2, width // 2, self.channels), np.uint8),
            np.empty((frames * patches, *mosaic), np.uint8),
            np.empty((*blocks, 2), np.int16),
            np.empty(blocks, np.uint8),
        )
        stated = np.ascontiguousarray([] if qps is None else qps, np.intc)
        samples = np.ascontiguousarray(decoded, np.uint16)
        self.native.run(samples, bit_depth, delay, trust_qp, stated, *vars(capture).values())
        capture.filtered = capture.filtered.astype(decoded.dtype, copy=False)
        return capture
