"""RGB crops for the image codecs."""

import io

import numpy as np
from PIL import Image

from shared.common import CACHE, training_files
from shared.pictures import random_crop

SIDE = 256
JPEG2000_RATIO = 48  # half a bit a pixel


def jpeg2000_decode(rgb: np.ndarray) -> np.ndarray:
    file = io.BytesIO()
    options = {"quality_layers": [JPEG2000_RATIO], "irreversible": True, "mct": 1, "no_jp2": True}
    Image.fromarray(rgb).save(file, "JPEG2000", **options)
    return np.asarray(Image.open(file))


def load(residual: bool) -> tuple[np.ndarray, np.ndarray]:
    """Training and held-out crops, [crop][row][column][RGB, then the RGB of a JPEG 2000 decode]."""
    path = CACHE / "image_crops.npz"
    if not path.exists():
        random = np.random.default_rng(0)
        photos = [Image.open(file).convert("RGB") for file in training_files("photos", "*.jpg")]
        held_out = [random_crop(photo, SIDE, random) for photo in photos[::20]]
        del photos[::20]
        crops = [random_crop(photo, SIDE, random) for _ in range(5) for photo in photos]
        np.savez(path, training=np.stack(crops), validation=np.stack(held_out))
    if residual:
        plain, path = np.load(path), CACHE / "image_residual_crops.npz"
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
