"""Cuts typical inputs for a filter from the user's pictures, clips and ranges of numbers."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from pelnet import y4m
from pelnet.filter_ports import DECODED, QP, FilterPorts, NumberMap, Rect, Samples, Sources
from pelnet.importer.errors import Unsupported
from pelnet.importer.filters.geometry import Area
from pelnet.importer.samples import MOST_TILES_A_PICTURE

DEFAULT_QPS = range(22, 48)
MOST_FRAMES_A_CLIP = 4
# Tiles take turns at these points of each range of numbers. The ends come first.
RANGE_POINTS = (0, 1, 0.5, 0.25, 0.75)
LARGEST_MAP_BLOCK = 256

Typical = range | list[Path]
"""The numbers that an input takes, or a file for each picture or clip of --pictures."""


def parse_typical(texts: Sequence[str], ports: FilterPorts) -> dict[str, Typical]:
    """Parses each --typical NAME=VALUE. The QP has a default."""
    is_picture = {QP: False} | ports.further_inputs()
    typical: dict[str, Typical] = {QP: DEFAULT_QPS}
    for text in texts:
        name, _, value = text.partition("=")
        if name not in is_picture or not value:
            raise Unsupported(
                f"--typical {text}: it must be NAME=VALUE, for one of {list(is_picture)}"
            )
        ends = re.fullmatch(r"(-?\d{1,5})(?:\.\.(-?\d{1,5}))?", value)
        if ends and is_picture[name]:
            raise Unsupported(f"--typical {text}: '{name}' is a picture, so it takes files")
        if ends:
            low, high = sorted((int(ends[1]), int(ends[2] or ends[1])))
            typical[name] = range(low, high + 1)
        else:
            typical[name] = [Path(file) for file in value.split(",")]
    return typical


def check_complete(typical: Mapping[str, Typical], ports: FilterPorts, file_count: int) -> None:
    for name, is_picture in ports.further_inputs().items():
        if name not in typical:
            example = "FILE,..." if is_picture else "LOW..HIGH"
            raise Unsupported(
                f"calibration needs the input '{name}': give --typical {name}={example}"
            )
    for name, value in typical.items():
        if isinstance(value, list) and len(value) != file_count:
            raise Unsupported(
                f"--typical {name} has {len(value)} files, and needs one for each of the "
                f"{file_count} pictures or clips of --pictures"
            )


def read_picture(path: Path) -> Samples:
    """Colour becomes 4:2:0 of the full range, which includes the limited one."""
    image: Image.Image = Image.open(path)
    if image.mode.startswith("I"):  # These are Pillow's modes for grey with more than 8 bits.
        return Samples([np.asarray(image)], bit_depth=16)
    if image.mode in ("1", "L", "LA"):
        return Samples([np.asarray(image.convert("L"))])
    luma, *chroma = image.convert("RGB").convert("YCbCr").split()
    return Samples([np.asarray(luma), *(np.asarray(plane.reduce(2)) for plane in chroma)])


def read_frames(path: Path) -> list[Samples]:
    if path.suffix.lower() == ".y4m":
        video = y4m.read_y4m(path, mapped=True)
        if not video.frames:
            raise Unsupported(f"{path} has no frames")
        return [Samples(frame, video.bit_depth) for frame in video.frames]
    try:
        return [read_picture(path)]
    except Image.UnidentifiedImageError as error:
        raise Unsupported(f"{path}: a filter takes pictures, Y4M clips or .npz arrays") from error


def read_maps(path: Path, frames: Sequence[Samples]) -> list[NumberMap]:
    """Reads a .npy file with a map for each frame, or one for all. Its size gives its block."""
    height, width = frames[0].planes[0].shape
    if path.suffix != ".npy":
        raise Unsupported(f"{path}: a map takes a number, LOW..HIGH, or .npy files")
    try:
        maps = np.load(path)
    except (EOFError, ValueError) as error:
        raise Unsupported(f"{path} is no .npy file that can be read: {error}") from error
    maps = maps[None] if maps.ndim == 2 else maps
    block = 1
    while block <= LARGEST_MAP_BLOCK:
        sides = (math.ceil(height / block), math.ceil(width / block))
        if maps.shape in ((1, *sides), (len(frames), *sides)):
            return [NumberMap(maps[i % len(maps)], block) for i in range(len(frames))]
        block *= 2
    raise Unsupported(
        f"{path} has the shape {list(maps.shape)}, and is no map of {len(frames)} frames of "
        f"{width}x{height} in blocks of a power of two"
    )


def read_like(path: Path, frames: Sequence[Samples]) -> list[Samples]:
    """Reads the frames of a further picture."""
    own = read_frames(path)
    height, width = frames[0].planes[0].shape
    if len(own) != len(frames) or own[0].planes[0].shape != (height, width):
        raise Unsupported(f"{path} must have {len(frames)} frames of {width}x{height} too")
    return own


def tile_rects(picture: Samples, area: Area) -> list[Rect]:
    """Returns tiles that lie in the picture, or a single one that passes its edges."""
    height, width = picture.planes[0].shape
    return [
        (x, y, *area)
        for y in range(0, max(height - area[1], 0) + 1, area[1])
        for x in range(0, max(width - area[0], 0) + 1, area[0])
    ]


def tiles_of_file(
    path: Path, file_index: int, typical: Mapping[str, Typical], ports: FilterPorts, area: Area
) -> Iterator[tuple[Sources, Rect]]:
    """Yields tiles that are spread over a picture or a clip, and over each range of numbers."""
    frames = read_frames(path)
    by_frame: dict[str, Sequence[Samples | NumberMap]] = {DECODED: frames}
    for name, value in typical.items():
        if isinstance(value, list):
            read = read_like if ports.further_inputs().get(name) else read_maps
            by_frame[name] = read(value[file_index], frames)

    frame_stride = math.ceil(len(frames) / MOST_FRAMES_A_CLIP)
    rects = tile_rects(frames[0], area)
    tiles = [(frame, rect) for frame in range(0, len(frames), frame_stride) for rect in rects]
    count = min(max(len(tiles), len(RANGE_POINTS)), MOST_TILES_A_PICTURE)
    for i in range(count):
        frame, rect = tiles[i * len(tiles) // count]
        point = RANGE_POINTS[i % len(RANGE_POINTS)]
        numbers = {
            name: value[round(point * (len(value) - 1))]
            for name, value in typical.items()
            if isinstance(value, range)
        }
        yield {**numbers, **{name: each[frame] for name, each in by_frame.items()}}, rect
