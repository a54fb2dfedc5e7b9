"""Checks the arguments of the coding tools, and puts them in the form that the library takes."""

from collections.abc import Sequence
from typing import TypeVar, cast

import numpy as np

from pelnet._native import core

AnyPicture = np.ndarray | Sequence[np.ndarray]
"""One plane, a sequence of one or three planes, or an array [plane][row][column]."""
Picture = TypeVar("Picture", np.ndarray, Sequence[np.ndarray])
"""The same, for a function that returns a picture in the form that it got."""
Rect = tuple[int, int, int, int]
"""A rectangle's x, y, width and height."""


def as_plane(array: np.ndarray, types: Sequence[str] = ("uint8", "uint16")) -> np.ndarray:
    """Returns the array itself, or a copy if it is misaligned or has gaps within its rows."""
    if array.ndim != 2 or array.dtype.name not in types or not array.dtype.isnative:
        raise core.Error(
            f"a plane has two axes of {' or '.join(types)}, not {array.shape} of {array.dtype}"
        )
    usable = array.strides[1] == array.itemsize and array.flags.aligned
    return array if usable else array.copy()


def as_mask(array: np.ndarray) -> np.ndarray:
    return as_plane(array, ("bool", "uint8")).view(np.uint8)


def _split(picture: AnyPicture) -> list[np.ndarray]:
    if isinstance(picture, np.ndarray) and picture.ndim == 2:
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
    if any(as_plane(plane) is not plane or not plane.flags.writeable for plane in planes):
        raise core.Error("`out` is read-only, or has gaps within its rows")
    return planes


def _split_frame(frame: AnyPicture) -> list[np.ndarray]:
    """Interleaved chroma of the shape [row][column][2] becomes one plane."""
    planes = [np.asarray(plane) for plane in _split(frame)]
    if not 1 <= len(planes) <= 3:
        raise core.Error(
            f"a picture has one, two or three planes, and this has {len(planes)} on its first axis"
        )
    if len(planes) == 2 and planes[1].ndim == 3 and planes[1].shape[2] == 2:
        planes[1] = planes[1].reshape(len(planes[1]), -1)
    return planes


def frame_input_planes(frame: AnyPicture) -> list[np.ndarray]:
    """This is input_planes() for a tool that also takes luma and one interleaved chroma plane."""
    return [as_plane(plane) for plane in _split_frame(frame)]


def frame_output_planes(frame: AnyPicture) -> list[np.ndarray]:
    """This is output_planes() for such a tool."""
    planes = _split_frame(frame)
    if len(planes) == 2 and not np.may_share_memory(planes[1], frame[1]):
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


def enumerator(name: str, names: Sequence[str]) -> int:
    """Returns the value of a C enumerator. `names` are in the order of the enumeration."""
    if name not in names:
        raise core.Error(f"'{name}' is none of {', '.join(names)}")
    return names.index(name)
