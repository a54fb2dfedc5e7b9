"""Softmax, normalisations and reductions."""

from pelnet.importer.nodes.arithmetic import combine, function, scaled
from pelnet.importer.normalising import along, normalised
from pelnet.importer.reader import Reader, Tensor, reads


@reads("Softmax")
def read_softmax(reader: Reader) -> Tensor:
    x, single = reader.input(0), reader.opset >= 13  # before, it took all the later axes too
    axis = reader.axis(reader.option("axis", -1 if single else 1), x.rank)
    return along(reader, "softmax", x, [axis] if single else range(axis, x.rank))


@reads("LayerNormalization", "RMSNormalization")
def read_layer_norm(reader: Reader) -> list[Tensor]:
    x, centre = reader.tensor(reader.input(0)), reader.node.op_type == "LayerNormalization"
    reader.only("stash_type", 1)
    axes = range(reader.axis(reader.option("axis", -1), x.rank), x.rank)
    epsilon = reader.option("epsilon", 1e-5)
    y = scaled(
        reader, normalised(reader, x, axes, epsilon, centre), reader.input(1), reader.input(2)
    )
    if len(reader.node.output) == 1:
        return [y]
    mean = along(reader, "reduce", x, axes, how="mean")
    apart = combine(reader, "subtract", x, mean)
    variance = along(
        reader, "reduce", reader.tensor(combine(reader, "multiply", apart, apart)), axes, how="mean"
    )
    return [y, mean, function(reader, scaled(reader, variance, 1, epsilon), "power", -0.5)]


@reads("InstanceNormalization")
def read_instance_norm(reader: Reader) -> Tensor:
    x = reader.tensor(reader.input(0))
    y = normalised(reader, x, range(2, x.rank), reader.option("epsilon", 1e-5), True)
    return scaled(reader, y, *(reader.constant(i).reshape(-1, *[1] * (x.rank - 2)) for i in (1, 2)))


@reads("GlobalAveragePool", "GlobalMaxPool")
def read_global_pool(reader: Reader) -> Tensor:
    x, how = reader.input(0), "max" if "Max" in reader.node.op_type else "mean"
    return along(reader, "reduce", x, range(2, x.rank), how=how)


@reads(
    "ReduceMean", "ReduceSum", "ReduceMax", "ReduceMin", "ReduceL1", "ReduceL2", "ReduceSumSquare"
)
def read_reduction(reader: Reader) -> Tensor:
    x, kind = reader.input(0), reader.node.op_type.removeprefix("Reduce")
    axes = sorted({reader.axis(axis, x.rank) for axis in reader.sides(1, [], "axes")})
    keep, none_means_none = reader.option("keepdims", 1), reader.option("noop_with_empty_axes", 0)
    axes = axes or list(range(0 if none_means_none else x.rank))
    if kind in ("L1", "L2", "SumSquare"):
        x = function(reader, x, "abs") if kind == "L1" else combine(reader, "multiply", x, x)
    how = kind.lower() if kind in ("Mean", "Max", "Min") else "sum"
    y: Tensor = along(reader, "reduce", x, axes, how=how) if axes else x
    y = function(reader, y, "sqrt") if kind == "L2" else y
    return y if keep else reader.reshaped(y, [s for a, s in enumerate(y.shape) if a not in axes])
