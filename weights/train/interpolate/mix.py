"""The second generation's triplets: coded, aligned by the tool's own search, and cut into crops."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from interpolate.sources import HEIGHT, WIDTH, Sources
from pelnet._native import core
from shared import encoders
from shared.common import CACHE

SHARDS, RUNS_A_SHARD = 14, 56
CROWDED_FROM = 12  # these shards are full of overlays and small fast objects, which are else rare
MARGIN = 8  # of aligned samples, around a picture and around a crop
EVIDENCE = 48  # channels, as interpolate/second_generation/evidence.hpp makes them
LEVEL = 64  # aligned units in one 8-bit level
# The middle frame and its distance from the two others, as a hierarchical group has them.
SPANS = [(4, 4), (2, 2), (6, 2), (1, 1), (3, 1), (5, 1), (7, 1)]
CODERS = {"none": 0.42, "x265": 0.4, "example": 0.18}
PARTS = ("pairs", "vectors", "truth", "errors")


def align(
    first: np.ndarray, second: np.ndarray, hypotheses: int, fading: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs as [hypothesis][row][column][picture], with a margin; and three fields of vectors."""
    height, width = first.shape
    pairs = np.zeros((hypotheses, height + 2 * MARGIN, width + 2 * MARGIN, 2), np.int16)
    vectors = np.zeros((3, height // 8, width // 8, 2), np.int32)
    core.training.align(*map(np.ascontiguousarray, (first, second)), bool(fading), pairs, vectors)
    return pairs, vectors


def decoded(frames: np.ndarray, random: np.random.Generator) -> np.ndarray:
    coder, qp = random.choice(list(CODERS), p=list(CODERS.values())), int(random.integers(20, 41))
    if coder == "x265":
        return encoders.code_frames("x265", frames, qp, 250, "veryfast")
    return encoders.code_clip(frames, qp) if coder == "example" else frames


def triplet(
    first: np.ndarray, middle: np.ndarray, second: np.ndarray, fading: bool
) -> tuple[np.ndarray, ...]:
    """Each of PARTS. The errors are the aligned average's, for each 8x8 block."""
    pairs, vectors = align(first, second, 4, fading)
    # The tool copies blocks that do not change, so there is nothing to learn in them.
    same = (first == second).reshape(HEIGHT // 16, 16, WIDTH // 16, 16).all((1, 3))
    truth = np.where(same.repeat(16, 0).repeat(16, 1), first, middle)
    inner = pairs[0, MARGIN:-MARGIN, MARGIN:-MARGIN].astype(np.float32)
    error = (inner[..., 0] + inner[..., 1]) / (2 * LEVEL) + 128 - truth
    return pairs, vectors, truth, np.square(error).reshape(HEIGHT // 8, 8, -1, 8).mean((1, 3))


def build(
    sources: Sources, runs: int, crowded: bool, random: np.random.Generator
) -> list[np.ndarray]:
    triplets = []
    for run in range(runs):
        fading = random.random() < 0.04
        frames = sources.run(run % 3 == 0 if crowded else run % 3 != 2, fading, crowded, random)
        inputs, luma = decoded(frames, random)[:, :HEIGHT], frames[:, :HEIGHT].astype(np.float32)
        for middle, gap in SPANS:
            steps = [np.square(luma[middle] - luma[middle + way]).mean() for way in (-gap, gap)]
            # Clips that were converted from another rate repeat or drop frames.
            if min(steps) > max(steps) / 3:
                first, second = inputs[middle - gap], inputs[middle + gap]
                triplets.append(triplet(first, frames[middle, :HEIGHT], second, fading))
    return [np.stack(part) for part in zip(*triplets, strict=True)]


def load(held_out: bool, shards: range) -> list[list[np.ndarray]]:
    sources, loaded = None, []
    for shard in shards:
        paths = [CACHE / f"interpolate_v2_{held_out:d}_{shard}_{part}.npy" for part in PARTS]
        if not paths[-1].exists():
            sources = sources or Sources(held_out)
            random = np.random.default_rng([held_out, shard])
            runs = 18 if held_out else RUNS_A_SHARD
            for path, part in zip(
                paths, build(sources, runs, shard >= CROWDED_FROM, random), strict=True
            ):
                np.save(path, part)
        loaded.append([np.load(path, "r") for path in paths])
    return loaded


@dataclass
class Batch:
    evidence: Tensor  # the network's input
    pairs: Tensor  # [crop][hypothesis][picture][row][column], in levels, with 2 samples around
    truth: Tensor

    @classmethod
    def of(cls, crops: list[tuple[np.ndarray, ...]]) -> "Batch":
        pairs, vectors, truth = (
            np.ascontiguousarray(np.stack(p)) for p in zip(*crops, strict=True)
        )
        seen = np.empty((len(truth), truth.shape[1] // 2, truth.shape[2] // 2, EVIDENCE), np.uint8)
        for parts in zip(pairs, vectors, seen, strict=True):
            core.training.evidence(*parts)
        evidence = torch.from_numpy(seen).permute(0, 3, 1, 2)
        near = torch.from_numpy(pairs[:, :, MARGIN - 2 : 2 - MARGIN, MARGIN - 2 : 2 - MARGIN])
        return cls(
            evidence.float().sub_(128).div_(32),
            near.permute(0, 1, 4, 2, 3).contiguous() / LEVEL,
            torch.from_numpy(truth)[:, None] - 128.0,
        )


def turned(
    pairs: np.ndarray, vectors: np.ndarray, truth: np.ndarray, way: int
) -> tuple[np.ndarray, ...]:
    """One of sixteen: flipped either way, transposed, and backwards in time."""
    across, down, back = (-1 if way & bit else 1 for bit in (1, 2, 8))
    words = pairs.view(np.int32)[:, ::down, ::across, 0]  # a pair moves as one, which is faster
    vectors = vectors[:, ::down, ::across] * np.array([across * back, down * back], np.int32)
    truth = truth[::down, ::across]
    if way & 4:
        words, vectors, truth = words.swapaxes(1, 2), vectors.swapaxes(1, 2)[..., ::-1], truth.T
    words = np.ascontiguousarray(words).view(np.uint32)
    words = words >> 16 | words << 16 if way & 8 else words
    return words[..., None].view(np.int16), vectors, truth


def crop(shard: list[np.ndarray], index: int, y: int, x: int, side: int) -> list[np.ndarray]:
    """The position counts blocks."""
    pairs, vectors, truth = (np.asarray(part[index]) for part in shard[:3])
    wide = side + 2 * MARGIN
    return [
        pairs[:, 8 * y : 8 * y + wide, 8 * x : 8 * x + wide],
        vectors[:, y : y + side // 8, x : x + side // 8],
        truth[8 * y : 8 * y + side, 8 * x : 8 * x + side],
    ]


class Crops:
    """Draws crops more often where their picture's error is, and seldom from hopeless pictures."""

    def __init__(self, side: int) -> None:
        self.side, self.shards = side, load(False, range(SHARDS))
        self.places = [(shard, i) for shard in self.shards for i in range(len(shard[0]))]
        blocks = torch.from_numpy(np.concatenate([shard[3] for shard in self.shards]))
        errors = F.avg_pool2d(blocks, side // 8, 1).numpy() + 0.3
        totals = errors.mean((1, 2), keepdims=True)
        chances = np.sqrt(errors / totals) * totals / (totals + 1) / np.sqrt(1 + totals / 100)
        self.shape, self.sums = errors.shape, np.cumsum(chances, dtype=np.float64)

    def draw(self, count: int, random: np.random.Generator) -> Batch:
        picked = np.searchsorted(self.sums, random.random(count) * self.sums[-1])
        crops = []
        for index, y, x in zip(*np.unravel_index(picked, self.shape), strict=True):
            shard, place = self.places[index]
            pairs, vectors, truth = crop(shard, place, int(y), int(x), self.side)
            crops.append(turned(pairs, vectors, truth, int(random.integers(16))))
        return Batch.of(crops)


def validation() -> list[Batch]:
    shard = load(True, range(1))[0]
    return [Batch.of([tuple(crop(shard, i, 0, 4, HEIGHT))]) for i in range(len(shard[0]))]
