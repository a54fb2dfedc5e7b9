"""Adds the layers that work on each element alone, with NumPy's broadcasting.

Where it can, each function here takes a layer that streams, or that fuses into a convolution.
"""

import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.fuse import is_affine
from pelnet.importer.reader import Reader
from pelnet.importer.sizes import Dim
from pelnet.importer.tensors import (
    CHANNEL,
    Tensor,
    Value,
    depends_on_size,
    in_order,
    inverse,
    permuted,
)

LARGEST_FLOAT = float(np.finfo(np.float32).max)
# Other combinations of two constants do not occur: ONNX's own nodes on constants are folded.
ON_CONSTANTS = {"add": np.add, "subtract": np.subtract, "multiply": np.multiply}
ON_EACH_ELEMENT = ("add", "clip", "combine", "function", "identity")
FUNCTIONS_WITH_GAPS = ("exp", "log", "power", "reciprocal", "sqrt")  # They may not be finite.


def number(value: float) -> np.ndarray:
    return np.array(value, np.float32)


def broadcast_shape(reader: Reader, a: Sequence[Dim], b: Sequence[Dim]) -> list[Dim]:
    rank = max(len(a), len(b))
    padded_a = [1] * (rank - len(a)) + list(a)
    padded_b = [1] * (rank - len(b)) + list(b)
    shape = []
    for side_a, side_b in zip(padded_a, padded_b, strict=True):
        if not (sizes.same(side_a, 1) or sizes.same(side_b, 1) or sizes.same(side_a, side_b)):
            reader.require(operator.eq, side_a, side_b)
        shape.append(side_b if sizes.same(side_a, 1) else side_a)
    return shape


def per_channel(x: Tensor, values: Value) -> np.ndarray | None:
    """Returns one number for each channel of `x`, or None.

    That needs `x` to be a picture, and `values` to be finite constants that vary only by channel.
    """
    if not x.is_picture or isinstance(values, Tensor):
        return None
    if depends_on_size(values) or values.ndim > 4 or not np.isfinite(values).all():
        return None
    channels = sizes.as_number(x.layer_shape[CHANNEL])
    shape = (1,) * (4 - values.ndim) + values.shape
    if values.size != 1 and not values.size == shape[x.axes.index(CHANNEL)] == channels:
        return None
    return np.broadcast_to(values.ravel(), channels).astype(np.float32)


def affine(
    reader: Reader, x: Tensor, factor: np.ndarray | float, offset: np.ndarray | float
) -> Tensor:
    """Adds x * factor + offset on a picture's channels, as a depthwise 1x1 convolution.

    Most of these are later fused into the convolution before them.
    """
    channels = sizes.as_number(x.layer_shape[CHANNEL])
    tensors = {
        "weight": np.broadcast_to(factor, channels).reshape(-1, 1, 1, 1),
        "bias": np.broadcast_to(offset, channels),
    }
    return reader.picture_layer(
        "conv", [x], tensors=tensors, groups=channels, kernel=[1, 1], pads=[0] * 4
    )


def _finite_like(reader: Reader, x: Tensor) -> Tensor:
    """Returns `x`, or an earlier picture of its shape if `x` may come of a division by zero."""
    finite = x.layer
    layer = reader.graph.layer(x.layer)
    while layer["op"] in ON_EACH_ELEMENT or is_affine(layer):
        inputs = [reader.graph.layer(name) for name in layer["inputs"]]
        alike = [source for source in inputs if source["channels"] == layer["channels"]]
        if not alike:
            break
        if layer.get("how") == "divide" or layer.get("function") in FUNCTIONS_WITH_GAPS:
            finite = alike[0]["name"]
        layer = alike[0]
    return replace(x, layer=finite)


def filled_like(reader: Reader, x: Tensor, values: np.ndarray | float) -> Tensor:
    """Returns a picture of the same shape as `x`, whose channels are constant."""
    return affine(reader, _finite_like(reader, x), factor=0, offset=values)


def clip(
    reader: Reader, x: Tensor, low: float = -LARGEST_FLOAT, high: float = LARGEST_FLOAT
) -> Tensor:
    if x.is_picture and low == 0 and high >= LARGEST_FLOAT:
        return reader.picture_layer("identity", [x], activation="relu")
    bounds = np.clip([low, high], -LARGEST_FLOAT, LARGEST_FLOAT)
    return reader.elementwise_layer("clip", x, tensors={"bounds": bounds})


def function(reader: Reader, x: Tensor, name: str, parameter: float | None = None) -> Tensor:
    """Applies one of operators.pointwise.FUNCTIONS."""
    tensors = {} if parameter is None else {"parameter": [parameter]}
    return reader.elementwise_layer("function", x, tensors=tensors, function=name)


def _with_constant(
    reader: Reader, how: str, x: Tensor, constant: np.ndarray, x_is_first: bool
) -> Tensor | None:
    """Combines by a clip or an affine layer, if the constant allows one of those."""
    is_scalar = constant.size == 1 and constant.ndim <= x.rank and not depends_on_size(constant)
    if how == "max" and is_scalar:
        return clip(reader, x, low=constant.item())
    if how == "min" and is_scalar:
        return clip(reader, x, high=constant.item())

    values = per_channel(x, constant)
    if values is None:
        return None
    if how == "add":
        return affine(reader, x, 1, values)
    if how == "subtract":
        return affine(reader, x, 1, -values) if x_is_first else affine(reader, x, -1, values)
    if how == "multiply":
        return affine(reader, x, values, 0)
    if how == "divide" and x_is_first and values.all():
        return affine(reader, x, 1 / values, 0)
    return None


def _combine_keys(how: str) -> dict[str, Any]:
    if how == "subtract":
        return {"how": "add", "tensors": {"weight": [1, -1]}}
    return {"how": how}


def _combine_pictures(
    reader: Reader, how: str, a: Value, b: Value, shape: list[Dim]
) -> Tensor | None:
    """Combines by a layer that streams, which can broadcast only along the channels."""
    picture = next((x for x in (a, b) if isinstance(x, Tensor) and x.is_picture), None)
    if picture is None or len(shape) != 4:
        return None
    other_axes = [axis for axis in range(4) if picture.axes[axis] != CHANNEL]

    def can_stream(x: Value) -> bool:
        if not isinstance(x, Tensor):
            return per_channel(picture, x) is not None
        return x.rank == 4 and all(sizes.same(x.shape[axis], shape[axis]) for axis in other_axes)

    def as_picture(x: Value) -> Tensor:
        values = per_channel(picture, x)
        if values is None:
            return reader.as_picture(x, picture.axes)
        return filled_like(reader, picture, values)

    if not can_stream(a) or not can_stream(b):
        return None
    first = as_picture(a)
    second = as_picture(b)
    if how in ("add", "subtract") and first.layer_shape[CHANNEL] == second.layer_shape[CHANNEL]:
        # Unlike `combine`, an `add` can have 8 bits, and can become a convolution's residual.
        if how == "subtract":
            second = affine(reader, second, -1, 0)
        return reader.picture_layer("add", [first, second])
    layer_shape = permuted(shape, inverse(first.axes))
    return reader.picture_layer("combine", [first, second], layer_shape, **_combine_keys(how))


def _combine_whole(reader: Reader, how: str, a: Value, b: Value, shape: list[Dim]) -> Tensor:
    rank = len(shape)
    operands = [
        x if isinstance(x, Tensor) else x.reshape((1,) * (rank - x.ndim) + x.shape) for x in (a, b)
    ]
    if all(len(x.shape) == rank for x in operands):
        # The larger tensor keeps its order of axes, so that at most the smaller one is transposed.
        tensors = [x for x in operands if isinstance(x, Tensor)]
        axes = max(tensors, key=lambda x: sizes.upper_bound(sizes.product(x.shape))).axes
        inputs = [reader.with_axes(x, axes) for x in operands]
    else:
        axes = in_order(rank)
        inputs = [reader.with_axes(x) for x in operands]
    layer_shape = permuted(shape, inverse(axes))
    return reader.whole_layer("combine", inputs, layer_shape, axes=axes, **_combine_keys(how))


def combine(reader: Reader, how: str, a: Value, b: Value) -> Value:
    """`how` is "add", "subtract", "multiply", "divide", "min", "max", "greater" or "gate"."""
    result = None
    if isinstance(a, Tensor):
        if not isinstance(b, Tensor):
            result = _with_constant(reader, how, a, b, x_is_first=True)
    elif isinstance(b, Tensor):
        result = _with_constant(reader, how, b, a, x_is_first=False)
    else:
        return np.asarray(ON_CONSTANTS[how](a, b))
    if result is not None:
        return result

    shape = broadcast_shape(reader, a.shape, b.shape)
    return _combine_pictures(reader, how, a, b, shape) or _combine_whole(reader, how, a, b, shape)


def scaled(
    reader: Reader, x: Value, factor: Value | float, offset: Value | float | None = None
) -> Tensor:
    """Returns x * factor + offset."""
    if isinstance(factor, Tensor | np.ndarray):
        x = combine(reader, "multiply", x, factor)
    elif factor != 1:
        x = combine(reader, "multiply", x, number(factor))
    if isinstance(offset, Tensor | np.ndarray):
        x = combine(reader, "add", x, offset)
    elif offset is not None:
        x = combine(reader, "add", x, number(offset))
    return reader.as_tensor(x)
