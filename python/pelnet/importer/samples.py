"""Reads the user's typical inputs from pictures and arrays, and makes random ones.

A sample is one set of inputs for the model.
"""

import math
from pathlib import Path

import numpy as np
from PIL import Image

from pelnet.graph import Graph
from pelnet.importer import sizes
from pelnet.importer.errors import Unsupported
from pelnet.importer.source import Feeds, Port, Source
from pelnet.importer.stated_formats import first_layer_without_scale, stated_ranges
from pelnet.importer.tensors import CHANNEL, COLUMN, ROW
from pelnet.importer.translate import Translation

MOST_TILES_A_PICTURE = 24
NOISE_SAMPLES = 4
HOLE_SHARES = (0.5, 1.0)  # Models are checked with zeros in such shares of each side.
RANDOM_INTEGER_LIMIT = 128  # Random integer inputs lie below this, so that they fit every type.


def load_arrays(path: Path) -> dict[str, np.ndarray]:
    """Returns the arrays of a .npz file by name, or the one array of a .npy file, in float32."""
    with path.open("rb") as file:
        try:
            content = np.load(file)
            arrays = {path.stem: content} if isinstance(content, np.ndarray) else dict(content)
        except Exception as error:  # NumPy, zipfile and zlib have no common base class of errors.
            raise Unsupported(
                f"{path} is no {path.suffix} file that can be read: {error}"
            ) from error
    for name, array in arrays.items():
        if not isinstance(array, np.ndarray) or array.dtype.kind not in "biuf":
            raise Unsupported(f"{path}: '{name}' is no array of real numbers")
        with np.errstate(over="ignore"):
            arrays[name] = array.astype(np.float32)
    return arrays


def load_array(path: Path) -> np.ndarray:
    arrays = list(load_arrays(path).values())
    if len(arrays) != 1 or not arrays[0].size or not np.isfinite(arrays[0]).all():
        raise Unsupported(f"{path} must hold one array, which is finite and not empty")
    return arrays[0]


def split_examples(array: np.ndarray, rank: int, batch: int) -> np.ndarray:
    """Returns an array as [example], followed by the `rank` axes of an input.

    The array may lack the input's first axis, have it at any length, or have another before it.
    """
    if rank == 0:
        return array.reshape(-1)
    return array.reshape(-1, batch, *array.shape[array.ndim - rank + 1 :])


def examples_of_input(path: Path, port: Port, array: np.ndarray) -> np.ndarray:
    rank = len(port.sides)
    shape = [1 if isinstance(side, str) else side for side in port.sides]
    if array.ndim == 0 and not any(port.is_free(axis) for axis in range(1, rank)):
        array = np.broadcast_to(array, shape)  # One number may fill an input of a fixed shape.
    has_rank = abs(array.ndim - rank) <= 1
    batch = shape[0] if shape else 1
    is_in_batches = (
        array.size % max(batch * math.prod(array.shape[array.ndim - rank + 1 :]), 1) == 0
    )
    if not (has_rank and is_in_batches and array.size and np.isfinite(array).all()):
        raise Unsupported(
            f"{path}: '{port.name}' must be finite and like {list(port.sides)}, "
            f"and is {list(array.shape)}"
        )
    return split_examples(array, rank, batch)


def read_npz(path: Path, source: Source) -> list[Feeds]:
    """Reads a file with an array for each input, by name, whose first axis counts examples.

    An array with a single example serves for all samples.
    """
    arrays = load_arrays(path)
    names = [port.name for port in source.inputs]
    if len(arrays) == len(names) == 1:  # The only array may have any name.
        arrays = dict(zip(names, arrays.values(), strict=True))
    missing = [name for name in names if name not in arrays]
    if missing:
        raise Unsupported(f"{path} has the arrays {list(arrays)}, and lacks the inputs {missing}")

    examples = {
        port.name: examples_of_input(path, port, arrays[port.name]) for port in source.inputs
    }
    count = max(map(len, examples.values()))
    if any(len(stack) not in (1, count) for stack in examples.values()):
        raise Unsupported(f"{path}: its arrays hold different numbers of examples")
    return [{name: stack[i % len(stack)] for name, stack in examples.items()} for i in range(count)]


def read_npy_planes(path: Path, channels: int) -> np.ndarray:
    """Returns [channel][row][column]. The file may also have its channels last."""
    planes = load_array(path)
    if planes.ndim == 3 and len(planes) != channels and planes.shape[2] == channels:
        planes = planes.transpose(2, 0, 1)
    if planes.ndim != 3 or len(planes) != channels:
        raise Unsupported(f"{path} must have the shape [{channels}, rows, columns]")
    return np.asarray(planes)


def read_picture_planes(path: Path, channels: int, white: float) -> np.ndarray:
    """Returns [channel][row][column], from 0 to `white`."""
    if channels not in (1, 3):
        raise Unsupported(f"a picture cannot fill {channels} channels; give .npy or .npz arrays")
    try:
        image: Image.Image = Image.open(path)
        image.load()
    except (Image.DecompressionBombError, OSError, SyntaxError) as error:
        raise Unsupported(f"{path} is no picture that can be read: {error}") from error
    if image.mode.startswith("I"):  # These are Pillow's modes for grey with more than 8 bits.
        peak = 65535
    else:
        peak = 255
        image = image.convert("L" if channels == 1 else "RGB")
    pixels = np.atleast_3d(np.asarray(image, np.float32))
    planes = np.broadcast_to(pixels, (*pixels.shape[:2], channels)).transpose(2, 0, 1)
    return np.asarray(planes * white / peak)


def tiles(planes: np.ndarray, height: int, width: int) -> list[np.ndarray]:
    """Cuts tiles, spread evenly over a picture. A picture that is too small is mirrored first."""
    missing_rows = max(height - planes.shape[1], 0)
    missing_columns = max(width - planes.shape[2], 0)
    planes = np.pad(planes, [(0, 0), (0, missing_rows), (0, missing_columns)], "symmetric")
    corners = [
        (y, x)
        for y in range(0, planes.shape[1] - height + 1, height)
        for x in range(0, planes.shape[2] - width + 1, width)
    ]
    stride = math.ceil(len(corners) / MOST_TILES_A_PICTURE)
    return [planes[:, y : y + height, x : x + width] for y, x in corners[::stride]]


def read_samples(path: Path, source: Source, translation: Translation, white: float) -> list[Feeds]:
    """Reads one of the files of --pictures."""
    if path.suffix == ".npz":
        return read_npz(path, source)
    if len(source.inputs) > 1:
        names = ", ".join(port.name for port in source.inputs)
        raise Unsupported(
            f"{path}: a model with several inputs needs .npz files, with the arrays {names}"
        )
    name, shape = translation.shapes_at(translation.size).popitem()
    x = translation.reader.values[name]

    if path.suffix == ".npy" and (not x.is_picture or load_array(path).ndim == 4):
        # The array is already in the input's own layout.
        examples = examples_of_input(path, source.inputs[0], load_array(path))
        return [{name: example} for example in examples]
    if not x.is_picture:
        raise Unsupported(f"{path}: input '{name}' is no picture; give .npy or .npz arrays")

    channels = sizes.as_number(x.layer_shape[CHANNEL])
    if path.suffix == ".npy":
        planes = read_npy_planes(path, channels)
    else:
        planes = read_picture_planes(path, channels, white)
    height = shape[x.axes.index(ROW)]
    width = shape[x.axes.index(COLUMN)]
    return [
        {name: np.broadcast_to(tile[None].transpose(x.axes), shape)}
        for tile in tiles(planes, height, width)
    ]


def noise_in_stated_ranges(graph: Graph, shapes: dict[str, list[int]]) -> list[Feeds]:
    """Returns samples for a graph whose quantisers settle every range, and refuses any other."""
    uncalibrated = first_layer_without_scale(graph)
    if uncalibrated is not None:
        cause = f", as the file has no scale for '{uncalibrated}'" if graph.stated_formats else ""
        raise Unsupported(
            f"integers need typical inputs to calibrate on{cause}: give --pictures, or --type float"
        )
    ranges = stated_ranges(graph)
    random = np.random.default_rng(0)
    return [
        {
            name: np.asarray(random.uniform(ranges[name][0], ranges[name][1], shape), np.float32)
            for name, shape in shapes.items()
        }
        for _ in range(NOISE_SAMPLES)
    ]


def with_zeros(translation: Translation, sample: Feeds, share: float) -> Feeds:
    """Returns a sample with a hole of exact zeros, over this share of each side of each input.

    A constant channel is a setting, such as a QP, and stays. One of ones may be a mask, though.
    """
    result = {}
    for name, x in sample.items():
        tensor = translation.reader.values[name]
        axes = tuple(axis for axis in range(x.ndim) if not tensor.is_channel_axis(axis))
        hole = np.zeros(x.shape, bool)
        corner = [slice(None)] * x.ndim
        for axis in axes:
            corner[axis] = slice(math.ceil(x.shape[axis] * share))
        hole[tuple(corner)] = True
        highest = x.max(axes, keepdims=True)
        is_setting = (x.min(axes, keepdims=True) == highest) & (highest != 1)
        result[name] = np.where(hole & ~is_setting, np.float32(0), x)
    return result


def at_shapes(sample: Feeds, shapes: dict[str, list[int]]) -> Feeds:
    """Crops each input of a sample to a shape, or extends it by mirroring."""
    result = {}
    for name, x in sample.items():
        cropped = x[tuple(slice(side) for side in shapes[name])]
        pads = [(0, side - own) for side, own in zip(shapes[name], cropped.shape, strict=True)]
        result[name] = np.pad(cropped, pads, "symmetric") if pads else x
    return result


def random_sample(
    source: Source, shapes: dict[str, list[int]], low: float, high: float, seed: int
) -> Feeds:
    """Returns uniform noise. `low` and `high` bound it only for inputs of floats."""
    random = np.random.default_rng(seed)
    sample = {}
    for port in source.inputs:
        shape = shapes[port.name]
        values: np.ndarray
        if port.dtype.kind == "f":
            values = random.uniform(low, high, shape)
        else:
            values = random.integers(0, 2 if port.dtype == bool else RANDOM_INTEGER_LIMIT, shape)
        sample[port.name] = np.asarray(values, np.float32)
    return sample
