"""Rendered depth: overlapping flat and curved objects, as a sensor or a stereo rig sees them."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

SIDE = 320


def outline(random: np.random.Generator) -> np.ndarray:
    """The mask of a box, polygon or blob."""
    size = np.exp(random.uniform(np.log(3), np.log(160), 2))
    kind = random.integers(3)
    if kind == 0:
        points = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) + random.normal(0, 0.04, (4, 2))
        turn = random.normal(0, random.choice([0.03, 0.15, 1]))
    else:
        count = int(random.integers(3, 8)) if kind == 1 else 90
        angle = np.sort(random.uniform(0, 6.283, count)) if kind == 1 else np.arange(90) * 0.0698
        waves = [
            random.normal(0, 0.2 / k) * np.cos(k * angle + random.uniform(0, 7))
            for k in range(2, 8)
        ]
        points = (1 + np.sum(waves, 0) * random.random())[:, None] * np.stack(
            [np.cos(angle), np.sin(angle)], 1
        )
        size, turn = (size + size.mean()) / 2, random.uniform(0, 7)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    mask = Image.new("1", (SIDE, SIDE))
    ImageDraw.Draw(mask).polygon(
        (points * size @ rotation + random.uniform(0, SIDE, 2)).ravel().tolist(), 1
    )
    return np.asarray(mask)


def disparity(random: np.random.Generator) -> np.ndarray:
    """Inverse depth in about 30..250."""
    y, x = np.mgrid[:SIDE, :SIDE].astype(np.float32)
    scene = (
        random.uniform(50, 80)
        + random.normal(0, 0.04) * (x - 160)
        + random.normal(0.04, 0.04) * (y - 160)
    )
    for _ in range(random.integers(8, 30)):
        mask = outline(random)
        if not mask.any():
            continue
        u, v = x[mask] - x[mask].mean(), y[mask] - y[mask].mean()
        surface = random.uniform(60, 210) + random.normal(0, 0.1) * u + random.normal(0, 0.1) * v
        for w in (u, v):
            surface -= (
                random.choice([0, 0, random.uniform(0, 12)]) * (w / (np.abs(w).max() + 1)) ** 2
            )
        scene[mask] = np.maximum(scene[mask], surface)
    return scene.clip(30, 250)


def noise(random: np.random.Generator, grain: float) -> np.ndarray:
    field = ndimage.gaussian_filter(random.normal(0, 1, (SIDE, SIDE)).astype(np.float32), grain)
    return field / field.std()


def stereo_scene(random: np.random.Generator) -> np.ndarray:
    """8 bits, with unknown samples in the shadows beside some edges."""
    scene = disparity(random)
    shadow = np.roll(scene, -random.integers(1, 7), 1) - scene > 15
    return (
        np.where(shadow & (noise(random, 12) > random.uniform(-1, 2)), 0, scene)
        .round()
        .astype(np.uint16)
    )


def sensor_scene(random: np.random.Generator) -> np.ndarray:
    """Millimetres, with ragged edges that are often smeared, as hole filling leaves them."""
    rough = random.uniform(0, 1.2)
    at = np.mgrid[:SIDE, :SIDE] + rough * np.stack(
        [noise(random, random.uniform(1, 4)) for _ in "yx"]
    )
    scene = ndimage.map_coordinates(disparity(random), at, order=0, mode="nearest")
    depth = 250000 / (scene + noise(random, 2) * random.uniform(0.05, 0.3))
    if random.random() < 0.75:
        share = (noise(random, 10) * 0.5 + random.uniform(0, 1)).clip(0, 1)
        narrow, wide = (
            ndimage.gaussian_filter(depth, random.uniform(*r)) for r in ((0, 0.8), (1, 3))
        )
        depth = narrow + share * (wide - narrow)
    return depth.round().astype(np.uint16)
