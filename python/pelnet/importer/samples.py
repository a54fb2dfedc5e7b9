"""Typical inputs, from pictures and arrays."""

import zipfile
from pathlib import Path

import numpy as np
from PIL import Image

from pelnet.importer.errors import Unsupported
from pelnet.importer.reader import Tensor
from pelnet.importer.source import Feeds, Source
from pelnet.importer.translate import Translation

TILES = 24  # at most, from each picture


def read_arrays(path: Path, source: Source) -> list[Feeds]:
    """An .npz has an array for each input, by name, with the first axis counting examples."""
    try:
        arrays = dict(np.load(path))
    except (ValueError, TypeError, zipfile.BadZipFile) as error:
        raise Unsupported(f"{path} is no .npz file that can be read: {error}") from error
    names = [end.name for end in source.inputs]
    if len(arrays) == len(names) == 1:
        arrays = {names[0]: arrays.popitem()[1]}
    if missing := [name for name in names if name not in arrays]:
        raise Unsupported(f"{path} has the arrays {list(arrays)}, and lacks the inputs {missing}")
    stacks = {}
    for end in source.inputs:
        x, rank = arrays[end.name].astype(np.float32), len(end.sides)
        if x.ndim == 0 and all(isinstance(side, int) for side in end.sides[1:]):
            x = np.broadcast_to(x, [1 if isinstance(side, str) else side for side in end.sides])
        if not rank - 1 <= x.ndim <= rank + 1 or not x.size or not np.isfinite(x).all():
            raise Unsupported(
                f"{path}: '{end.name}' must be finite and like {list(end.sides)}, "
                f"and is {list(x.shape)}"
            )
        each = 1 if not rank or isinstance(end.sides[0], str) else end.sides[0]
        stacks[end.name] = x.reshape(-1, *([each] if rank else []), *x.shape[x.ndim - rank + 1 :])
    count = max(map(len, stacks.values()))
    if any(len(stack) not in (1, count) for stack in stacks.values()):
        raise Unsupported(f"{path}: its arrays hold different numbers of examples")
    return [{name: stack[i % len(stack)] for name, stack in stacks.items()} for i in range(count)]


def read_planes(path: Path, x: Tensor, scale: float) -> np.ndarray:
    """[channel][row][column]."""
    channels = x.stored[1]
    if path.suffix == ".npy":
        planes = np.load(path).astype(np.float32)
        if planes.ndim == 3 and len(planes) != channels == planes.shape[2]:
            planes = planes.transpose(2, 0, 1)
        if planes.ndim != 3 or len(planes) != channels:
            raise Unsupported(f"{path} must have the shape [{channels}, rows, columns]")
        return np.asarray(planes)
    if channels not in (1, 3):
        raise Unsupported(f"a picture cannot fill {channels} channels; give .npy or .npz arrays")
    image = Image.open(path)
    deep = image.mode.startswith("I")
    pixels = np.atleast_3d(
        np.asarray(image if deep else image.convert("L" if channels == 1 else "RGB"), np.float32)
    )
    planes = np.broadcast_to(pixels, (*pixels.shape[:2], int(channels))).transpose(2, 0, 1)
    return np.asarray(planes * scale / (65535 if deep else 255))


def tiles(planes: np.ndarray, height: int, width: int) -> list[np.ndarray]:
    more = [(0, 0), (0, max(height - planes.shape[1], 0)), (0, max(width - planes.shape[2], 0))]
    planes = np.pad(planes, more, "symmetric")
    corners = [
        (y, x)
        for y in range(0, planes.shape[1] - height + 1, height)
        for x in range(0, planes.shape[2] - width + 1, width)
    ]
    return [
        planes[:, y : y + height, x : x + width] for y, x in corners[:: -(-len(corners) // TILES)]
    ]


def read_samples(path: Path, source: Source, translation: Translation, scale: float) -> list[Feeds]:
    if path.suffix == ".npz":
        return read_arrays(path, source)
    if len(source.inputs) > 1:
        names = ", ".join(end.name for end in source.inputs)
        raise Unsupported(
            f"{path}: a model with several inputs needs .npz files, with the arrays {names}"
        )
    name, shape = translation.shapes_at(translation.size).popitem()
    x = translation.reader.values[name]
    if path.suffix == ".npy" and (not x.picture or np.load(path, "r").ndim == 4):
        array = np.load(path).astype(np.float32)
        return [
            {name: one}
            for one in array.reshape(-1, shape[0], *array.shape[array.ndim - len(shape) + 1 :])
        ]
    if not x.picture:
        raise Unsupported(f"{path}: input '{name}' is no picture; give .npy or .npz arrays")
    height, width = (shape[x.axes.index(axis)] for axis in (2, 3))
    parts = tiles(read_planes(path, x, scale), height, width)
    return [{name: np.broadcast_to(part[None].transpose(x.axes), shape)} for part in parts]


def random_sample(
    source: Source, shapes: dict[str, list[int]], low: float, high: float, seed: int
) -> Feeds:
    random, sample = np.random.default_rng(seed), {}
    for end in source.inputs:
        shape, whole = shapes[end.name], {"b": 2}.get(end.dtype.kind, 128)
        x = (
            random.uniform(low, high, shape)
            if end.dtype.kind == "f"
            else random.integers(0, whole, shape)
        )
        sample[end.name] = np.asarray(x, np.float32)
    return sample
