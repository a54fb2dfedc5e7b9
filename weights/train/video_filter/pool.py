"""Keeps training examples fresh: it runs the filter that is being trained over clip after clip.

The filter sees its own previous output, so its input changes as it learns. The pool therefore
replaces its oldest clip again and again, and spends a fixed share of the time on that.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pelnet.modelfile import ModelFile
from shared.pictures import split_420
from video_filter import coded
from video_filter.host import BLOCK_POSITIONS, Host

# Even a small network learns a hundred clips by heart within minutes. So the pool holds many, and
# to fit in memory it keeps only a few frames of each.
CLIPS_IN_POOL, FRAMES_PER_CLIP = 640, 8
REFRESH_SHARE = 0.11
SECONDS_BETWEEN_EXPORTS = 10
# The filter learns to bear errors of this size in its QP. Larger ones would make it timid.
EXACT_QP_SHARE, CLIP_QP_NOISE, FRAME_QP_NOISE = 0.8, 2.0, 1.5


def turned(pair: coded.Pair, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Flips, transposes or inverts a clip and its decoded form alike."""
    rows, columns = random.choice([1, -1], 2)
    transposed, inverted = random.random(2) < [0.25, 0.15]

    def turn(frames: np.ndarray) -> np.ndarray:
        planes = [plane[..., ::rows, ::columns] for plane in split_420(frames)]
        planes = [plane.swapaxes(2, 3) if transposed else plane for plane in planes]
        width = planes[0].shape[3]
        result = np.concatenate([plane.reshape(len(frames), -1, width) for plane in planes], 1)
        return 255 - result if inverted else result

    return turn(pair.original), turn(pair.decoded)


def by_position(frames: np.ndarray) -> np.ndarray:
    """Returns [frame][the four luma samples, Cb, Cr][row][column]."""
    luma, chroma = split_420(frames)
    phases = [luma[:, :, y::2, x::2] for y in (0, 1) for x in (0, 1)]
    return np.concatenate([*phases, chroma], 1)


def stated_qps(pair: coded.Pair, random: np.random.Generator) -> np.ndarray:
    """Draws a QP for each frame, as a host would state it or as the estimator would find it."""
    frames = len(pair.decoded)
    if pair.coding in coded.AT_A_FIXED_QP and random.random() < EXACT_QP_SHARE:
        return np.full(frames, pair.nominal_qp)
    qps = np.full(frames, pair.equivalent_qp + random.normal(0, CLIP_QP_NOISE))
    if random.random() < 0.4:  # A stream's own QPs also vary from frame to frame.
        qps += random.normal(0, FRAME_QP_NOISE, frames)
    return qps.round().clip(0, 51)


@dataclass
class Example:
    """One clip, as the filter saw it."""

    inputs: np.ndarray
    errors: np.ndarray
    """The decoded less the original samples, by position."""
    gains: np.ndarray
    qps: np.ndarray
    frame_errors: np.ndarray
    """The mean squared error of each frame's luma and chroma."""
    blocks: np.ndarray
    """The frame, row and column of each block that was computed."""


class Pool:
    def __init__(
        self,
        current_model: Callable[[], ModelFile],
        clip_count: int,
        random: np.random.Generator,
    ) -> None:
        self.current_model, self.clip_count, self.random = current_model, clip_count, random
        self.examples: deque[Example] = deque(maxlen=CLIPS_IN_POOL)
        self.least_clips = min(CLIPS_IN_POOL, clip_count) // 3 + 1
        self.started = self.exported_at = time.process_time()
        self.refreshing_seconds = 0.0
        self.host = Host(current_model())

    def add_clip(self) -> None:
        random = self.random
        pair = coded.pair(int(random.integers(self.clip_count)))
        original, decoded = turned(pair, random)
        longest = self.host.longest_delay
        delay = longest if random.random() < 0.78 else int(random.choice([0, 0, longest // 2]))
        capture = self.host.run(decoded, delay, stated_qps(pair, random), inputs=True)

        # The key frame is always kept, since its output lasts as long as the scene stands still.
        others = 1 + random.permutation(len(decoded) - 1)
        kept = [0, *others[: FRAMES_PER_CLIP - 1]]
        blocks = np.argwhere(capture.gains[kept].max(-1) > 0)
        if not len(blocks):
            return
        errors = by_position(decoded[kept]).astype(np.int16) - by_position(original[kept])
        squares = np.square(errors[..., ::2, ::2], dtype=np.float32)
        frame_errors = np.stack([part.mean((1, 2, 3)) for part in np.split(squares, [4], 1)], 1)
        gains = capture.gains[kept].transpose(0, 3, 1, 2)
        qps = capture.mean_qps[kept]
        self.examples.append(
            Example(capture.inputs[kept], errors, gains, qps, frame_errors, blocks)
        )

    def refresh(self) -> None:
        now = time.process_time()
        if len(self.examples) >= self.least_clips and (
            self.refreshing_seconds > REFRESH_SHARE * (now - self.started)
        ):
            return
        if now - self.exported_at > SECONDS_BETWEEN_EXPORTS:
            self.host, self.exported_at = Host(self.current_model()), now
        self.add_clip()
        self.refreshing_seconds += time.process_time() - now
        while len(self.examples) < self.least_clips:
            self.add_clip()

    def crops(self, count: int, side: int) -> list[np.ndarray]:
        """Returns inputs, errors, gains, QPs and frame errors for squares of `side` blocks."""
        self.refresh()
        examples = list(self.examples)
        # A clip in which little moves is drawn less often, but not in proportion.
        weights = np.sqrt([len(example.blocks) for example in examples])
        crops = []
        for index in self.random.choice(len(weights), count, p=weights / weights.sum()):
            example = examples[index]
            frame, *block = example.blocks[self.random.integers(len(example.blocks))]
            corner = block - self.random.integers(side, size=2)
            top, left = corner.clip(0, np.array(example.gains.shape[2:]) - side)
            rows = slice(top * BLOCK_POSITIONS, (top + side) * BLOCK_POSITIONS)
            columns = slice(left * BLOCK_POSITIONS, (left + side) * BLOCK_POSITIONS)
            gains = example.gains[frame, :, top : top + side, left : left + side]
            crops.append(
                (
                    example.inputs[frame, rows, columns],
                    example.errors[frame, :, rows, columns],
                    gains.repeat(BLOCK_POSITIONS, 1).repeat(BLOCK_POSITIONS, 2),
                    example.qps[frame],
                    example.frame_errors[frame],
                )
            )
        return [np.stack(part) for part in zip(*crops, strict=True)]
