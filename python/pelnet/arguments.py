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
    if bit_depth is None and input_planes(picture)[0].dtype != np.uint8:
        raise core.Error("16-bit samples need a bit_depth")
    return bit_depth or 8


def enumerator(name: str, names: Sequence[str]) -> int:
    """Returns the value of a C enumerator. `names` are in the order of the enumeration."""
    if name not in names:
        raise core.Error(f"'{name}' is none of {', '.join(names)}")
    return names.index(name)
