"""Checks the arguments of the coding tools, and puts them in the form that the library takes."""

import operator
import warnings
from collections.abc import Sequence
from typing import Any, TypeVar, cast

import numpy as np

from pelnet._native import core

AnyPicture = np.ndarray | Sequence[np.ndarray]
"""One plane, a sequence of one or three planes, or an array [plane][row][column]."""
Picture = TypeVar("Picture", np.ndarray, Sequence[np.ndarray])
"""The same, for a function that returns a picture in the form that it got."""
Rect = tuple[int, int, int, int]
"""A rectangle's x, y, width and height."""

MOST_PIXELS = 1 << 28
"""The library's own limit on a picture."""


def as_plane(array: np.ndarray, types: Sequence[str] = ("uint8", "uint16")) -> np.ndarray:
    """Returns the array itself, or a copy if it is misaligned or has gaps within its rows."""
    if not isinstance(array, np.ndarray):
        raise core.Error(f"a plane is a NumPy array, not {type(array).__name__}")
    if not array.size:
        raise core.Error(f"a plane is empty: its shape is {array.shape}")
    if array.ndim != 2 or array.dtype.name not in types or not array.dtype.isnative:
        raise core.Error(
            f"a plane has two axes of {' or '.join(types)}, not {array.shape} of {array.dtype}"
        )
    usable = array.strides[1] == array.itemsize and array.flags.aligned
    return array if usable else array.copy()


def check_output(plane: np.ndarray, types: Sequence[str] = ("uint8", "uint16")) -> None:
    """Refuses a plane that the library cannot write in place."""
    if as_plane(plane, types) is not plane:
        raise core.Error("`out` has gaps within its rows, or is misaligned")
    if not plane.flags.writeable:
        raise core.Error("`out` is read-only")


def empty_block(picture: np.ndarray, block: Rect) -> np.ndarray:
    """Returns room for a block of a picture."""
    width, height = block[2], block[3]
    if min(width, height) < 1:
        raise core.Error(f"a block of {width}x{height} is empty")
    return np.empty((height, width), as_plane(picture).dtype)


def whole_number(value: Any, name: str) -> int:
    """Returns a number of any type as an int, if it has no fraction."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return int(value)
    try:
        return operator.index(value)
    except TypeError:
        raise core.Error(f"{name} is a whole number, not {value!r}") from None


def as_mask(array: np.ndarray) -> np.ndarray:
    return as_plane(array, ("bool", "uint8")).view(np.uint8)


def _split(picture: AnyPicture) -> list[np.ndarray]:
    # An array that cannot be several planes counts as one, so that an error names its own shape.
    if isinstance(picture, np.ndarray) and (picture.ndim != 3 or not picture.size):
        return [picture]
    return list(picture)


def input_planes(picture: AnyPicture) -> list[np.ndarray]:
    planes = _split(picture)
    if len(planes) not in (1, 3):
        raise core.Error(
            f"a picture is one plane or three, and this has {len(planes)} on its first axis"
        )
    return [as_plane(np.asarray(plane)) for plane in planes]


def output_planes(picture: AnyPicture) -> list[np.ndarray]:
    """Returns views of a picture's planes. The library writes to them, so none may be a copy."""
    planes = _split(picture)
    for plane in planes:
        check_output(plane)
    return planes


def _split_frame(frame: AnyPicture) -> list[np.ndarray]:
    """Interleaved chroma of the shape [row][column][2] becomes one plane."""
    planes = [np.asarray(plane) for plane in _split(frame)]
    if not 1 <= len(planes) <= 3:
        raise core.Error(
            f"a picture has one, two or three planes, and this has {len(planes)} on its first axis"
        )
    if len(planes) == 2 and planes[1].ndim == 3 and planes[1].shape[2] == 2:
        rows, columns, _ = planes[1].shape
        planes[1] = planes[1].reshape(rows, 2 * columns)
    return planes


def frame_input_planes(frame: AnyPicture) -> list[np.ndarray]:
    """This is input_planes() for a tool that also takes luma and one interleaved chroma plane."""
    return [as_plane(plane) for plane in _split_frame(frame)]


def frame_output_planes(frame: AnyPicture) -> list[np.ndarray]:
    """This is output_planes() for such a tool."""
    planes = _split_frame(frame)
    if len(planes) == 2 and planes[1].size and not np.may_share_memory(planes[1], frame[1]):
        raise core.Error("`out` has gaps between its Cb and Cr")
    return output_planes(planes)


def empty_like(picture: Picture) -> Picture:
    if isinstance(picture, np.ndarray):
        return cast(Picture, np.empty_like(picture, order="C"))
    return [np.empty_like(plane, order="C") for plane in picture]


def copy_of(picture: Picture) -> Picture:
    if isinstance(picture, np.ndarray):
        return cast(Picture, np.array(picture, order="C"))
    return [np.array(plane, order="C") for plane in picture]


def bit_depth_of(picture: AnyPicture, bit_depth: int | None) -> int:
    """Returns the bit depth that was given. Only a picture of bytes may go without one."""
    if bit_depth is None and frame_input_planes(picture)[0].dtype != np.uint8:
        raise core.Error("16-bit samples need a bit_depth")
    return bit_depth or 8


def warn_above_peak(planes: Sequence[np.ndarray], bit_depth: int, advice: str = "") -> None:
    """The library takes a sample above the peak for the peak, which hides a wrong bit depth."""
    if not 8 <= bit_depth < 8 * planes[0].itemsize:
        return
    if any(plane.max() >> bit_depth for plane in planes):
        peak = (1 << bit_depth) - 1
        message = f"samples above {peak} were limited to it; is the bit depth {bit_depth}?{advice}"
        warnings.warn(message, stacklevel=3)  # The third frame is the caller of the tool.


def enumerator(name: str, names: Sequence[str]) -> int:
    """Returns the value of a C enumerator. `names` are in the order of the enumeration."""
    if name not in names:
        raise core.Error(f"'{name}' is none of {', '.join(names)}")
    return names.index(name)
