"""Depth and disparity maps with the example codec's reconstructions of them."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from shared import scenes, sensors
from shared.common import CACHE, training_files
from shared.immersive import pelnet

SIDE = 256
HELD_OUT = ("dfd_test_2", "osd_test_1", "lingbot_ex6", "slambook_desk", "Laundry", "Baby2")
VALIDATION_CROPS = 16


@dataclass
class Coded:
    """Crops of one source. In 16 bits a 0 is a kept hole, and the QP counts in their own units."""

    original: np.ndarray
    decoded: np.ndarray
    in_palette: np.ndarray
    """The samples that the palette mode coded."""
    qp: np.ndarray

    @property
    def deep(self) -> bool:
        return self.original.dtype == np.uint16


Draw = Callable[[np.random.Generator], np.ndarray]


@dataclass(frozen=True)
class Source:
    crops: int
    clean: bool
    """The maps are rendered, or under a licence that clearly allows this use."""
    patterns: tuple[str, ...] = ()
    render: Draw | None = None
    fine: bool = False
    """The maps are coded with a step near their noise, where a filter easily does harm."""


SOURCES = {
    "tum": Source(450, True, ("tum_*.png",)),
    "lingbot": Source(200, True, ("lingbot_*.png",)),
    "sensors": Source(900, True, render=sensors.frame),
    "precise sensors": Source(400, True, render=sensors.precise_frame, fine=True),
    "stereo": Source(400, True, ("*/disp?.png",)),
    "rendered stereo": Source(100, True, render=scenes.stereo_scene),
    "dfd": Source(450, False, ("dfd_*.png",)),
    "kinect": Source(250, False, ("osd_*.png", "pcl_*.png", "slambook_*.png", "cape_*.png")),
}


def read_map(paths: list[Path], random: np.random.Generator) -> np.ndarray:
    """Reads a random map: disparity, or depth in millimetres whose holes are at times filled."""
    path = paths[random.integers(len(paths))]
    values = np.array(Image.open(path))
    if values.dtype == np.uint8:
        return values
    units_a_millimetre = 5 if path.name.startswith(("tum", "slambook_desk")) else 1
    depth = values / units_a_millimetre
    return sensors.completed(depth, depth == 0, random) if random.random() < 0.3 else depth


def crop(values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Returns a square in a random orientation, if possible one that is not mostly holes."""
    for _ in range(10):
        y, x = (random.integers(side - SIDE + 1) for side in values.shape)
        part = values[y : y + SIDE, x : x + SIDE]
        if (part > 0).mean() > 0.5:
            break
    return np.rot90(part, int(random.integers(4)))[:: random.choice([1, -1])]


def encode(values: np.ndarray, qp: int, folder: str, *options: object) -> Path:
    """Runs the example codec in `folder`, and gives its stream's file."""
    source, stream = Path(folder, "a.pgm"), Path(folder, "a.pel")
    Image.fromarray(values).save(source)
    holes = ["--keep-holes"] if values.dtype == np.uint16 else []
    pelnet("encode", source, "--qp", qp, "-o", stream, *holes, *options)
    return stream


def code(values: np.ndarray, qp: int) -> list[np.ndarray]:
    """Returns the reconstruction, and where the codec used the palette mode."""
    with tempfile.TemporaryDirectory() as folder:
        decoded, blocks = Path(folder, "b.pgm"), Path(folder, "c.ppm")
        encode(values, qp, folder, "--recon", decoded, "--map", blocks)
        red, green, blue = np.moveaxis(np.array(Image.open(blocks)), 2, 0)
        cyan = (green == blue) & (green > red)  # The map of blocks shows that mode in cyan.
        return [np.array(Image.open(decoded)).astype(values.dtype), cyan]


def examples(name: str, validation: bool, count: int) -> Iterator[tuple[np.ndarray, int]]:
    """Yields crops of a source, each with a QP. Some sources have none for validation."""
    source = SOURCES[name]
    deep = "stereo" not in name
    folder = "depth" if deep else "stereo"
    files = [path for pattern in source.patterns for path in training_files(folder, pattern)]

    def is_held_out(path: Path) -> bool:
        return (path if deep else path.parent).name.startswith(HELD_OUT)

    paths = [path for path in files if is_held_out(path) == validation]
    random = np.random.default_rng([*name.encode(), int(validation)])
    draw = source.render or partial(read_map, paths)
    for _ in range(count if paths or source.render else 0):
        values = crop(draw(random), random)
        if not deep:
            yield values.astype(np.uint8), int(random.integers(19, 43))
            continue
        # Files count from 1,000 to 10,000 units a metre.
        unit = min(random.choice([1, 1, 5, 8, 10]), 65535 / max(values.max(), 1))
        if source.fine:
            qp = random.integers(12, 29) + round(6 * np.log2(unit))  # 6 QPs double the step.
        else:
            qp = random.integers(22, 57)
        yield (values * unit).round().astype(np.uint16), int(qp)


def load_source(name: str, validation: bool) -> Coded | None:
    """Codes a source's crops, or reads them from the cache. Returns None if it has none."""
    path = CACHE / f"coded_depth_{name}_{'validation' if validation else 'training'}.npz"
    if not path.exists():
        count = VALIDATION_CROPS if validation else SOURCES[name].crops
        coded = [(crop, *code(crop, qp), qp) for crop, qp in examples(name, validation, count)]
        if not coded:
            return None
        np.savez(path.with_suffix(".part.npz"), *map(np.stack, zip(*coded, strict=True)))
        path.with_suffix(".part.npz").replace(path)
    return Coded(*np.load(path).values())


def source_names(validation: bool, all_data: bool) -> list[str]:
    """Returns the clean sources, or with `all_data` all. Validation always has every source."""
    return [name for name, source in SOURCES.items() if source.clean or all_data or validation]


def load(validation: bool, all_data: bool = False) -> dict[str, Coded]:
    names = source_names(validation, all_data)
    return {name: coded for name in names if (coded := load_source(name, validation))}
