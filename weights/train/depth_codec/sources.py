"""The maps that the depth codec learns from, and those on which it is validated.

Training uses only rendered maps, and real ones under a licence that clearly allows it.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from depth_codec.host import Bound
from shared import scenes, sensors
from shared.common import log_uniform, training_files
from shared.scenes import SIDE, noise

Draw = Callable[[np.random.Generator], np.ndarray]

HELD_OUT = "lingbot_ex5_0.png"
TUM_UNITS_A_MILLIMETRE = 5


@cache
def read(path: Path) -> np.ndarray:
    return np.array(Image.open(path))


def crop(folder: str, pattern: str, random: np.random.Generator) -> np.ndarray:
    """Returns a part of a real map. It is mostly upright, since noise has a direction."""
    paths = [path for path in training_files(folder, pattern) if path.name != HELD_OUT]
    whole = read(paths[random.integers(len(paths))])
    top, left = (random.integers(max(side - SIDE, 0) + 1) for side in whole.shape)
    part = whole[top : top + SIDE, left : left + SIDE].astype(np.float64)
    part = part[:: random.choice([1, -1], p=[0.8, 0.2]), :: random.choice([1, -1], p=[0.7, 0.3])]
    return part.T if random.random() < 0.1 else part


def kinect(random: np.random.Generator) -> np.ndarray:
    """Returns real structured light. Scaling it gives the spacing of other distances."""
    depth = crop("depth", "tum_*.png", random) / TUM_UNITS_A_MILLIMETRE
    return depth * random.choice([1, log_uniform(random, 0.6, 4)])


def real_stereo(random: np.random.Generator) -> np.ndarray:
    """Returns real active stereo. Scaling it down gives the finer spacing of a nearer scene."""
    depth = crop("depth", "lingbot_*.png", random)
    return depth * random.choice([1, log_uniform(random, 0.15, 1)])


def true_disparity(random: np.random.Generator) -> np.ndarray:
    """Returns a rendered scene, in which many surfaces are steep and some are rounded."""
    scene = scenes.disparity(random) + random.uniform(0, 3) * noise(random, 20)
    return sensors.ragged(scene.clip(20), random, 1.3)


def with_holes(depth: np.ndarray, scene: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.where(sensors.holes(scene, random), 0, depth.clip(1))


def rendered_stereo(random: np.random.Generator) -> np.ndarray:
    """Returns active stereo whose disparity has a few fractional bits."""
    scene = true_disparity(random)
    blurred = ndimage.gaussian_filter(scene, random.choice([0, random.uniform(0.5, 2)]))
    measured = scene + (sensors.active_stereo(blurred, random) - scene) * random.uniform(0.3, 1)
    measured += log_uniform(random, 0.01, 0.15) * noise(random, random.uniform(0.7, 2))
    step = log_uniform(random, 0.04, 0.5)
    depth = log_uniform(random, 4e4, 3e5) / ((measured / step).round().clip(1) * step)
    return with_holes(depth, scene, random)


def time_of_flight(random: np.random.Generator) -> np.ndarray:
    """Returns noise that grows with distance, and varies with how much light a surface returns."""
    scene = true_disparity(random)
    depth = log_uniform(random, 1e5, 4e5) / scene
    depth = ndimage.gaussian_filter(depth, random.choice([0, random.uniform(0.3, 0.8)]))
    spread = log_uniform(random, 0.7, 7) * (depth / depth.mean()) ** random.uniform(0, 2)
    spread *= np.exp(random.uniform(0, 0.5) * noise(random, 12))
    depth += spread * noise(random, random.uniform(0.2, 0.9))
    return with_holes(depth, scene, random)


def resized(depth: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Enlarges a map by repeating samples, or by interpolating between those that are no holes."""
    zoom = random.choice([2, random.uniform(1.05, 2)], p=[0.2, 0.8])
    at = np.indices(depth.shape) / zoom + 0.01
    nearest = ndimage.map_coordinates(depth, at, order=0)
    if random.random() < 0.5:
        return nearest
    beside_hole = ndimage.map_coordinates((depth == 0).astype(float), at, order=1) > 0
    return np.where(beside_hole, nearest, ndimage.map_coordinates(depth, at, order=1))


def filled(depth: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return sensors.completed(depth, depth == 0, random)


def processed(camera: Draw, reprojected_share: float) -> Draw:
    """Returns a camera whose maps are at times reprojected, resized or filled, as drivers do."""

    def draw(random: np.random.Generator) -> np.ndarray:
        depth = camera(random)
        depth = np.where(depth > 0, depth.round().clip(1), 0)
        if random.random() < reprojected_share:
            depth = sensors.reprojected(depth, random)
        elif random.random() < 0.25:
            depth = resized(depth, random)
        if random.random() < 0.12 and depth.any():
            depth = filled(depth, random)
        return depth * random.choice([1, 4, 5, 10], p=[0.7, 0.05, 0.2, 0.05])

    return draw


def lidar(random: np.random.Generator) -> np.ndarray:
    return sensors.lidar(log_uniform(random, 1e5, 1.5e6) / scenes.disparity(random), random)


def synthetic(random: np.random.Generator) -> np.ndarray:
    """Returns depth without noise, as a simulator gives it."""
    return log_uniform(random, 5e4, 1.5e6) / scenes.disparity(random)


SOURCES: dict[str, tuple[float, Draw]] = {
    "structured light": (0.27, processed(kinect, 0.65)),
    "active stereo": (0.2, processed(real_stereo, 0.25)),
    "rendered active stereo": (0.12, processed(rendered_stereo, 0.6)),
    "time of flight": (0.17, processed(time_of_flight, 0.4)),
    "rendered cameras": (0.07, processed(sensors.frame, 0.3)),
    "precise cameras": (0.02, sensors.precise_frame),
    "lidar": (0.06, lidar),
    "disparity": (0.05, lambda random: crop("stereo", "*/disp?.png", random)),
    "rendered disparity": (0.01, scenes.stereo_scene),
    "simulators": (0.03, synthetic),
}
"""Each source has its share of the maps, and the function that draws one."""

BOUNDS = {
    Bound(): 0.52,
    Bound(1): 0.06,
    Bound(2): 0.08,
    Bound(5): 0.2,
    Bound(12): 0.06,
    Bound(share=0.002): 0.04,
    Bound(share=0.005): 0.04,
}
"""Each bound has its share of the maps."""


def to_units(depth: np.ndarray) -> np.ndarray:
    return np.where(depth < 65535, depth.round(), 0).astype(np.uint16)


def training_map(random: np.random.Generator) -> tuple[np.ndarray, Bound]:
    shares, draws = zip(*SOURCES.values(), strict=True)
    depth = to_units(draws[random.choice(len(draws), p=shares)](random))
    bound = list(BOUNDS)[random.choice(len(BOUNDS), p=list(BOUNDS.values()))]
    is_disparity = depth.max() < 256
    return depth, Bound() if is_disparity else bound


def validation_maps() -> dict[str, np.ndarray]:
    """Returns real maps from cameras and rooms that training does not see, and rendered ones."""
    names = ["slambook_kitchen_0", "slambook_room_1", "slambook_desk_1", "osd_learn_14"]
    names += ["cape_example_0", "dfd_test_00", Path(HELD_OUT).stem]
    maps = {name: read(training_files("depth", f"{name}.png")[0]) for name in names}
    random = np.random.default_rng(1)
    kinect_map = read(training_files("depth", "pcl_pairwise_1.png")[0]).astype(np.float64)
    maps["reprojected"] = to_units(5 * sensors.reprojected(kinect_map, random))
    for name, draw in (("time_of_flight", time_of_flight), ("stereo", rendered_stereo)):
        maps[name] = to_units(np.block([[draw(random), draw(random)]]))
    maps["lidar"] = to_units(np.block([[lidar(random), lidar(random)]]))
    return maps
