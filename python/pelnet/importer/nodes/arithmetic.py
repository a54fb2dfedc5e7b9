"""Nodes that work on each element alone, with broadcasting."""

import functools
import operator
from collections.abc import Sequence

import numpy as np
import onnx

from pelnet.importer import patterns, sizes
from pelnet.importer.reader import Reader, Tensor, Value, reads
from pelnet.importer.sizes import Dim

FLOATS = (onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE, onnx.TensorProto.FLOAT16)
LARGEST = float(np.finfo(np.float32).max)


def number(value: float) -> np.ndarray:
    return np.array(value, np.float32)


def broadcast(reader: Reader, a: Sequence[Dim], b: Sequence[Dim]) -> list[Dim]:
    rank, shape = max(len(a), len(b)), []
    for p, q in zip((*[1] * rank, *a)[len(a) :], (*[1] * rank, *b)[len(b) :], strict=True):
        if not (sizes.same(p, 1) or sizes.same(q, 1) or sizes.same(p, q)):
            reader.require(operator.eq, p, q)
        shape.append(q if sizes.same(p, 1) else p)
    return shape


def by_channel(x: Value, values: Value) -> np.ndarray | None:
    """One for each channel, if `x` is a picture and `values` are constants that vary no more."""
    if not isinstance(x, Tensor) or not x.picture or isinstance(values, Tensor):
        return None
    if values.dtype == object or values.ndim > 4 or not np.isfinite(values).all():
        return None
    channels = operator.index(x.stored[1])
    sides = (1,) * (4 - values.ndim) + values.shape
    fits = values.size == 1 or values.size == sides[x.axes.index(1)] == channels
    return np.broadcast_to(values.ravel(), channels).astype(np.float32) if fits else None


def affine(
    reader: Reader, x: Tensor, factor: np.ndarray | float, offset: np.ndarray | float
) -> Tensor:
    """On each channel of a picture. Most end up in the convolution before them."""
    channels = operator.index(x.stored[1])
    factor, offset = (np.broadcast_to(values, channels) for values in (factor, offset))
    tensors = {"weight": factor.reshape(-1, 1, 1, 1), "bias": offset}
    return reader.stream("conv", [x], tensors=tensors, groups=channels, kernel=[1, 1], pads=[0] * 4)


def clip(reader: Reader, x: Tensor, low: float = -LARGEST, high: float = LARGEST) -> Tensor:
    if x.picture and low == 0 and high >= LARGEST:
        return reader.stream("identity", [x], activation="relu")
    return reader.alike("clip", x, tensors={"bounds": np.clip([low, high], -LARGEST, LARGEST)})


def function(reader: Reader, x: Tensor, name: str, *parameter: float) -> Tensor:
    return reader.alike(
        "function", x, tensors={"parameter": parameter} if parameter else {}, function=name
    )


def with_constant(
    reader: Reader, how: str, x: Tensor, other: np.ndarray, first: bool
) -> Tensor | None:
    """The cheaper layers that there are for some constants. `first`: whether `x` comes first."""
    if how in ("min", "max") and other.size == 1 and other.ndim <= x.rank and other.dtype != object:
        return clip(reader, x, **{"low" if how == "max" else "high": other.item()})
    values = by_channel(x, other)
    if values is None or how in ("min", "max", "greater"):
        return None
    if how == "divide":
        return affine(reader, x, 1 / values, 0) if first and values.all() else None
    if how == "multiply":
        return affine(reader, x, values, 0)
    return (
        affine(reader, x, 1, values)
        if how == "add"
        else affine(reader, x, *((1, -values) if first else (-1, values)))
    )


def as_pictures(reader: Reader, a: Value, b: Value, shape: list[Dim]) -> list[Tensor]:
    """Both operands, if they can stream together."""
    lead = next((x for x in (a, b) if isinstance(x, Tensor) and x.picture), None)
    if lead is None or len(shape) != 4:
        return []
    for x in (a, b):
        spans = len(x.shape) == 4 and all(
            sizes.same(x.shape[i], shape[i]) for i in range(4) if lead.axes[i] != 1
        )
        if not (spans and isinstance(x, Tensor)) and by_channel(lead, x) is None:
            return []
    return [
        reader.picture(x, lead.axes)
        if (values := by_channel(lead, x)) is None
        else affine(reader, lead, 0, values)
        for x in (a, b)
    ]


def combine(reader: Reader, how: str, a: Value, b: Value) -> Value:
    """`how` is as the layer `combine` has it, or "subtract"."""
    if not isinstance(a, Tensor) and not isinstance(b, Tensor):
        return np.asarray(
            {"add": np.add, "subtract": np.subtract, "multiply": np.multiply}[how](a, b)
        )
    for x, other, first in ((a, b, True), (b, a, False)):
        if isinstance(x, Tensor) and not isinstance(other, Tensor):  # noqa: SIM102
            if made := with_constant(reader, how, x, other, first):
                return made
    shape = broadcast(reader, a.shape, b.shape)
    keys: dict = (
        {"how": "add", "tensors": {"weight": [1, -1]}} if how == "subtract" else {"how": how}
    )
    if pictures := as_pictures(reader, a, b, shape):
        p, q = pictures
        if keys["how"] == "add" and p.stored[1] == q.stored[1]:
            return reader.stream("add", [p, affine(reader, q, -1, 0) if how == "subtract" else q])
        return reader.stream(
            "combine", pictures, [shape[p.axes.index(i)] for i in range(4)], **keys
        )
    # In the order of axes that the larger one has, if the other can follow.
    lead = max(
        (x for x in (a, b) if isinstance(x, Tensor)),
        key=lambda x: sizes.largest(sizes.product(x.shape)),
    )
    a, b = (
        x if isinstance(x, Tensor) else x.reshape((1,) * (len(shape) - x.ndim) + x.shape)
        for x in (a, b)
    )
    axes = lead.axes if len(a.shape) == len(b.shape) else tuple(range(len(shape)))
    operands = [reader.arranged(x, axes if len(x.shape) == len(axes) else None) for x in (a, b)]
    return reader.whole(
        "combine", operands, [shape[axes.index(i)] for i in range(len(axes))], axes=axes, **keys
    )


def scaled(
    reader: Reader, x: Value, factor: Value | float, offset: Value | float | None = None
) -> Tensor:
    if not isinstance(factor, float | int) or factor != 1:
        x = combine(reader, "multiply", x, factor if isinstance(factor, Value) else number(factor))
    if offset is not None:
        x = combine(reader, "add", x, offset if isinstance(offset, Value) else number(offset))
    return reader.tensor(x)


@reads("Add", "Sub", "Mul", "Div", "Sum", "Min", "Max", "Greater", "And", "Or")
def read_combination(reader: Reader) -> Value:
    kinds = {
        "Sub": "subtract",
        "Mul": "multiply",
        "Div": "divide",
        "Sum": "add",
        "And": "min",
        "Or": "max",
    }
    how = kinds.get(reader.node.op_type, reader.node.op_type.lower())
    inputs = sorted(
        reader.inputs(), key=lambda x: len(reader.node.input) > 2 and not isinstance(x, Tensor)
    )
    return patterns.normalisation(reader) or functools.reduce(
        functools.partial(combine, reader, how), inputs
    )


@reads("Mean")
def read_mean(reader: Reader) -> Tensor:
    total = functools.reduce(functools.partial(combine, reader, "add"), reader.inputs())
    return scaled(reader, total, 1 / len(reader.node.input))


@reads("Less", "GreaterOrEqual", "LessOrEqual")
def read_comparison(reader: Reader) -> Value:
    a, b = reader.inputs()[:: 1 if reader.node.op_type == "LessOrEqual" else -1]
    result = combine(reader, "greater", a, b)
    return result if reader.node.op_type == "Less" else scaled(reader, result, -1, 1)


@reads("Not", "Neg")
def read_negation(reader: Reader) -> Tensor:
    return scaled(reader, reader.input(0), -1, 1 if reader.node.op_type == "Not" else None)


@reads("Where")
def read_where(reader: Reader) -> Value:
    which, a, b = reader.inputs()
    if not isinstance(which, Tensor):
        which = which.astype(np.float32)
    a, b = (
        x if isinstance(x, Tensor) or x.dtype == object else np.clip(x, -1e30, 1e30) for x in (a, b)
    )
    other = combine(reader, "subtract", number(1), which)
    return combine(
        reader, "add", combine(reader, "multiply", which, a), combine(reader, "multiply", other, b)
    )


@reads("Identity", "Cast", "CastLike", "Dropout")
def read_identity(reader: Reader) -> Value:
    kind, like = reader.node.op_type, reader.input(1)
    if kind == "Cast" and (to := reader.option("to")) not in FLOATS:
        raise reader.refuse(f" to {onnx.TensorProto.DataType.Name(to)}")
    if kind == "CastLike" and not isinstance(like, Tensor) and like.dtype.kind != "f":
        raise reader.refuse(f" to {like.dtype}")
    if kind == "Dropout" and reader.constant(2, False):
        raise reader.refuse(" in training mode")
    for name in ("ratio", "seed", "saturate", "round_mode"):  # of training, and of 8-bit floats
        reader.option(name)
    x: Value = reader.input(0)
    return x if isinstance(x, Tensor) or x.dtype == object else x.astype(np.float32)


@reads("Clip")
def read_clip(reader: Reader) -> Value:
    low, high = (reader.option(name, reader.input(i)) for i, name in ((1, "min"), (2, "max")))
    x: Value = reader.input(0)
    if not any(isinstance(bound, Tensor) for bound in (low, high)):
        bounds = (
            limit if b is None else np.asarray(b, float).item()
            for b, limit in ((low, -LARGEST), (high, LARGEST))
        )
        return clip(reader, reader.tensor(x), *bounds)
    for how, bound in (("max", low), ("min", high)):
        x = x if bound is None else combine(reader, how, reader.tensor(x), bound)
    return x


@reads("Relu")
def read_relu(reader: Reader) -> Tensor:
    return clip(reader, reader.input(0), 0)


@reads("LeakyRelu", "PRelu")
def read_leaky(reader: Reader) -> Value:
    x, shared = reader.tensor(reader.input(0)), reader.node.op_type == "LeakyRelu"
    slope = number(reader.option("alpha", 0.01)) if shared else reader.input(1)
    if (slopes := by_channel(x, slope)) is not None:
        tensors = {"slope": slopes[:1] if shared else slopes}
        return reader.stream(
            "identity", [x], tensors=tensors, activation="leaky_relu" if shared else "prelu"
        )
    if not isinstance(slope, Tensor) and slope.size == 1:
        return function(reader, x, "leaky_relu", slope.item())
    return combine(
        reader, "add", clip(reader, x, 0), scaled(reader, clip(reader, x, high=0), slope)
    )


@reads("HardSigmoid", "HardSwish")
def read_hard(reader: Reader) -> Value:
    x, swish = reader.input(0), reader.node.op_type == "HardSwish"
    line = (1 / 6, 0.5) if swish else (reader.option("alpha", 0.2), reader.option("beta", 0.5))
    gate = clip(reader, scaled(reader, x, *line), 0, 1)
    return combine(reader, "multiply", x, gate) if swish else gate


@reads("Abs", "Erf", "Exp", "Log", "Reciprocal", "Sigmoid", "Softplus", "Sqrt", "Tanh")
def read_function(reader: Reader) -> Tensor:
    return function(reader, reader.input(0), reader.node.op_type.lower())


@reads("Gelu")
def read_gelu(reader: Reader) -> Tensor:
    exact = reader.only("approximate", "none", "tanh") == "none"
    return function(reader, reader.input(0), "gelu" if exact else "gelu_tanh")


@reads("Elu")
def read_elu(reader: Reader) -> Tensor:
    return function(reader, reader.input(0), "elu", reader.option("alpha", 1.0))


@reads("Swish", "Mish")
def read_gated(reader: Reader) -> Value:
    x = reader.input(0)
    if reader.node.op_type == "Mish":
        return combine(
            reader, "multiply", x, function(reader, function(reader, x, "softplus"), "tanh")
        )
    gate = function(reader, scaled(reader, x, reader.option("alpha", 1.0)), "sigmoid")
    return combine(reader, "multiply", x, gate)


@reads("Pow")
def read_power(reader: Reader) -> Value:
    x, power = reader.input(0), reader.constant(1)
    if power.size != 1 or power.ndim > len(x.shape):
        raise reader.refuse(" with several exponents")
    if power.item() in (1, 2):
        return combine(reader, "multiply", x, x) if power.item() == 2 else reader.tensor(x)
    return (
        function(reader, x, "sqrt")
        if power.item() == 0.5
        else function(reader, x, "power", power.item())
    )


@reads("BatchNormalization")
def read_batch_normalisation(reader: Reader) -> Tensor:
    x = reader.input(0)
    reader.only("training_mode", 0)
    reader.only("spatial", 1)
    reader.option("momentum")  # of training
    shape = [-1] + [1] * (len(x.shape) - 2)
    scale, offset, mean, variance = (reader.constant(i).reshape(shape) for i in range(1, 5))
    factor = scale / np.sqrt(variance + reader.option("epsilon", 1e-5))
    return scaled(reader, x, factor, offset - mean * factor)
