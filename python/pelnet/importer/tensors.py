"""The values that ONNX's tensors have while a file is read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pelnet.importer.sizes import Dim

Axes = tuple[int, ...]
"""For each of ONNX's axes, the axis of the layer that holds it."""

# A picture's layer has these axes.
BATCH, CHANNEL, ROW, COLUMN = range(4)
PLANAR: Axes = (BATCH, CHANNEL, ROW, COLUMN)
CHANNELS_LAST: Axes = (BATCH, ROW, COLUMN, CHANNEL)


def in_order(rank: int) -> Axes:
    """Returns the axes of a layer that holds a tensor just as ONNX does."""
    return tuple(range(rank))


def inverse(permutation: Sequence[int]) -> Axes:
    return tuple(permutation.index(axis) for axis in range(len(permutation)))


def permuted(sides: Sequence[Dim], order: Sequence[int]) -> tuple[Dim, ...]:
    return tuple(sides[axis] for axis in order)


@dataclass(frozen=True, eq=False)
class Tensor:
    """A tensor that is computed at run time, by a layer.

    A transposition adds no layer and only changes `axes`. So a picture stays planar in the engine
    even where ONNX sees its channels last.
    """

    layer: str
    shape: tuple[Dim, ...]
    """The shape in ONNX's order of axes."""
    axes: Axes
    is_picture: bool = False
    history: Rearrangement | None = None
    """How the tensor came from a picture, if that was by reshapes and transpositions alone."""

    @property
    def rank(self) -> int:
        return len(self.shape)

    @property
    def layer_shape(self) -> tuple[Dim, ...]:
        """The shape in the layer's order of axes."""
        return permuted(self.shape, inverse(self.axes))

    def layer_shape_with(self, axis: int, side: Dim) -> list[Dim]:
        """Returns the layer's shape with another side on ONNX's `axis`."""
        shape = list(self.layer_shape)
        shape[self.axes[axis]] = side
        return shape

    def is_channel_axis(self, axis: int) -> bool:
        """Says whether this is a picture, and ONNX's `axis` counts its channels."""
        return self.is_picture and self.axes[axis] == CHANNEL

    def transposed(self, order: Sequence[int]) -> Tensor:
        shape = permuted(self.shape, order)
        axes = tuple(int(self.axes[axis]) for axis in order)
        history = self.history.then("transpose", order) if self.history else None
        return Tensor(self.layer, shape, axes, self.is_picture, history)


Value = Tensor | np.ndarray
"""A computed tensor, or an array that is known at import."""


def depends_on_size(array: np.ndarray) -> bool:
    """An array that holds formulas of the input's size, as Shape gives, has the dtype object."""
    return bool(array.dtype == object)


@dataclass(frozen=True, eq=False)
class Rearrangement:
    """A chain of reshapes and transpositions that starts at a picture."""

    source: Tensor
    source_name: str = ""
    """The source's name in ONNX, if it has one."""
    steps: tuple[tuple[Literal["reshape", "transpose"], tuple[Dim, ...]], ...] = ()
    """Each step has the new shape, or the new order of axes."""

    def then(self, kind: Literal["reshape", "transpose"], argument: Sequence[Dim]) -> Rearrangement:
        return replace(self, steps=(*self.steps, (kind, tuple(argument))))


@dataclass(frozen=True, eq=False)
class Shuffle:
    """What a Rearrangement amounts to: a pixel shuffle or its inverse, a channel shuffle, or both.

    Unlike the chain, which may name the sides of one picture, it holds at every size.
    """

    source_name: str
    factor: int
    """The resolution changes by this. For a channel shuffle alone it is 1."""
    upwards: bool
    order: str
    """The order of the pixel shuffle's channels: "crd" or "dcr"."""
    channel_picks: np.ndarray | None
    """A further permutation of the channels, which is applied at the lower resolution."""
    axes: Axes
    """The axes of the result."""
