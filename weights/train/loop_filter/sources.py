"""What the second generation's encoders are given: stills and short clips of every kind."""

import io
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from shared import drawn
from shared.common import training_files
from shared.pictures import random_crop, read_clip, to_420

SIDE = 192
HELD_OUT_EVERY = 14
STILL_SHARES = {"lossless": 0.22, "photo": 0.27, "frame": 0.05, "jpeg": 0.17, "screen": 0.16}
STILL_SHARES["drawn"] = 1 - sum(STILL_SHARES.values())
CLIP_SHARES = {"filmed": 0.52, "lossless": 0.14, "photo": 0.18, "screen": 0.1, "drawn": 0.06}


def pick(shares: dict[str, float], random: np.random.Generator) -> str:
    return str(random.choice(list(shares), p=list(shares.values())))


def through_jpeg(rgb: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Mostly on the coder's grid, as an uncropped photo is."""
    shift, file = random.integers(0, 8, 2) * (random.random() < 0.12), io.BytesIO()
    padded = np.pad(rgb, ((shift[0], 0), (shift[1], 0), (0, 0)), "reflect")
    quality = int(random.triangular(45, 78, 96))
    Image.fromarray(padded).save(
        file, "JPEG", quality=quality, subsampling=random.choice([0, 2, 2]).item()
    )
    return np.asarray(Image.open(file))[shift[0] :, shift[1] :]


def with_grain(frames: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Film and sensors leave grain that web photos and coded clips have lost."""
    noise = random.standard_normal((*frames.shape[:3], random.choice([1, 1, 3])), np.float32)
    size = random.uniform(0.2, 0.8)
    noise = ndimage.gaussian_filter(noise, (0, size, size, 0))
    noise *= np.exp(random.uniform(np.log(0.7), np.log(5))) / noise.std()
    return np.asarray((frames + noise).clip(0, 255))


class Sources:
    """The training data, or with `held_out` the part of it that is kept for validation."""

    def __init__(self, held_out: bool) -> None:
        def files(folder: str, pattern: str) -> list[Path]:
            found = enumerate(training_files(folder, pattern))
            return [path for i, path in found if (i % HELD_OUT_EVERY == 3) == held_out]

        def pictures(folder: str, pattern: str) -> list[Image.Image]:
            return [Image.open(path).convert("RGB") for path in files(folder, pattern)]

        self.pictures = {
            "lossless": pictures("photos", "*.png"),
            "photo": pictures("photos", "*.jpg"),
            "screen": pictures("screen", "*.png"),
        }
        self.clips = [read_clip(path, 480, 270) for path in files("video", "*.mp4")]

    def any_picture(self, kind: str, random: np.random.Generator) -> Image.Image:
        if kind == "drawn":
            return drawn.picture(SIDE + 64, random)
        if kind == "frame":
            clip = self.clips[random.integers(len(self.clips))]
            return Image.fromarray(clip[random.integers(len(clip))])
        return self.pictures[kind][random.integers(len(self.pictures[kind]))]

    def still(self, kind: str, random: np.random.Generator) -> np.ndarray:
        """One frame of 4:2:0."""
        of = str(random.choice(["lossless", "photo"])) if kind == "jpeg" else kind
        picture = self.any_picture(of, random)
        if kind in ("screen", "drawn"):  # rescaling would soften the very edges that matter
            left, top = (int(random.integers(length - SIDE + 1)) for length in picture.size)
            rgb = np.asarray(picture.crop((left, top, left + SIDE, top + SIDE)))
            rgb = 255 - rgb if random.random() < 0.25 else rgb
        else:
            rgb = random_crop(picture, SIDE, random)
            if random.random() < 0.2:
                rgb = with_grain(rgb[None], random)[0].round().astype(np.uint8)
        if random.random() < 0.25:
            rgb = rgb[..., random.permutation(3)]
        if kind == "jpeg":
            rgb = through_jpeg(rgb, random)
        return to_420(rgb, full_range=random.random() < 0.15)

    def clip(self, kind: str, length: int, random: np.random.Generator) -> np.ndarray:
        """Frames of 4:2:0: filmed, or a still that is panned or scrolled."""
        synthetic = kind in ("screen", "drawn")
        if kind == "filmed":
            clip = self.clips[random.integers(len(self.clips))][:: random.choice([1, 1, -1, 2])]
            start = random.integers(len(clip) - length + 1)
            pictures = [Image.fromarray(frame) for frame in clip[start : start + length]]
            travel = np.zeros(2)
        else:
            pictures = [self.any_picture(kind, random)] * length
            travel = random.normal(0, random.choice([0.1, 0.6, 2]), 2) * (length - 1)
        size = np.array(pictures[0].size)
        span = SIDE if synthetic else random.uniform(SIDE, min(size.min(), 2 * SIDE))
        first = random.uniform(0, size - span)
        frames = []
        for picture, corner in zip(
            pictures, np.linspace(first, first + travel, length), strict=True
        ):
            left, top = (corner.round() if synthetic else corner).clip(
                0, size - span - 1e-3 * (not synthetic)
            )
            box = (left, top, left + span, top + span)
            frames.append(np.asarray(picture.resize((SIDE, SIDE), Image.Resampling.LANCZOS, box)))
        rgb = np.stack(frames)[:, :, :: 1 if synthetic else random.choice([1, -1])]
        if not synthetic and random.random() < 0.4:
            rgb = with_grain(rgb, random)
        return np.stack([to_420(frame) for frame in rgb])
