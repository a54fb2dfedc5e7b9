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

CLIPS_IN_POOL = 150
REFRESH_SHARE = 0.09
SECONDS_BETWEEN_EXPORTS = 10
# A key frame's output lasts for as long as the scene stands still, so it is drawn more often.
KEY_FRAME_WEIGHT = 2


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


def stated_qps(pair: coded.Pair, random: np.random.Generator) -> tuple[np.ndarray | None, bool]:
    """Draws what a host states, a QP for each frame or nothing, and whether it is trusted."""
    frames = len(pair.decoded)
    if pair.coding in coded.AT_A_FIXED_QP and random.random() < 0.75:
        return np.full(frames, pair.nominal_qp), True
    if pair.coding == "none" or random.random() < 0.45:
        return None, False
    # A stream's QPs vary from frame to frame, and may all be off.
    qps = pair.equivalent_qp + random.normal(1, 1.5) + random.normal(0, 1.5, frames)
    return qps.round().clip(0, 51), random.random() < 0.7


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
        self.started = self.exported_at = time.process_time()
        self.refreshing_seconds = 0.0
        self.model = current_model()
        self.host = Host(self.model)

    def add_clip(self) -> None:
        random = self.random
        pair = coded.pair(int(random.integers(self.clip_count)))
        original, decoded = turned(pair, random)
        longest = self.model.attributes["later_frames"]
        delay = longest if random.random() < 0.78 else int(random.choice([0, 0, longest // 2]))
        capture = self.host.run(decoded, delay, *stated_qps(pair, random), inputs=True)

        computed = capture.gains.max(-1) > 0
        blocks = np.concatenate([np.argwhere(computed[:1])] * (KEY_FRAME_WEIGHT - 1))
        blocks = np.concatenate([blocks, np.argwhere(computed)])
        if not len(blocks):
            return
        errors = by_position(decoded).astype(np.int16) - by_position(original)
        squares = np.square(errors[..., ::2, ::2], dtype=np.float32)
        frame_errors = np.stack([part.mean((1, 2, 3)) for part in np.split(squares, [4], 1)], 1)
        gains = capture.gains.transpose(0, 3, 1, 2)
        self.examples.append(
            Example(capture.inputs, errors, gains, capture.mean_qps, frame_errors, blocks)
        )

    def refresh(self) -> None:
        now = time.process_time()
        if len(self.examples) >= CLIPS_IN_POOL // 3 and (
            self.refreshing_seconds > REFRESH_SHARE * (now - self.started)
        ):
            return
        if now - self.exported_at > SECONDS_BETWEEN_EXPORTS:
            self.model, self.exported_at = self.current_model(), now
            self.host = Host(self.model)
        self.add_clip()
        self.refreshing_seconds += time.process_time() - now
        while len(self.examples) < CLIPS_IN_POOL // 3:
            self.add_clip()

    def crops(self, count: int, side: int) -> list[np.ndarray]:
        """Returns inputs, errors, gains, QPs and frame errors for squares of `side` blocks."""
        self.refresh()
        # A clip in which little moves is drawn less often, but not in proportion.
        weights = np.sqrt([len(e.blocks) / len(e.inputs) for e in self.examples])
        crops = []
        for index in self.random.choice(len(weights), count, p=weights / weights.sum()):
            example = self.examples[index]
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
