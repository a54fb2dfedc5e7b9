"""The second generation's training pairs: many sources through many encoders, cached in shards."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from loop_filter import sources
from loop_filter.sources import SIDE, Sources
from pelnet import command as pelnet_command
from shared import encoders
from shared.common import CACHE
from shared.pictures import split_420

LOWEST_QP, HIGHEST_QP = 12, 51
LONE_SHARE = 0.05  # of crops with grey chroma, which is how the tool presents a lone plane
FOLDER = CACHE / "filter_mix"


@dataclass(frozen=True)
class Part:
    """One way of coding. A shard of it is one run of the encoder, at one QP."""

    encoder: str
    length: int  # frames in a clip; 1 is all-intra
    clips: int  # in a shard
    shards: int
    share: float  # of the training crops, relative to the other parts
    kind: str = ""  # of source; by default all, in their usual shares
    qps: tuple[int, int] | None = None  # by default all


STOCK_PARTS = (
    Part("x265", 1, 60, 130, 0.41),
    Part("x265", 9, 8, 70, 0.19),
    Part("x264", 1, 40, 24, 0.03),
    Part("x264", 9, 5, 24, 0.03),
    Part("vp9", 10, 4, 24, 0.03),
    Part("av1", 10, 3, 20, 0.03),
    Part("av1", 1, 16, 20, 0.02),
    Part("vvenc", 1, 20, 32, 0.06),
    # Where filtering does harm most readily: blocks that are the source's own, and plain areas.
    Part("x265", 1, 40, 26, 0.075, "jpeg", (15, 27)),
    Part("x265", 1, 40, 8, 0.02, "screen", (40, 51)),
)
# Here the filter is in the loop, and so is fed its own earlier output.
LOOP_PARTS = (
    Part("vp9 loop", 14, 3, 44, 0.10),
    Part("av1 loop", 14, 2, 32, 0.08),
    Part("example loop", 5, 2, 24, 0.02),
)
# Title: the kind of source, and the frames in a clip. All are coded by x265.
VALIDATION = {
    "lossless": ("lossless", 1),
    "photo": ("photo", 1),
    "jpeg": ("jpeg", 1),
    "screen": ("screen", 1),
    "drawn": ("drawn", 1),
    "inter": ("filmed", 9),
}
VALIDATION_QPS = (17, 22, 27, 32, 37, 47)
sources_of = cache(Sources)  # slow to read, and not needed once the shards are cached


@dataclass
class Shard:
    pictures: np.ndarray  # [original, decoded][frame][height * 3 / 2][width]
    qp: int
    error: np.ndarray  # each frame's mean squared error: [frame][luma, chroma]

    @staticmethod
    def cached(name: str, qp: int, make: Callable[[], tuple[np.ndarray, np.ndarray]]) -> "Shard":
        path = FOLDER / f"{name.replace(' ', '_')}_qp{qp}.npz"
        if not path.exists():
            pictures = np.stack(make())
            planes = split_420(np.square(pictures[0].astype(np.float32) - pictures[1]))
            error = np.stack([plane.mean((1, 2, 3)) for plane in planes], 1)
            FOLDER.mkdir(parents=True, exist_ok=True)
            np.savez(partial := path.with_suffix(".part.npz"), pictures=pictures, error=error)
            partial.replace(path)
        with np.load(path) as saved:
            return Shard(saved["pictures"], qp, saved["error"])


def shard_qp(part: Part, index: int) -> int:
    """By default evenly over the whole range, and twice as densely over the usual rates."""
    place = (index + 0.5) / part.shards
    if part.qps:
        return round(float(np.interp(place, [0, 1], part.qps)))
    qps = [LOWEST_QP - 0.5, 20, 39, HIGHEST_QP + 0.5]
    return round(float(np.interp(place, [0, 0.14, 0.8, 1], qps)))


def stock_loop(codec: str, clip: np.ndarray, qp: int, model: Path) -> np.ndarray:
    library = pelnet_command.module("pelnet-stock-loop")
    frames, sizes = clip.copy(), (len(clip), SIDE, SIDE, encoders.quantizer(qp))
    if library.stock_loop(codec.encode(), bytes(model), frames.ctypes, *sizes) != 0:
        raise SystemExit(f"the loop of {codec} failed")
    return frames


def code(
    part: Part, frames: np.ndarray, qp: int, model: Path | None, random: np.random.Generator
) -> np.ndarray:
    if model is None:
        preset = str(random.choice(["medium"] * 5 + ["veryfast", "slow"]))
        return encoders.code_frames(
            part.encoder, frames, qp, part.length, preset, random.random() < 0.85
        )
    clips, codec = np.split(frames, part.clips), part.encoder.split()[0]
    if codec == "example":
        return np.concatenate([encoders.code_with_filter(clip, qp, model) for clip in clips])
    return np.concatenate([stock_loop(codec, clip, qp, model) for clip in clips])


def training_shard(part: Part, index: int, model: Path | None) -> Shard:
    name, qp = f"{part.encoder}_{part.length}{part.kind}_{index}", shard_qp(part, index)

    def make() -> tuple[np.ndarray, np.ndarray]:
        data, random = sources_of(held_out=False), np.random.default_rng(list(name.encode()))
        if part.length == 1:
            kinds = [
                part.kind or sources.pick(sources.STILL_SHARES, random) for _ in range(part.clips)
            ]
            frames = np.stack([data.still(kind, random) for kind in kinds])
        else:
            kinds = [sources.pick(sources.CLIP_SHARES, random) for _ in range(part.clips)]
            frames = np.concatenate([data.clip(kind, part.length, random) for kind in kinds])
        return frames, code(part, frames, qp, model, random)

    return Shard.cached(name, qp, make)


def validation() -> dict[str, list[Shard]]:
    def shard(title: str, qp: int) -> Shard:
        def make() -> tuple[np.ndarray, np.ndarray]:
            kind, length = VALIDATION[title]
            random = np.random.default_rng([qp, *title.encode()])
            data = sources_of(held_out=True)
            if length == 1:
                frames = np.stack([data.still(kind, random) for _ in range(12)])
            else:
                frames = np.concatenate([data.clip(kind, length, random) for _ in range(4)])
            every = 1 if length == 1 else 3
            return frames[::every], encoders.code_frames("x265", frames, qp, length)[::every]

        return Shard.cached(f"validation_{title}", qp, make)

    return {title: [shard(title, qp) for qp in VALIDATION_QPS] for title in VALIDATION}


class Mix:
    """Every part whose encoder is on the PATH."""

    def __init__(self) -> None:
        if not encoders.available("x265"):
            raise SystemExit("x265 is not on the PATH")
        self.shards: dict[Part, list[Shard]] = {}
        for part in STOCK_PARTS:
            if encoders.available(part.encoder):
                self.add(part, None)
            else:
                print(f"{encoders.PROGRAMS[part.encoder]} is not on the PATH; training without it")

    def add(self, part: Part, model: Path | None) -> None:
        self.shards[part] = [training_shard(part, i, model) for i in range(part.shards)]

    def add_loops(self, model: Path) -> None:
        """Shards are cached, so all models learn from the loops of the first that gets here."""
        for part in LOOP_PARTS:
            self.add(part, model)

    def crops(self, count: int, side: int, random: np.random.Generator) -> list[np.ndarray]:
        """Decoded luma and chroma, original luma and chroma, QP, and the whole frames' errors."""
        parts, shares = list(self.shards), np.array([part.share for part in self.shards])
        luma = np.empty((2, count, 1, side, side), np.uint8)
        chroma = np.empty((2, count, 2, side // 2, side // 2), np.uint8)
        qps, errors = np.empty(count), np.empty((count, 2))
        # Corners keep the 8x8 grid.
        corners = random.integers(0, (SIDE - side) // 8 + 1, (count, 2)) * 8
        for i, choice in enumerate(random.choice(len(parts), count, p=shares / shares.sum())):
            shards, (y, x) = self.shards[parts[choice]], corners[i]
            shard = shards[random.integers(len(shards))]
            frame = random.integers(len(shard.error))
            full, half = split_420(shard.pictures[:, frame])
            luma[:, i] = full[..., y : y + side, x : x + side]
            chroma[:, i] = half[..., y // 2 : (y + side) // 2, x // 2 : (x + side) // 2]
            qps[i], errors[i] = shard.qp, shard.error[frame]
        lone = random.random(count) < LONE_SHARE
        chroma[:, lone], errors[lone, 1] = 128, 0
        return [luma[1], chroma[1], luma[0], chroma[0], qps, errors]
