"""Keeps the third generation's training triplets on the device, and replaces the oldest ones.

The processor spends a fixed share of its time on new clips. Beside a GPU, other processes make them
all the time.
"""

import itertools
import multiprocessing
import time
from collections import deque
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor

from interpolate import clips, host
from interpolate.clips import SIDE, Clip
from interpolate.host import BLOCK, PAIR_MARGIN
from interpolate.mix import LEVEL, Batch
from video_filter.ring import Ring, weighted_choice
from video_filter.sources import filmed_frames, footage_files

CROP = 80
PLACES = (SIDE - CROP) // BLOCK + 1  # A crop starts at one of so many blocks, in each direction.
# The middle frame and its distance from the two others. Those of a hierarchical group come first.
SPANS = [(4, 4), (2, 2), (6, 2), (1, 1), (3, 1), (5, 1), (7, 1), (2, 1), (6, 1)]
TRIPLETS_IN_POOL = {"cpu": 2500, "cuda": 24000}  # Each takes 1.3 MB.
FIRST_CLIPS = 120  # The pool gets so many before training starts.
REFRESH_SHARE = 0.15
MISLEADING_SHARE, MATCHING_LEVELS = 0.01, 4

Triplet = dict[str, np.ndarray]


def is_even(frames: np.ndarray) -> bool:
    """Clips that were converted from another rate repeat or drop frames. A still one fails too."""
    steps = np.square(np.diff(frames[:, ::2, ::2].astype(np.float32), axis=0)).mean((1, 2))
    return bool(steps.min() > steps.max() / 3)


def crop_chances(pairs: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Crops are drawn more often where their picture's error is, and seldom from hopeless ones.

    A share of zero motion's error counts too, where it matches. That is how stripes mislead.
    """
    inner = pairs[PAIR_MARGIN:-PAIR_MARGIN, PAIR_MARGIN:-PAIR_MARGIN]

    def halves(hypothesis: int) -> list[np.ndarray]:
        return [inner[..., hypothesis, half].astype(np.float32) / LEVEL + 128 for half in (0, 1)]

    first, second = halves(0)
    squared = np.square((first + second) / 2 - truth)
    first, second = halves(host.HYPOTHESES - 1)
    squared += MISLEADING_SHARE * np.square(first - truth) * (abs(first - second) < MATCHING_LEVELS)
    blocks = squared.reshape(SIDE // BLOCK, BLOCK, -1, BLOCK).mean((1, 3))
    errors = sliding_window_view(blocks, (CROP // BLOCK,) * 2).mean((2, 3)) + 0.3
    total = errors.mean()
    return np.asarray(np.sqrt(errors / total) * total / (total + 1) / np.sqrt(1 + total / 12))


def copied_samples(first: np.ndarray, second: np.ndarray, crossed: np.ndarray) -> np.ndarray:
    """The tool copies a square of 2x2 blocks that neither changes nor is crossed."""
    side = 2 * BLOCK
    squares = SIDE // side
    same = (first == second).reshape(squares, side, squares, side).all((1, 3))
    copied = same & ~crossed.reshape(squares, 2, squares, 2).any((1, 3))
    return np.asarray(copied.repeat(side, 0).repeat(side, 1))


def triplets_of(clip: Clip) -> list[Triplet]:
    triplets = []
    for middle, gap in SPANS:
        first, second = clip.decoded[middle - gap], clip.decoded[middle + gap]
        if not is_even(clip.original[[middle - gap, middle, middle + gap]]):
            continue
        seen = host.capture(first, second)
        if seen is None:
            continue
        # There is nothing to learn where the tool copies.
        copied = copied_samples(first, second, seen.crossed)
        truth = np.where(copied, first, clip.original[middle])
        chances = crop_chances(seen.pairs, truth).ravel()
        triplets.append(
            {"pairs": seen.pairs, "evidence": seen.evidence, "truth": truth, "chances": chances}
        )
    return triplets


def stacked(triplets: list[Triplet]) -> Triplet:
    """Without triplets, the result is empty."""
    names = triplets[0] if triplets else {}
    return {name: np.stack([triplet[name] for triplet in triplets]) for name in names}


def batch_of(evidence: Tensor, pairs: Tensor, truth: Tensor) -> Batch:
    """Takes crops in the host's layout."""
    return Batch(
        evidence.permute(0, 3, 1, 2).float().sub_(128).div_(32),
        pairs.permute(0, 3, 4, 1, 2).contiguous() / LEVEL,
        truth[:, None] - 128.0,
    )


def start_processes(count: int) -> ProcessPoolExecutor:
    """They are forked before the GPU is used, and after the footage is read, which they share."""
    with ThreadPoolExecutor(count) as readers:
        list(readers.map(filmed_frames, footage_files(False) + footage_files(True)))
    processes = ProcessPoolExecutor(count, multiprocessing.get_context("fork"))
    processes.submit(int).result()  # The first task starts them all.
    return processes


class Pool:
    def __init__(self, device: torch.device, workers: int, first_clip: int) -> None:
        """With no `workers`, the clips are made between the steps."""
        self.device, self.workers = device, workers
        self.processes = start_processes(workers) if workers else None
        self.threads = ThreadPoolExecutor(max(2 * workers, 1))
        self.ring = Ring(TRIPLETS_IN_POOL[device.type], device)
        self.indices = itertools.count(first_clip)
        self.pending: deque[Future[Triplet]] = deque()
        self.started = time.process_time()
        self.refreshing_seconds = 0.0

    def make_triplets(self, index: int, held_out: bool) -> Triplet:
        if self.processes is None:
            return stacked(triplets_of(clips.make_clip(index, held_out)))
        clip = self.processes.submit(clips.make_clip, index, held_out).result()
        return stacked(triplets_of(clip))

    def held_out(self, count: int) -> list[Batch]:
        """Returns a batch of whole pictures for each clip that has any triplets."""
        made = self.threads.map(self.make_triplets, range(count), itertools.repeat(True))
        names = ("evidence", "pairs", "truth")
        return [
            batch_of(*(torch.from_numpy(triplets[name]).to(self.device) for name in names))
            for triplets in made
            if triplets
        ]

    def add_next_clip(self) -> None:
        while len(self.pending) <= 4 * self.workers:
            self.pending.append(self.threads.submit(self.make_triplets, next(self.indices), False))
        triplets = self.pending.popleft().result()
        if triplets:
            self.ring.add(triplets["chances"].sum(1), triplets)

    def fill(self, least_clips: int) -> None:
        for _ in range(least_clips):
            self.add_next_clip()
        while not self.ring.added:
            self.add_next_clip()
        self.started = time.process_time()

    def refresh(self) -> None:
        """It is called before each step."""
        now = time.process_time()
        if self.workers:
            is_due = self.pending[0].done()
        else:
            is_due = self.refreshing_seconds < REFRESH_SHARE * (now - self.started)
        if is_due:
            self.add_next_clip()
            self.refreshing_seconds += time.process_time() - now

    def close(self) -> None:
        self.threads.shutdown(cancel_futures=True)
        if self.processes:
            self.processes.shutdown()

    def draw(self, count: int) -> Batch:
        """It uses only tensors on the device, so that a GPU can replay it."""
        triplets = self.ring.draw(count)
        places = weighted_choice(self.ring["chances"][triplets], 1)

        def crop(name: str, side: int, block: int) -> Tensor:
            offsets = torch.arange(side, device=self.device)
            rows = places // PLACES * block + offsets
            columns = places % PLACES * block + offsets
            return self.ring[name][triplets[:, None, None], rows[:, :, None], columns[:, None, :]]

        return batch_of(
            crop("evidence", CROP // 2, BLOCK // 2),
            crop("pairs", CROP + 2 * PAIR_MARGIN, BLOCK),
            crop("truth", CROP, BLOCK),
        )
