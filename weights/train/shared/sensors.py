"""Rendered scenes as depth cameras would measure them, in millimetres."""

import numpy as np
from scipy import ndimage

from shared.scenes import SIDE, disparity, noise


def ragged(scene: np.ndarray, random: np.random.Generator, most: float) -> np.ndarray:
    """Displaces the samples by smooth noise, which makes edges ragged."""
    moves = np.stack([noise(random, random.uniform(0.8, 4)) for _ in "yx"])
    at = np.mgrid[:SIDE, :SIDE] + random.uniform(0.2, most) * moves
    return ndimage.map_coordinates(scene, at, order=0, mode="nearest")


def holes(scene: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Returns the missing samples: the projector's shadows, gaps at edges, and dark surfaces."""
    shadow = np.zeros(scene.shape, bool)
    for shift in range(1, random.integers(2, 12)):
        shadow |= np.roll(scene, -shift, 1) - scene > 8 * shift
    edges = ndimage.morphological_gradient(scene, 3) > 10
    gaps = edges & (noise(random, 3) > random.uniform(-0.5, 2))
    dark = noise(random, random.uniform(2, 14)) > random.uniform(1.6, 3.5)
    return shadow | gaps | dark


def structured_light(scene: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Adds noise to the disparity and quantises it. So the steps of depth grow with distance."""
    step = random.uniform(0.5, 1.2)
    error = noise(random, random.uniform(0.7, 2.5)) * random.uniform(0.15, 0.6)
    return (scene / step + error).round() * step


def active_stereo(scene: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Adds spatially correlated noise, as matching over windows does."""
    return scene + noise(random, random.uniform(2, 7)) * random.uniform(0.2, 1.5)


def time_of_flight(scene: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Adds fine noise, and blurs edges so that some samples lie between two surfaces."""
    error = noise(random, random.uniform(0.3, 1)) * random.uniform(0.001, 0.005)
    return ndimage.gaussian_filter(scene, random.uniform(0, 0.7)) * (1 + error)


def completed(depth: np.ndarray, missing: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Fills holes from the nearest sample, and smooths the rest a little, as data sets do."""
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    filled = depth[tuple(nearest)]
    share = ndimage.gaussian_filter(missing.astype(np.float32), 1)
    narrow, wide = (
        ndimage.gaussian_filter(filled, random.uniform(*reach)) for reach in ((0, 1.2), (1, 3))
    )
    return narrow + share * (wide - narrow)


def frame(random: np.random.Generator) -> np.ndarray:
    """Returns a scene as one of the three kinds of camera measures it. A 0 is a hole."""
    scene = ragged(disparity(random), random, 1.3)
    cameras = (structured_light, structured_light, active_stereo, time_of_flight)
    depth = random.uniform(1e5, 2.5e5) / cameras[random.integers(len(cameras))](scene, random)
    missing = holes(scene, random)
    if random.random() < 0.35:
        return completed(depth, missing, random)
    return np.where(missing, 0, depth)


def precise_frame(random: np.random.Generator) -> np.ndarray:
    """Returns smooth surfaces, often steep, with a few millimetres of independent noise."""
    scene = disparity(random)
    depth = random.uniform(1e5, 2.5e5) / scene + random.uniform(0, 400) * noise(random, 25)
    depth += random.normal(0, random.uniform(1, 5), depth.shape)
    return np.where(holes(scene, random), 0, depth.clip(1))


# Released models were trained on what the functions above draw, so those must not change, and must
# not call the ones below.


def reprojected(depth: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Returns a map of millimetres as a second camera beside the first sees it. A 0 is a hole.

    The second camera is slightly turned, so a quantised depth drifts across the picture. It has
    another focal length, so rows and columns are repeated or dropped, or leave cracks.
    """
    height, width = depth.shape
    rows, columns = np.nonzero(depth)
    focal_length = random.uniform(350, 900)
    x, y = columns - width / 2, rows - height / 2
    turn = random.normal(0, random.choice([0.002, 0.005, 0.015]), 3)
    tilt = (turn[0] * x + turn[1] * y) / focal_length
    z = np.maximum(depth[rows, columns] * (1 + tilt) + random.normal(0, 5), 1)
    zoom = random.choice([random.uniform(0.85, 1), random.uniform(1, 1.6), random.uniform(1, 2.2)])
    distortion = 1 + random.normal(0, 0.05) * (x * x + y * y) / focal_length**2
    parallax = random.choice([-1, 1]) * random.uniform(10, 55) * focal_length / z
    u = zoom * (distortion * x - turn[2] * y + parallax) + width / 2
    v = zoom * (distortion * y + turn[2] * x) + height / 2

    # Most drivers draw each sample as a square that is just large enough, or a little larger. The
    # others draw a point. Where two overlap, the nearer is seen.
    size = random.choice([1, zoom, zoom + 0.1, zoom + 1], p=[0.15, 0.25, 0.3, 0.3])
    if zoom < 1:
        size = random.choice([1, size], p=[0.7, 0.3])
    left, top = np.ceil(u).astype(int), np.ceil(v).astype(int)
    nearest = np.full(height * width, np.inf)
    for down, right in np.ndindex(int(np.ceil(size)), int(np.ceil(size))):
        column, row = left + right, top + down
        covered = (column < u + size) & (row < v + size)
        covered &= (column >= 0) & (column < width) & (row >= 0) & (row < height)
        np.minimum.at(nearest, (row * width + column)[covered], z[covered])
    return np.where(np.isfinite(nearest), nearest, 0).reshape(height, width)


def lidar(depth: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Returns the few samples of a map that a lidar measures, with its noise. The rest are holes.

    A spinning lidar draws lines, which the projection bends. Others scatter their points.
    """
    height, width = depth.shape
    measured = np.zeros(depth.shape, bool)
    if random.random() < 0.2:
        measured = random.random(depth.shape) < random.uniform(0.01, 0.2)
    else:
        spacing = random.choice([float(random.integers(2, 9)), random.uniform(2, 9)])
        x = np.arange(0, width, random.choice([1, random.uniform(1, 4)]))
        bend = random.choice([0, 1]) * random.uniform(0, 0.3) * (x / width - 0.5) ** 2
        roll = random.choice([0, random.normal(0, 0.02)])
        for line in np.arange(random.uniform(0, height / 4), height, spacing):
            y = (line + bend * (line - height / 4) + roll * x).astype(int)
            returned = (y >= 0) & (y < height) & (random.random(len(x)) > line % 0.05)
            measured[y[returned], x[returned].astype(int)] = True
        measured &= random.random(depth.shape) < random.choice([1, random.uniform(0.3, 1)])
    noisy = depth + random.normal(0, np.exp(random.uniform(0, 3.2)), depth.shape)
    return np.where(measured & (depth > 0), noisy.clip(1), 0)
