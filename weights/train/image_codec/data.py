"""RGB crops for the image codecs."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from shared import drawn
from shared.common import CACHE, training_files
from shared.pictures import random_crop

SIDE = 256
JPEG2000_RATIO = 48  # half a bit a pixel


def jpeg2000_decode(rgb: np.ndarray) -> np.ndarray:
    file = io.BytesIO()
    options = {"quality_layers": [JPEG2000_RATIO], "irreversible": True, "mct": 1, "no_jp2": True}
    Image.fromarray(rgb).save(file, "JPEG2000", **options)
    return np.asarray(Image.open(file))


def first_crops(random: np.random.Generator) -> tuple[list[np.ndarray], list[np.ndarray]]:
    photos = [Image.open(file).convert("RGB") for file in training_files("photos", "*.jpg")]
    held_out = [random_crop(photo, SIDE, random) for photo in photos[::20]]
    del photos[::20]
    return [random_crop(photo, SIDE, random) for _ in range(5) for photo in photos], held_out


def mixed_crops(random: np.random.Generator) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """With lossless photos at their own scale, which keep their grain, and a tenth of screens."""

    def unscaled(path: Path, count: int) -> list[np.ndarray]:
        rgb = np.asarray(Image.open(path).convert("RGB"))
        rgb = np.pad(rgb, [(0, max(SIDE - n, 0)) for n in rgb.shape[:2]] + [(0, 0)], "reflect")
        corners = random.integers(0, np.array(rgb.shape[:2]) - SIDE + 1, (count, 2))
        return [rgb[y : y + SIDE, x : x + SIDE] for y, x in corners]

    crops, held_out = first_crops(random)
    for index, path in enumerate(training_files("photos", "*.png")):
        if index % 10 == 0:
            held_out += unscaled(path, 1)
        else:
            crops += unscaled(path, 14)
    for path in training_files("screen", "*.*g"):
        crops += unscaled(path, 2)
    crops += [np.asarray(drawn.picture(SIDE, random).convert("RGB")) for _ in range(80)]
    return crops, held_out


def load(residual: bool, mixed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Training and held-out crops, [crop][row][column][RGB, then the RGB of a JPEG 2000 decode]."""
    name = "image_mixed" if mixed else "image"
    path = CACHE / f"{name}_crops.npz"
    if not path.exists():
        crops, held_out = (mixed_crops if mixed else first_crops)(np.random.default_rng(0))
        np.savez(path, training=np.stack(crops), validation=np.stack(held_out))
    if residual:
        plain, path = np.load(path), CACHE / f"{name}_residual_crops.npz"
        if not path.exists():
            training, validation = (
                np.stack([np.dstack([crop, jpeg2000_decode(crop)]) for crop in plain[part]])
                for part in ("training", "validation")
            )
            np.savez(path, training=training, validation=validation)
    arrays = np.load(path)
    return arrays["training"], arrays["validation"]


def draw(crops: np.ndarray, count: int, side: int, random: np.random.Generator) -> np.ndarray:
    parts = []
    for index in random.integers(0, len(crops), count):
        y, x = random.integers(0, SIDE - side + 1, 2)
        part = crops[index, y : y + side, x : x + side]
        part = part[:: random.choice([1, -1]), :: random.choice([1, -1])]
        if random.random() < 0.03:  # as the tool presents a grey picture
            part = part[..., 1::3].repeat(3, 2)
        parts.append(part)
    return np.stack(parts)
