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
