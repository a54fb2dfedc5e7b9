"""Adds the layers that take a part of a tensor, or that pad it."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.errors import NeedsFixedSize
from pelnet.importer.reader import HUGE, Reader
from pelnet.importer.sizes import Dim, Formula
from pelnet.importer.tensors import COLUMN, ROW, Tensor

# These are the engine's limits for picture layers.
LARGEST_PAD = 1024
LARGEST_STRIDE = 16


def slack(pads: Sequence[Dim]) -> int:
    """Returns the key "slack": the most that a formula adds, or crops at the top or left."""
    top, left = pads[:2]
    amounts = [*pads, -top, -left]
    varying = [amount for amount in amounts if isinstance(sizes.simplified(amount), Formula)]
    return max([0, *map(sizes.upper_bound, varying)])


def frame(
    reader: Reader, x: Tensor, pads: Sequence[Dim], mode: str = "constant", value: float = 0
) -> Tensor:
    """Pads a picture's top, left, bottom and right. A negative pad crops."""
    if all(sizes.same(pad, 0) for pad in pads):
        return x
    if max(map(sizes.upper_bound, pads)) > LARGEST_PAD or slack(pads) > LARGEST_PAD:
        raise reader.refusal(f" with the pads {list(pads)}", NeedsFixedSize)
    batch, channels, height, width = x.layer_shape
    top, left, bottom, right = pads
    if mode == "reflect":
        for pad, side in ((top, height), (left, width), (bottom, height), (right, width)):
            reader.require(operator.lt, pad, side)

    keys: dict[str, Any] = {"pads": sizes.as_key(pads), "pad_mode": mode}
    if slack(pads):
        keys["slack"] = slack(pads)
    tensors = {"value": np.clip([value], -HUGE, HUGE)} if value and mode == "constant" else {}
    layer_shape = [batch, channels, height + top + bottom, width + left + right]
    return reader.picture_layer("frame", [x], layer_shape, tensors=tensors, **keys)


def take(reader: Reader, x: Tensor, axis: int, indices: np.ndarray) -> Tensor:
    """Gathers the elements with these indices along ONNX's `axis`."""
    layer_shape = x.layer_shape_with(axis, len(indices))
    if x.is_channel_axis(axis):
        return reader.picture_layer("select", [x], layer_shape, picks=indices.tolist())
    return reader.whole_layer(
        "take", [x], layer_shape, axes=x.axes, axis=x.axes[axis], tensors={"indices": indices}
    )


def repeat_first(reader: Reader, x: Tensor, axis: int, count: int) -> Tensor:
    """Returns `count` copies of the first element along ONNX's `axis`."""
    return take(reader, x, axis, np.zeros(count, int))


def strided_slice(
    reader: Reader, x: Tensor, axis: int, first: Dim, count: Dim, step: int = 1
) -> Tensor:
    """Takes `count` elements along ONNX's `axis`, from `first` on and `step` apart."""
    side = x.shape[axis]
    layer_axis = x.axes[axis]
    if sizes.same(count, side) and (step == 1 or sizes.same(side, 1)):
        return x
    if x.is_channel_axis(axis):
        start = sizes.as_number(first)
        return take(reader, x, axis, start + step * np.arange(sizes.as_number(count)))

    layer_shape = x.layer_shape_with(axis, count)
    if x.is_picture and layer_axis in (ROW, COLUMN) and 0 < step <= LARGEST_STRIDE:
        # The slice can stream, as a crop and then a 1x1 pooling with a stride. That pooling rounds
        # the size up, so a slice that runs to the end needs no crop there.
        runs_to_the_end = sizes.same((side - first + step - 1) // step, count)
        before = -first
        after = 0 if runs_to_the_end else first + (count - 1) * step + 1 - side
        pads = [before, 0, after, 0] if layer_axis == ROW else [0, before, 0, after]
        if slack(pads) <= LARGEST_PAD:
            cropped = frame(reader, x, pads)
            if step == 1:
                return cropped
            stride = [step, 1] if layer_axis == ROW else [1, step]
            return reader.picture_layer(
                "max_pool", [cropped], layer_shape, kernel=[1, 1], stride=stride
            )

    elements = sizes.as_key([first, count, step])
    return reader.whole_layer(
        "slice", [x], layer_shape, axes=x.axes, axis=layer_axis, range=elements
    )
