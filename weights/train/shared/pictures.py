"""Reads training photos and clips as arrays, and converts them to 4:2:0."""

from pathlib import Path

import numpy as np
from PIL import Image

from pelnet import command

# This is BT.601 in limited range, for R, G and B from 0 to 1.
TO_YCBCR = np.array([[65.481, 128.553, 24.966], [-37.797, -74.203, 112.0], [112, -93.786, -18.214]])
YCBCR_OFFSETS = [16, 128, 128]
TRANSPOSED_SHARE = 0.3  # of the random crops


def to_420(rgb: np.ndarray, full_range: bool = False) -> np.ndarray:
    """Converts 8-bit RGB to [height * 3 / 2][width]: the rows of luma, then Cb, then Cr."""
    height, width = rgb.shape[:2]
    matrix = (TO_YCBCR.T / 255).astype(np.float32)
    ycc = rgb.astype(np.float32) @ matrix + np.array(YCBCR_OFFSETS, np.float32)
    if full_range:
        stretched = (ycc - YCBCR_OFFSETS) * [255 / 219, 255 / 224, 255 / 224]
        ycc = (stretched + [0, 128, 128]).clip(0, 255)
    # Each chroma sample is the mean of 2x2.
    chroma = ycc[..., 1:].reshape(height // 2, 2, width // 2, 2, 2).mean((1, 3)).transpose(2, 0, 1)
    return np.concatenate([ycc[..., 0], chroma.reshape(-1, width)]).round().astype(np.uint8)


def split_420(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns luma [frame][1][height][width] and chroma [frame][2][height / 2][width / 2]."""
    count, rows, width = frames.shape
    height = rows * 2 // 3
    return frames[:, None, :height], frames[:, height:].reshape(count, 2, height // 2, width // 2)


def read_clip(path: Path, width: int, height: int, every: int = 1) -> np.ndarray:
    """Returns every `every`th frame in RGB, scaled to cover the size and cropped to it."""
    scale = f"scale={width}:{height}:force_original_aspect_ratio=increase:flags=lanczos"
    chain = f"select=not(mod(n\\,{every})),{scale},crop={width}:{height}"
    output = ["-fps_mode", "passthrough", "-pix_fmt", "rgb24", "-f", "rawvideo", "-"]
    raw = command.run("ffmpeg", "-v", "error", "-threads", 1, "-i", path, "-vf", chain, *output)
    return np.frombuffer(raw, np.uint8).reshape(-1, height, width, 3)


def random_crop(photo: Image.Image, side: int, random: np.random.Generator) -> np.ndarray:
    """Returns a square of RGB in a random orientation.

    A third of the squares are rescaled, which also blurs the photo's own JPEG grid.
    """
    shortest = min(photo.size)
    span = min(shortest, int(side * random.choice([1, 1, random.uniform(0.8, 2)])))
    x, y = (int(random.integers(0, length - span + 1)) for length in photo.size)
    crop = photo.crop((x, y, x + span, y + span)).resize((side, side), Image.Resampling.LANCZOS)
    rgb = np.asarray(crop.convert("RGB"))
    rgb = rgb[:: random.choice([1, -1]), :: random.choice([1, -1])]
    return rgb.transpose(1, 0, 2) if random.random() < TRANSPOSED_SHARE else rgb
