"""Rendered depth: overlapping flat and curved objects, as a sensor or a stereo rig sees them."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

SIDE = 320


def outline(random: np.random.Generator) -> np.ndarray:
    """Returns the mask of a box, a polygon or a smooth blob."""
    size = np.exp(random.uniform(np.log(3), np.log(160), 2))
    kind = random.choice(["box", "polygon", "blob"])
    if kind == "box":
        points = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) + random.normal(0, 0.04, (4, 2))
        turn = random.normal(0, random.choice([0.03, 0.15, 1]))
    else:
        angle: np.ndarray
        if kind == "polygon":
            corners = int(random.integers(3, 8))
            angle = np.sort(random.uniform(0, 6.283, corners))
        else:
            angle = np.arange(90) * 0.0698  # These are even steps of about 4 degrees.
        waves = [
            random.normal(0, 0.2 / k) * np.cos(k * angle + random.uniform(0, 7))
            for k in range(2, 8)
        ]
        radius = 1 + np.sum(waves, 0) * random.random()
        points = radius[:, None] * np.stack([np.cos(angle), np.sin(angle)], 1)
        size = (size + size.mean()) / 2
        turn = random.uniform(0, 7)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    mask = Image.new("1", (SIDE, SIDE))
    placed = points * size @ rotation + random.uniform(0, SIDE, 2)
    ImageDraw.Draw(mask).polygon(placed.ravel().tolist(), fill=1)
    return np.asarray(mask)


def disparity(random: np.random.Generator) -> np.ndarray:
    """Returns inverse depth, from 30 to 250, of objects in front of a slanted background."""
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
        for offset in (u, v):
            bulge = random.choice([0, 0, random.uniform(0, 12)])
            surface -= bulge * (offset / (np.abs(offset).max() + 1)) ** 2
        scene[mask] = np.maximum(scene[mask], surface)
    return scene.clip(30, 250)


def noise(random: np.random.Generator, grain: float) -> np.ndarray:
    """Returns noise of unit variance, smoothed by a Gaussian whose sigma is `grain`."""
    field = ndimage.gaussian_filter(random.normal(0, 1, (SIDE, SIDE)).astype(np.float32), grain)
    return field / field.std()


def stereo_scene(random: np.random.Generator) -> np.ndarray:
    """Returns 8-bit disparity. Some samples that a nearer object occludes are unknown, and 0."""
    scene = disparity(random)
    shadow = np.roll(scene, -random.integers(1, 7), 1) - scene > 15
    unknown = shadow & (noise(random, 12) > random.uniform(-1, 2))
    return np.where(unknown, 0, scene).round().astype(np.uint16)


def sensor_scene(random: np.random.Generator) -> np.ndarray:
    """Returns depth in millimetres. Edges are ragged, and often smeared as by hole filling."""
    rough = random.uniform(0, 1.2)
    displacement = np.stack([noise(random, random.uniform(1, 4)) for _ in "yx"])
    at = np.mgrid[:SIDE, :SIDE] + rough * displacement
    scene = ndimage.map_coordinates(disparity(random), at, order=0, mode="nearest")
    depth = 250000 / (scene + noise(random, 2) * random.uniform(0.05, 0.3))
    if random.random() < 0.75:
        share = (noise(random, 10) * 0.5 + random.uniform(0, 1)).clip(0, 1)
        narrow, wide = (
            ndimage.gaussian_filter(depth, random.uniform(*r)) for r in ((0, 0.8), (1, 3))
        )
        depth = narrow + share * (wide - narrow)
    return depth.round().astype(np.uint16)
