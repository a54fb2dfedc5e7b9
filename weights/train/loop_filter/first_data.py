"""Pairs of original and decoded pictures for the filters."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from depth_intra import data as depth_data
from shared import encoders
from shared.common import CACHE, training_files
from shared.pictures import random_crop, read_clip, split_420, to_420

SIDE = 256
QPS = range(19, 44, 2)
PICTURES_A_QP = {"x265": 200, "x264": 16, "vvenc": 16}


@dataclass
class Pairs:
    """Each picture array is [frame][height * 3 / 2][width]."""

    original: np.ndarray
    decoded: np.ndarray
    qp: np.ndarray

    def crops(self, count: int, side: int, random: np.random.Generator) -> list[np.ndarray]:
        """Decoded luma and chroma, original luma and chroma, and QP. Crops keep the block grid."""
        frames = random.integers(0, len(self.qp), count)
        corners = random.integers(0, (self.original.shape[2] - side) // 8 + 1, (count, 2)) * 8
        result = []
        for planes in (*split_420(self.decoded), *split_420(self.original)):
            shift = 0 if planes.shape[1] == 1 else 1
            n = side >> shift
            spots = zip(frames, corners >> shift, strict=True)
            result.append(np.stack([planes[f, :, y : y + n, x : x + n] for f, (y, x) in spots]))
        return [*result, self.qp[frames]]


def build(
    sources: list[Image.Image], counts: dict[str, int], qps: range, random: np.random.Generator
) -> dict[str, np.ndarray]:
    original, decoded, labels = [], [], []
    for encoder, count in counts.items():
        for qp in qps:
            picks = random.choice(len(sources), count, replace=count > len(sources))
            crops = [random_crop(sources[i], SIDE, random) for i in picks]
            # Film and sensors leave grain that web photos have lost.
            grain = [
                random.normal(0, random.choice([0, 0, 0, 1.5]), (SIDE, SIDE, 1)) for _ in crops
            ]
            frames = np.stack(
                [to_420((c + g).clip(0, 255)) for c, g in zip(crops, grain, strict=True)]
            )
            original.append(frames)
            decoded.append(encoders.code_frames(encoder, frames, qp))
            labels += [qp] * count
    return {
        "original": np.concatenate(original),
        "decoded": np.concatenate(decoded),
        "qp": np.array(labels),
    }


def load() -> tuple[Pairs, Pairs]:
    """Training pairs from each encoder on the PATH, and x265 pairs of held-out photos."""
    counts = {name: n for name, n in PICTURES_A_QP.items() if encoders.available(name)}
    if "x265" not in counts:
        raise SystemExit("x265 is not on the PATH")
    paths = {name: CACHE / f"filter_{name}.npz" for name in [*counts, "validation"]}
    missing = [name for name, path in paths.items() if not path.exists()]
    if missing:
        photos = [Image.open(path).convert("RGB") for path in training_files("photos", "*.jpg")]
        held_out = photos[::20]
        del photos[::20]
        for clip in training_files("video", "*.mp4"):
            photos += [Image.fromarray(frame) for frame in read_clip(clip, 448, 288, 12)[:4]]
        for name in missing:
            random = np.random.default_rng(list(name.encode()))
            if name == "validation":
                arrays = build(held_out, {"x265": len(held_out)}, range(22, 38, 5), random)
            else:
                arrays = build(photos, {name: counts[name]}, QPS, random)
            np.savez(
                paths[name], original=arrays["original"], decoded=arrays["decoded"], qp=arrays["qp"]
            )
    parts = [np.load(paths[name]) for name in counts]
    joined = (
        np.concatenate([part[key] for part in parts]) for key in ("original", "decoded", "qp")
    )
    return Pairs(*joined), Pairs(**np.load(paths["validation"]))


def load_depth() -> tuple[Pairs, Pairs]:
    """Training and held-out depth maps through the example codec, with grey chroma."""

    def pairs(validation: bool) -> Pairs:
        frames = [frame for frame in depth_data.load_frames(validation) if frame.qp]
        side, grey = 320, np.full((160, 320), 128)
        corners = [
            (
                f,
                (f.original.shape[0] - side) // 8 * 8 * k,
                (f.original.shape[1] - side) // 8 * 8 * k,
            )
            for f in frames
            for k in (0, 1)
        ]
        original, decoded = (
            np.stack(
                [
                    np.concatenate([getattr(f, part)[y : y + side, x : x + side], grey])
                    for f, y, x in corners
                ]
            ).astype(np.uint8)
            for part in ("original", "decoded")
        )
        return Pairs(original, decoded, np.array([f.qp for f, _, _ in corners]))

    return pairs(False), pairs(True)
