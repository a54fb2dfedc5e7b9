"""The nodes that work on each element alone. A truth value is a float that is 1 or 0."""

import numpy as np
import onnx

from pelnet.importer import patterns, quantisers
from pelnet.importer.elementwise import (
    LARGEST_FLOAT,
    clip,
    combine,
    function,
    number,
    per_channel,
    scaled,
)
from pelnet.importer.reader import HUGE, Reader, reads
from pelnet.importer.tensors import Tensor, Value, depends_on_size

FLOAT_TYPES = (onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE, onnx.TensorProto.FLOAT16)
COMBINATIONS = {
    "Add": "add",
    "And": "min",
    "Div": "divide",
    "Greater": "greater",
    "Max": "max",
    "Min": "min",
    "Mul": "multiply",
    "Or": "max",
    "Sub": "subtract",
    "Sum": "add",
}


def combine_all(reader: Reader, how: str, values: list[Value]) -> Value:
    result = values[0]
    for value in values[1:]:
        result = combine(reader, how, result, value)
    return result


def logical_not(reader: Reader, x: Value) -> Tensor:
    return scaled(reader, x, factor=-1, offset=1)


@reads(*COMBINATIONS)
def read_combination(reader: Reader) -> Value:
    normalisation = patterns.match_normalisation(reader)
    if normalisation is not None:
        return normalisation
    inputs = reader.inputs()
    if len(inputs) > 2:
        # The order is free. With the computed inputs first, no step combines two constants.
        inputs.sort(key=lambda x: not isinstance(x, Tensor))
    return combine_all(reader, COMBINATIONS[reader.node.op_type], inputs)


@reads("Mean")
def read_mean(reader: Reader) -> Tensor:
    inputs = reader.inputs()
    return scaled(reader, combine_all(reader, "add", inputs), 1 / len(inputs))


@reads("Less")
def read_less(reader: Reader) -> Value:
    a, b = reader.inputs()
    return combine(reader, "greater", b, a)


@reads("LessOrEqual")
def read_less_or_equal(reader: Reader) -> Tensor:
    a, b = reader.inputs()
    return logical_not(reader, combine(reader, "greater", a, b))


@reads("GreaterOrEqual")
def read_greater_or_equal(reader: Reader) -> Tensor:
    return logical_not(reader, read_less(reader))


def differs(reader: Reader, a: Value, b: Value) -> Value:
    above = combine(reader, "greater", a, b)
    below = combine(reader, "greater", b, a)
    return combine(reader, "max", above, below)


@reads("Equal")
def read_equal(reader: Reader) -> Tensor:
    return logical_not(reader, differs(reader, *reader.inputs()))


@reads("Not")
def read_not(reader: Reader) -> Tensor:
    return logical_not(reader, reader.input(0))


@reads("Neg")
def read_negation(reader: Reader) -> Tensor:
    return scaled(reader, reader.input(0), factor=-1)


def gated(reader: Reader, condition: Value, x: Value) -> Value:
    """Returns x where the condition is 1, and else 0, even where x is not finite."""
    if not isinstance(x, Tensor) and not depends_on_size(x):
        x = np.asarray(np.clip(x, -HUGE, HUGE))
    is_computed = isinstance(condition, Tensor) or isinstance(x, Tensor)
    return combine(reader, "gate" if is_computed else "multiply", condition, x)


def adds_nothing(x: Value, other: Value) -> bool:
    """Says whether a branch is a zero that does not enlarge the other branch by broadcasting."""
    if isinstance(x, Tensor) or not isinstance(other, Tensor) or depends_on_size(x):
        return False
    return x.size == 1 and x.ndim <= other.rank and x.item() == 0


@reads("Where")
def read_where(reader: Reader) -> Value:
    condition, a, b = reader.inputs()
    if not isinstance(condition, Tensor):
        condition = condition.astype(np.float32)
    if_true = gated(reader, condition, a)
    if_false = gated(reader, combine(reader, "subtract", number(1), condition), b)
    if adds_nothing(b, a):
        return if_true
    if adds_nothing(a, b):
        return if_false
    return combine(reader, "add", if_true, if_false)


@reads("Identity", "Cast", "CastLike", "Dropout")
def read_identity(reader: Reader) -> Value:
    """These change nothing, since everything is computed in float, and not for training."""
    op_type = reader.node.op_type
    if op_type == "Cast":
        target = reader.attribute("to")
        if target == onnx.TensorProto.BOOL:
            return differs(reader, reader.input(0), number(0))
        if target not in FLOAT_TYPES and not quantisers.has_type(reader, target):
            raise reader.refusal(f" to {onnx.TensorProto.DataType.Name(target)}")
    if op_type == "CastLike":
        like = reader.input(1)
        if not isinstance(like, Tensor) and like.dtype.kind != "f":
            raise reader.refusal(f" to {like.dtype}")
    if op_type == "Dropout" and reader.constant(2, default=False):
        raise reader.refusal(" in training mode")
    reader.ignore_attributes("ratio", "seed")  # These matter only in training.
    reader.ignore_attributes("saturate", "round_mode")  # These matter only for 8-bit floats.

    x: Value = reader.input(0)
    return x if isinstance(x, Tensor) or depends_on_size(x) else x.astype(np.float32)


@reads("Clip")
def read_clip(reader: Reader) -> Value:
    x: Value = reader.input(0)
    # Older opsets have the bounds as attributes. Either may be left out.
    low = reader.attribute("min", reader.input(1))
    high = reader.attribute("max", reader.input(2))
    if not isinstance(low, Tensor) and not isinstance(high, Tensor):
        lowest = -LARGEST_FLOAT if low is None else np.asarray(low, float).item()
        highest = LARGEST_FLOAT if high is None else np.asarray(high, float).item()
        return clip(reader, reader.as_tensor(x), lowest, highest)

    if low is not None:
        x = combine(reader, "max", reader.as_tensor(x), low)
    if high is not None:
        x = combine(reader, "min", reader.as_tensor(x), high)
    return x


@reads("Relu")
def read_relu(reader: Reader) -> Tensor:
    return clip(reader, reader.input(0), low=0)


@reads("LeakyRelu", "PRelu")
def read_leaky_relu(reader: Reader) -> Value:
    x = reader.as_tensor(reader.input(0))
    one_slope = reader.node.op_type == "LeakyRelu"
    slope = number(reader.attribute("alpha", 0.01)) if one_slope else reader.input(1)

    slopes = per_channel(x, slope)
    if slopes is not None:
        tensors = {"slope": slopes[:1] if one_slope else slopes}
        activation = "leaky_relu" if one_slope else "prelu"
        return reader.picture_layer("identity", [x], tensors=tensors, activation=activation)
    if not isinstance(slope, Tensor) and slope.size == 1:
        return function(reader, x, "leaky_relu", slope.item())
    positive = clip(reader, x, low=0)
    negative = clip(reader, x, high=0)
    return combine(reader, "add", positive, scaled(reader, negative, slope))


def hard_sigmoid(reader: Reader, x: Tensor, alpha: float, beta: float) -> Tensor:
    return clip(reader, scaled(reader, x, alpha, beta), low=0, high=1)


@reads("HardSigmoid")
def read_hard_sigmoid(reader: Reader) -> Tensor:
    alpha = reader.attribute("alpha", 0.2)
    beta = reader.attribute("beta", 0.5)
    return hard_sigmoid(reader, reader.input(0), alpha, beta)


@reads("HardSwish")
def read_hard_swish(reader: Reader) -> Value:
    x = reader.input(0)
    return combine(reader, "multiply", x, hard_sigmoid(reader, x, alpha=1 / 6, beta=0.5))


@reads("Abs", "Erf", "Exp", "Log", "Reciprocal", "Round", "Sigmoid", "Softplus", "Sqrt", "Tanh")
def read_function(reader: Reader) -> Tensor:
    return function(reader, reader.input(0), reader.node.op_type.lower())


@reads("Gelu")
def read_gelu(reader: Reader) -> Tensor:
    approximation = reader.attribute_among("approximate", "none", "tanh")
    return function(reader, reader.input(0), "gelu" if approximation == "none" else "gelu_tanh")


@reads("Elu")
def read_elu(reader: Reader) -> Tensor:
    return function(reader, reader.input(0), "elu", reader.attribute("alpha", 1.0))


@reads("Swish")
def read_swish(reader: Reader) -> Value:
    x = reader.input(0)
    gate = function(reader, scaled(reader, x, reader.attribute("alpha", 1.0)), "sigmoid")
    return combine(reader, "multiply", x, gate)


@reads("Mish")
def read_mish(reader: Reader) -> Value:
    x = reader.input(0)
    gate = function(reader, function(reader, x, "softplus"), "tanh")
    return combine(reader, "multiply", x, gate)


@reads("Pow")
def read_power(reader: Reader) -> Value:
    x = reader.input(0)
    exponents = reader.constant(1)
    if exponents.size != 1 or exponents.ndim > len(x.shape):
        raise reader.refusal(" with several exponents")
    exponent = exponents.item()
    if exponent == 1:
        return reader.as_tensor(x)
    if exponent == 2:
        return combine(reader, "multiply", x, x)
    if exponent == 0.5:
        return function(reader, x, "sqrt")
    return function(reader, x, "power", exponent)


@reads("BatchNormalization")
def read_batch_normalisation(reader: Reader) -> Tensor:
    x = reader.input(0)
    reader.attribute_among("training_mode", 0)
    reader.attribute_among("spatial", 1)
    reader.ignore_attributes("momentum")  # It matters only in training.
    along_channels = [-1] + [1] * (len(x.shape) - 2)
    scale, bias, mean, variance = (reader.constant(i).reshape(along_channels) for i in range(1, 5))
    factor = scale / np.sqrt(variance + reader.attribute("epsilon", 1e-5))
    return scaled(reader, x, factor, bias - mean * factor)
