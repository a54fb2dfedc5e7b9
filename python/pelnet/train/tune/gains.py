"""Measures what a model gains on the held-out pairs, with the real tool."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pelnet.modelfile import ModelFile
from pelnet.train.tune.pairs import Pair
from pelnet.train.tune.task import Task

JUDGED_SAMPLES = 30_000_000  # Of longer pairs, frames with about so many luma samples are judged.
# Luma and chroma count 6:1:1, as in JVET's PSNR of all three planes.
CHROMA_SHARE = 0.25


@dataclass(frozen=True)
class Gain:
    """In dB, as the mean over the frames of each pair, and then over the pairs."""

    luma: float
    chroma: float | None
    least_luma: float
    """The gain of the pair that gains least."""

    @property
    def overall(self) -> float:
        if self.chroma is None:
            return self.luma
        return (1 - CHROMA_SHARE) * self.luma + CHROMA_SHARE * self.chroma

    def __str__(self) -> str:
        chroma = "" if self.chroma is None else f", chroma {self.chroma:+.3f} dB"
        return f"luma {self.luma:+.3f} dB (least {self.least_luma:+.3f}){chroma}"


def _frame_gains(task: Task, model: ModelFile, pair: Pair, count: int) -> np.ndarray:
    """Returns [frame][plane]."""
    indices = task.frames_to_judge(pair, count)
    frames = task.filtered(model, pair, indices)
    after = [pair.errors(index, frame) for index, frame in zip(indices, frames, strict=True)]
    before = [pair.coding_errors(index) for index in indices]
    # As in `pelnet compare`, a plane without any error counts as if one sample were off by one.
    sizes = np.array([plane.size for plane in pair.decoded.frames[0]])
    least = 4.0 ** (8 - pair.format.bit_depth) / sizes
    return np.asarray(10 * np.log10(np.maximum(before, least) / np.maximum(after, least)))


def measure(task: Task, model: ModelFile, pairs: Sequence[Pair]) -> Gain:
    by_pair = []
    for pair in pairs:
        count = JUDGED_SAMPLES // (len(pairs) * pair.format.width * pair.format.height)
        by_pair.append(_frame_gains(task, model, pair, max(count, 1)).mean(0))
    luma = [float(gains[0]) for gains in by_pair]
    chroma = [float(gains[1:].mean()) for gains in by_pair if len(gains) > 1]
    return Gain(float(np.mean(luma)), float(np.mean(chroma)) if chroma else None, min(luma))
