"""Adds the layers that work along some axes of a tensor: reductions, softmax and layer norms.

Axes are ONNX's. One layer can work only along axes that are adjacent in its own order.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from pelnet.importer import sizes
from pelnet.importer.reader import Reader
from pelnet.importer.sizes import Dim
from pelnet.importer.tensors import CHANNEL, Tensor, inverse


def _are_adjacent(x: Tensor, axes: Sequence[int]) -> bool:
    layer_axes = sorted(x.axes[axis] for axis in axes)
    return layer_axes[-1] - layer_axes[0] < len(layer_axes)


def _layer_along(
    reader: Reader, op: str, x: Tensor, axes: Sequence[int], layer_shape: Sequence[Dim], **more: Any
) -> Tensor:
    layer_axes = sorted(x.axes[axis] for axis in axes)
    if x.is_picture and layer_axes == [CHANNEL]:
        return reader.picture_layer(op, [x], layer_shape, **more)
    return reader.whole_layer(
        op, [x], layer_shape, axes=x.axes, axis=layer_axes[0], last_axis=layer_axes[-1], **more
    )


def _with_adjacent_axes(reader: Reader, x: Tensor, axes: list[int]) -> Tensor:
    """Moves these axes to the end of the layer, unless they are adjacent already."""
    if _are_adjacent(x, axes):
        return x
    others = [axis for axis in range(x.rank) if axis not in axes]
    return reader.with_axes(x, inverse(others + axes))


def reduce(reader: Reader, x: Tensor, axes: Iterable[int], how: str) -> Tensor:
    """`how` is "mean", "sum", "max" or "min". The reduced axes stay, with a length of 1."""
    axes = list(axes)
    if not _are_adjacent(x, axes):
        partly_reduced = reduce(reader, x, axes[1:], how)
        return reduce(reader, partly_reduced, axes[:1], how)
    layer_shape = list(x.layer_shape)
    for axis in axes:
        layer_shape[x.axes[axis]] = 1
    y = _layer_along(reader, "reduce", x, axes, layer_shape, how=how)
    if how == "sum":
        reader.note_length(y, sizes.product(x.shape[axis] for axis in axes))
    return y


def softmax(reader: Reader, x: Tensor, axes: Iterable[int]) -> Tensor:
    axes = list(axes)
    x = _with_adjacent_axes(reader, x, axes)
    y = _layer_along(reader, "softmax", x, axes, x.layer_shape)
    reader.note_length(y, sizes.product(x.shape[axis] for axis in axes))
    return y


def layer_norm(
    reader: Reader, x: Tensor, axes: Iterable[int], epsilon: float, *, centre: bool
) -> Tensor:
    """Normalises, with no scale or bias. Without `centre`, the mean is not subtracted."""
    axes = list(axes)
    x = _with_adjacent_axes(reader, x, axes)
    tensors = {"epsilon": [epsilon]}
    return _layer_along(
        reader, "layer_norm", x, axes, x.layer_shape, tensors=tensors, centre=int(centre)
    )
