"""Keeps training examples fresh: it runs the filter that is being trained over clip after clip.

The filter sees its own previous output, so its input changes as it learns. The pool therefore
replaces its oldest frames again and again. The processor spends a fixed share of its time on that.
Beside a GPU, threads do it all the time.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from pelnet.modelfile import ModelFile
from pelnet.train.device import clock_of
from pelnet.train.video_host import BLOCK_POSITIONS, Host
from video_filter import coded
from video_filter.examples import Frames, capture_frames
from video_filter.ring import Ring, weighted_choice

# Even a small network learns a hundred clips by heart within minutes. So the pool holds many, and
# where memory is short it keeps only a few frames of each. A frame takes up to 0.6 MB.
FRAMES_IN_POOL = {"cpu": 5000, "cuda": 36000}
FRAMES_PER_CLIP = {"cpu": 8, "cuda": 17}
FIRST_CLIPS = 200  # The pool gets so many before training starts.
REFRESH_SHARE = 0.11
SECONDS_BETWEEN_EXPORTS = 10


class Crops(NamedTuple):
    """Squares of positions. `Frames` describes the fields, but here `inputs` has bytes."""

    inputs: Tensor
    errors: Tensor
    gains: Tensor
    """[crop][row][column][luma, chroma]"""
    qps: Tensor
    frame_errors: Tensor


class Pool:
    def __init__(
        self,
        current_model: Callable[[], ModelFile],
        least_clips: int,
        threads: int,
        device: torch.device,
        random: np.random.Generator,
    ) -> None:
        """It draws from all the clips in the cache, and codes more if those are too few."""
        self.current_model, self.least_clips = current_model, least_clips
        self.device, self.random = device, random
        self.clock = clock_of(device)
        self.export()
        self.ring = Ring(min(FRAMES_IN_POOL[device.type], 64 * least_clips), device)
        self.workers = ThreadPoolExecutor(threads)
        self.most_pending = 1 if device.type == "cpu" else 2 * threads
        self.pending: deque[Future[Frames]] = deque()
        for _ in range(min(FIRST_CLIPS, least_clips)):
            self.add_next_clip()
        self.started = self.clock()
        self.refreshing_seconds = 0.0

    def export(self) -> None:
        self.host = Host(self.current_model())
        self.clip_count = max(self.least_clips, coded.cached_clips())
        self.exported_at = self.clock()

    def make_frames(self, random: np.random.Generator) -> Frames:
        pair = coded.pair(int(random.integers(self.clip_count)))
        return capture_frames(self.host, pair, FRAMES_PER_CLIP[self.device.type], random)

    def add_next_clip(self) -> None:
        while len(self.pending) < self.most_pending:
            self.pending.append(self.workers.submit(self.make_frames, self.random.spawn(1)[0]))
        frames = self.pending.popleft().result()
        if len(frames.weights):
            self.ring.add(frames.weights, vars(frames))

    def refresh(self) -> None:
        """It is called before each step."""
        now = self.clock()
        if self.device.type == "cpu":
            is_due = self.refreshing_seconds < REFRESH_SHARE * (now - self.started)
        else:
            is_due = self.pending[0].done()
        if not is_due:
            return
        if now - self.exported_at > SECONDS_BETWEEN_EXPORTS:
            self.export()
        self.add_next_clip()
        self.refreshing_seconds += self.clock() - now

    def crops(self, count: int, side: int) -> Crops:
        """Draws squares of `side` blocks. Each holds a block that is drawn by its importance."""
        frames = self.ring.draw(count)
        importance = self.ring["importance"][frames]
        block_rows, block_columns = importance.shape[1:]
        blocks = weighted_choice(importance.flatten(1), 1)

        def span(block: Tensor, blocks_in_all: int) -> Tensor:
            first = (block - torch.randint_like(block, side)).clamp(0, blocks_in_all - side)
            offsets = torch.arange(side * BLOCK_POSITIONS, device=self.device)
            return first * BLOCK_POSITIONS + offsets

        rows = span(blocks // block_columns, block_rows)[:, :, None]
        columns = span(blocks % block_columns, block_columns)[:, None, :]
        each = frames[:, None, None]
        return Crops(
            self.ring["inputs"][each, rows, columns].view(torch.uint8),
            self.ring["errors"][each, rows, columns],
            self.ring["gains"][each, rows // BLOCK_POSITIONS, columns // BLOCK_POSITIONS],
            self.ring["qps"][frames],
            self.ring["frame_errors"][frames],
        )
