"""The nodes that work along axes: softmax, normalisations and reductions."""

from pelnet.importer.elementwise import combine, function, scaled
from pelnet.importer.reader import Reader, reads
from pelnet.importer.reductions import layer_norm, reduce, softmax
from pelnet.importer.tensors import Tensor

DEFAULT_EPSILON = 1e-5  # This is ONNX's default for every normalisation.
OPSET_WITH_SOFTMAX_ON_ONE_AXIS = 13  # Before it, Softmax took all the later axes too.
# For each operator, the key "how" of its layer. The norms also apply functions around that.
REDUCTIONS = {
    "ReduceL1": "sum",
    "ReduceL2": "sum",
    "ReduceMax": "max",
    "ReduceMean": "mean",
    "ReduceMin": "min",
    "ReduceSum": "sum",
    "ReduceSumSquare": "sum",
}


def squared(reader: Reader, x: Tensor) -> Tensor:
    return reader.as_tensor(combine(reader, "multiply", x, x))


@reads("Softmax")
def read_softmax(reader: Reader) -> Tensor:
    x = reader.input(0)
    if reader.opset >= OPSET_WITH_SOFTMAX_ON_ONE_AXIS:
        return softmax(reader, x, [reader.axis(reader.attribute("axis", -1), x.rank)])
    first_axis = reader.axis(reader.attribute("axis", 1), x.rank)
    return softmax(reader, x, range(first_axis, x.rank))


@reads("LayerNormalization", "RMSNormalization")
def read_layer_norm(reader: Reader) -> list[Tensor]:
    x = reader.as_tensor(reader.input(0))
    reader.attribute_among("stash_type", 1)  # The statistics are computed in float32.
    axes = range(reader.axis(reader.attribute("axis", -1), x.rank), x.rank)
    epsilon = reader.attribute("epsilon", DEFAULT_EPSILON)
    centre = reader.node.op_type == "LayerNormalization"
    normalised = layer_norm(reader, x, axes, epsilon, centre=centre)
    y = scaled(reader, normalised, factor=reader.input(1), offset=reader.input(2))
    if len(reader.node.output) == 1:
        return [y]

    # The optional outputs are the mean and the inverse of the standard deviation.
    mean = reduce(reader, x, axes, "mean")
    deviation = reader.as_tensor(combine(reader, "subtract", x, mean))
    variance = reduce(reader, squared(reader, deviation), axes, "mean")
    return [y, mean, function(reader, scaled(reader, variance, 1, epsilon), "power", -0.5)]


@reads("InstanceNormalization")
def read_instance_norm(reader: Reader) -> Tensor:
    x = reader.as_tensor(reader.input(0))
    epsilon = reader.attribute("epsilon", DEFAULT_EPSILON)
    normalised = layer_norm(reader, x, range(2, x.rank), epsilon, centre=True)
    along_channels = [-1] + [1] * (x.rank - 2)
    scale = reader.constant(1).reshape(along_channels)
    bias = reader.constant(2).reshape(along_channels)
    return scaled(reader, normalised, scale, bias)


@reads("GlobalAveragePool", "GlobalMaxPool")
def read_global_pool(reader: Reader) -> Tensor:
    x = reader.input(0)
    how = "max" if reader.node.op_type == "GlobalMaxPool" else "mean"
    return reduce(reader, x, range(2, x.rank), how)


@reads(*REDUCTIONS)
def read_reduction(reader: Reader) -> Tensor:
    op_type = reader.node.op_type
    x: Tensor = reader.input(0)
    given = reader.integers(1, default=[], attribute="axes")
    axes = sorted({reader.axis(axis, x.rank) for axis in given})
    keeps_axes = reader.attribute("keepdims", 1)
    no_axes_means_all = not reader.attribute("noop_with_empty_axes", 0)
    if not axes and no_axes_means_all:
        axes = list(range(x.rank))

    if op_type == "ReduceL1":
        x = function(reader, x, "abs")
    elif op_type in ("ReduceL2", "ReduceSumSquare"):
        x = squared(reader, x)
    if axes:
        x = reduce(reader, x, axes, REDUCTIONS[op_type])
    if op_type == "ReduceL2":
        x = function(reader, x, "sqrt")

    if keeps_axes:
        return x
    return reader.reshaped(x, [side for axis, side in enumerate(x.shape) if axis not in axes])
