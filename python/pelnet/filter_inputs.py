"""Puts the further inputs of an imported filter in the form that the library takes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pelnet._native import core
from pelnet.arguments import AnyPicture, as_plane, frame_input_planes

MAP_TYPES = ("uint8", "int8", "uint16", "int16", "int32")
LARGEST_NUMBER = 65535  # The library takes any number beyond this for this.

FurtherInput = AnyPicture | tuple[np.ndarray, int] | int
"""A picture, a map and the luma samples a side that each of its entries covers, or one number."""


class Fields(NamedTuple):
    """It is a picture if it has planes, or else a map if it has one, or else a number."""

    name: str
    planes: tuple[np.ndarray, ...] = ()
    bit_depth: int = 8
    map: np.ndarray | None = None
    block: int = 1
    number: int = 0


def _limited(numbers: np.ndarray) -> np.ndarray:
    return np.asarray(numbers.astype(np.float64).clip(-LARGEST_NUMBER, LARGEST_NUMBER), np.int32)


def _map(name: str, value: FurtherInput) -> Fields:
    if isinstance(value, int | np.integer):
        return Fields(name, number=int(_limited(np.asarray(value))))
    is_pair = isinstance(value, tuple) and len(value) == 2
    numbers, block = value if is_pair else (None, None)
    if not isinstance(numbers, np.ndarray) or not isinstance(block, int | np.integer):
        raise core.Error("it must be an integer, or a pair of an array and the side of its blocks")
    if numbers.dtype.kind in "biu" and numbers.dtype.name not in MAP_TYPES:
        numbers = _limited(numbers)
    return Fields(name, map=as_plane(numbers, MAP_TYPES), block=int(block))


def further_input(
    name: str, value: FurtherInput, kinds: Mapping[str, str], bit_depth: int
) -> Fields:
    """`kinds` is LoopFilter.further_inputs, and `bit_depth` is that of the decoded picture."""
    try:
        if name != "qp" and name not in kinds:
            raise core.Error("the filter takes no such input")
        if kinds.get(name) != "picture":
            return _map(name, value)
        if isinstance(value, int | np.integer):
            raise core.Error("it must be a picture")
        planes = frame_input_planes(value)  # type: ignore[arg-type]
    except core.Error as error:
        raise core.Error(f"input '{name}': {error}") from None
    return Fields(name, tuple(planes), 8 if planes[0].dtype == np.uint8 else bit_depth)
