"""Tunes a video filter. Its estimator of the QP stays as it is."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch

from pelnet.layers import is_convolution
from pelnet.modelfile import ModelFile
from pelnet.train import video_filter
from pelnet.train.objective import PlaneChange, usual_error
from pelnet.train.tune.crops import Turn, draw_frame, draw_plane, draw_start, window
from pelnet.train.tune.pairs import Pair
from pelnet.train.tune.task import NothingToLearn, Task
from pelnet.train.video_host import BLOCK, BLOCK_POSITIONS, Host
from pelnet.video import VideoFilter
from pelnet.y4m import Frame, Video

# The tool runs on excerpts of this side and length. The last frames of each lack later ones, so the
# filter also stays fit for a shorter delay.
EXCERPT_SIDE = 192
EXCERPT_FRAMES = 10
CROP_BLOCKS = 3
# The filter reads its own earlier output, so the excerpts are renewed as it learns.
FIRST_EXCERPTS = 16
MOST_EXCERPTS = 96
STEPS_AN_EXCERPT = 4
STEPS_BETWEEN_EXPORTS = 200
MOST_EMPTY_EXCERPTS = 200  # If the tool computes no block in so many in a row, it never will.


@dataclass
class Excerpt:
    """A part of a pair, as the filter saw it. Each array's first axis is the frame."""

    inputs: np.ndarray
    errors: np.ndarray
    """[the four luma samples, Cb, Cr][row][column], in levels of 8 bits."""
    gains: np.ndarray
    qps: np.ndarray
    frame_errors: list[list[float]]
    blocks: np.ndarray
    """The frame, row and column of each block that the tool computed."""


class VideoTask(Task):
    crops_a_step = 16

    def __init__(self, model: ModelFile, pairs: Sequence[Pair], device: torch.device) -> None:
        super().__init__(model, pairs, device)
        for pair in pairs:
            if pair.is_depth:
                raise ValueError(f"{pair.name} is depth, whose holes a video filter does not keep")
        factors = video_filter.whitening(self.network.layers[0]["channels"])
        for layer in self.network.layers:
            if is_convolution(layer) and layer["inputs"][0] == "input":
                self.network.whiten(layer["name"], factors)
        self.start = model
        self.host = Host(model)
        self.excerpts: deque[Excerpt] = deque(maxlen=MOST_EXCERPTS)
        self.found_qps: dict[Pair, int] = {}
        self.steps = 0

    @staticmethod
    def check(model: ModelFile) -> None:
        VideoFilter(model)

    def qp_of(self, pair: Pair) -> int:
        """An excerpt is too small for the tool's own estimate, so it gets that of the whole."""
        if pair not in self.found_qps:
            self.found_qps[pair] = pair.found_qp(self.start)
        return self.found_qps[pair]

    def _excerpt(self, random: np.random.Generator) -> Excerpt:
        pair, index = draw_frame(self.pairs, random)
        first = max(min(index, len(pair) - EXCERPT_FRAMES), 0)
        indices = range(first, min(first + EXCERPT_FRAMES, len(pair)))
        # As in the tool, a plane that is not of 4:2:0 goes alone, beside neutral chroma.
        joint = pair.format.chroma_format == "420"
        plane = 0 if joint else draw_plane(pair.decoded.frames[0], random)
        shape = pair.decoded.frames[0][plane].shape
        sides = [
            np.clip(side // BLOCK, CROP_BLOCKS, EXCERPT_SIDE // BLOCK) * BLOCK for side in shape
        ]
        corner = [draw_start(*both, random, BLOCK) for both in zip(shape, sides, strict=True)]
        turn = Turn.draw(random)

        def cut(video: Video) -> list[np.ndarray]:
            """Returns luma as [frame][row][column], and chroma as [frame][Cb, Cr][row][column]."""
            frames = [video.frames[i] for i in indices]
            luma = np.array([turn(window(frame[plane], *corner, *sides)) for frame in frames])
            if not joint:
                neutral = np.full_like(luma[:, None, ::2, ::2], 1 << (video.bit_depth - 1))
                return [luma, neutral.repeat(2, 1)]
            half = [length // 2 for length in (*corner, *sides)]
            return [luma, np.array([[turn(window(p, *half)) for p in f[1:]] for f in frames])]

        original = cut(pair.original)
        decoded = cut(pair.decoded)
        width = decoded[0].shape[2]
        raw = np.concatenate([part.reshape(len(indices), -1, width) for part in decoded], 1)
        qps = np.full(len(indices), self.qp_of(pair))
        bit_depth = pair.format.bit_depth
        capture = self.host.run(raw, self.host.longest_delay, qps, inputs=True, bit_depth=bit_depth)

        luma_error, chroma_error = map(pair.error, original, decoded)
        phases = [luma_error[:, None, y::2, x::2] for y in (0, 1) for x in (0, 1)]
        frame_errors = [pair.coding_errors(i) for i in indices]
        return Excerpt(
            capture.inputs,
            np.concatenate([*phases, chroma_error], 1).astype(np.float16),
            capture.gains,
            capture.mean_qps,
            [[errors[plane], sum(errors[1:]) / 2] for errors in frame_errors],
            np.argwhere(capture.gains.max(-1) > 0),
        )

    def _add_excerpt(self, random: np.random.Generator) -> None:
        for _ in range(MOST_EMPTY_EXCERPTS):
            excerpt = self._excerpt(random)
            if len(excerpt.blocks):
                self.excerpts.append(excerpt)
                return
        if not self.excerpts:
            raise NothingToLearn

    def _renew(self, random: np.random.Generator) -> None:
        self.steps += 1
        if self.steps % STEPS_BETWEEN_EXPORTS == 0:
            self.host = Host(self.network.to_model())
        renewals = self.batch // self.crops_a_step if self.steps % STEPS_AN_EXCERPT == 0 else 0
        for _ in range(renewals if self.excerpts else FIRST_EXCERPTS):
            self._add_excerpt(random)

    def _crop(self, random: np.random.Generator) -> list[np.ndarray]:
        """Returns the input, errors, gains, frame errors and QP around a computed block."""
        excerpt = self.excerpts[int(random.integers(len(self.excerpts)))]
        frame, *block = excerpt.blocks[random.integers(len(excerpt.blocks))]
        corner = np.array(block) - random.integers(CROP_BLOCKS, size=2)
        corner = corner.clip(0, np.array(excerpt.gains.shape[1:3]) - CROP_BLOCKS)
        blocks = [slice(start, start + CROP_BLOCKS) for start in corner]
        rows, columns = (slice(b.start * BLOCK_POSITIONS, b.stop * BLOCK_POSITIONS) for b in blocks)
        gains = excerpt.gains[frame, blocks[0], blocks[1]].transpose(2, 0, 1)
        return [
            excerpt.inputs[frame, rows, columns],
            excerpt.errors[frame, :, rows, columns],
            gains.repeat(BLOCK_POSITIONS, 1).repeat(BLOCK_POSITIONS, 2),
            np.array(excerpt.frame_errors[frame]),
            excerpt.qps[frame],
        ]

    def attempt(self, random: np.random.Generator) -> list[PlaneChange]:
        self._renew(random)
        crops = [self._crop(random) for _ in range(self.batch)]
        inputs, errors, gains, frame_errors, qp = map(self.stacked, zip(*crops, strict=True))
        luma, chroma = video_filter.changes(self.network, video_filter.to_input(inputs), gains)
        usual = usual_error(qp)
        return [
            PlaneChange(errors[:, :4], luma, frame_errors[:, 0], usual),
            PlaneChange(errors[:, 4:], chroma, frame_errors[:, 1], usual, chroma=True),
        ]

    def frames_to_judge(self, pair: Pair, count: int) -> list[int]:
        """The filter needs neighbours, so these are the first frames."""
        return list(range(min(max(count, EXCERPT_FRAMES), len(pair))))

    def filtered(self, model: ModelFile, pair: Pair, indices: list[int]) -> Iterator[Frame]:
        tool = VideoFilter(model, threads=self.threads, trust_qp=pair.trust_qp)
        frames = (pair.decoded.frames[index] for index in indices)
        return (list(frame) for frame in tool.apply(frames, pair.qp, pair.format.bit_depth))
