"""Triplets for the interpolator, aligned by its own motion search: real clips and moving layers."""

import numpy as np
from PIL import Image, ImageFilter

from interpolate.mix import align
from shared import encoders
from shared import scenes as depth_scenes
from shared.common import CACHE, training_files
from shared.pictures import read_clip, to_420

WIDTH, HEIGHT = 320, 192
HELD_OUT = "sam2_cups"


def aligned(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """[picture][row][column], in 64ths of a level from mid-grey."""
    return align(first, second, 1)[0][0, 8:-8, 8:-8].transpose(2, 0, 1)


def moving_layers(photos: list[Image.Image], random: np.random.Generator) -> np.ndarray:
    """Three 4:2:0 frames of cut-outs that shift, turn and zoom in front of a moving background."""
    frames = [Image.new("RGB", (WIDTH, HEIGHT)) for _ in range(3)]
    speed = np.exp(random.uniform(np.log(0.3), np.log(7)))
    for depth in range(random.integers(2, 7)):
        layer = photos[random.integers(len(photos))].convert("RGBA")
        if depth:
            mask = Image.fromarray(depth_scenes.outline(random) * np.uint8(255)).resize(layer.size)
            layer.putalpha(mask.filter(ImageFilter.GaussianBlur(0.7)))
        moving = depth > 0 or random.random() < 0.7
        shift, warp = (
            random.normal(0, speed, 2) * moving,
            random.normal(0, speed / 250, (2, 2)) * moving,
        )
        bend, centre = (
            random.normal(0, speed / 25, 2),
            np.array(layer.size) / 2 + random.uniform(-9, 9, 2),
        )
        for time, frame in enumerate(frames, -1):
            matrix = np.eye(2) + time * warp
            offset = (
                centre + time * shift + time**2 * bend * moving - matrix @ (WIDTH / 2, HEIGHT / 2)
            )
            mapping = tuple(np.column_stack([matrix, offset]).ravel())
            moved = layer.transform(
                frame.size, Image.Transform.AFFINE, mapping, Image.Resampling.BICUBIC
            )
            frame.paste(moved, mask=moved)
    grain = random.uniform(0, 2)
    return np.stack(
        [
            to_420((np.asarray(f) + random.normal(0, grain, (HEIGHT, WIDTH, 1))).clip(0, 255))
            for f in frames
        ]
    )


def build(validation: bool) -> np.ndarray:
    random, triplets = np.random.default_rng(0), []

    def add(frames: np.ndarray, qp: int, steps: list[tuple[int, int]]) -> None:
        inputs = encoders.code_frames("x265", frames, qp, 250, "veryfast") if qp else frames
        for middle, gap in steps:
            pair = aligned(inputs[middle - gap, :HEIGHT], inputs[middle + gap, :HEIGHT])
            triplets.append(
                np.concatenate([pair, (frames[middle, None, :HEIGHT].astype(np.int16) - 128) * 64])
            )

    for path in training_files("video", "*.mp4"):
        if (path.stem == HELD_OUT) == validation:
            whole, large = read_clip(path, WIDTH, HEIGHT), read_clip(path, 480, 272)
            for rgb in (whole, large[:, 40 : 40 + HEIGHT, 80 : 80 + WIDTH]):
                frames = np.stack([to_420(frame) for frame in rgb])
                for start, qp in enumerate((0, int(random.integers(22, 38)))):
                    add(
                        frames,
                        qp,
                        [(i, 1 + (i % 3 == 0)) for i in range(2 + start, len(frames) - 2, 2)],
                    )
    if not validation:
        photos = [Image.open(path).convert("RGB") for path in training_files("photos", "*.jpg")]
        for qp in (0, 0, 0, 0, 24, 28, 32, 36):
            frames = np.concatenate([moving_layers(photos, random) for _ in range(40)])
            add(frames, qp, [(i, 1) for i in range(1, len(frames), 3)])
    return np.stack(triplets)


def load(validation: bool) -> np.ndarray:
    """[triplet][first aligned, second aligned, true middle][row][column]."""
    path = CACHE / f"interpolate_{'validation' if validation else 'training'}.npy"
    if not path.exists():
        np.save(path, build(validation))
    triplets: np.ndarray = np.load(path)
    return triplets
