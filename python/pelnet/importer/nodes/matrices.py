"""Products of matrices."""

import operator

import numpy as np

from pelnet.importer.nodes.arithmetic import broadcast, combine, number, scaled
from pelnet.importer.reader import Reader, Tensor, Value, reads


def transposed(x: Value, order: list[int]) -> Value:
    return x.transposed(order) if isinstance(x, Tensor) else x.transpose(order)


def matmul(reader: Reader, a: Value, b: Value) -> Tensor:
    reader.require(operator.eq, a.shape[-1], b.shape[-2])
    if (
        isinstance(a, Tensor)
        and a.picture
        and a.axes[-1] == 1
        and isinstance(b, np.ndarray)
        and b.ndim == 2
    ):
        # A linear layer over the channels of each position is a convolution, and streams.
        tensors = {"weight": b.T[:, :, None, None], "bias": np.zeros(b.shape[1])}
        stored = (a.stored[0], b.shape[1], *a.stored[2:])
        return reader.stream("conv", [a], stored, tensors=tensors, kernel=[1, 1], pads=[0] * 4)
    shape = [*broadcast(reader, a.shape[:-2], b.shape[:-2]), a.shape[-2], b.shape[-1]]
    return reader.whole("matmul", [reader.arranged(a), reader.arranged(b)], shape)


@reads("MatMul")
def read_matmul(reader: Reader) -> Tensor:
    a, b = reader.inputs()
    row, column = len(a.shape) == 1, len(b.shape) == 1
    y = matmul(
        reader,
        reader.reshaped(a, [1, *a.shape]) if row else a,
        reader.reshaped(b, [*b.shape, 1]) if column else b,
    )
    return reader.reshaped(y, [*y.shape[:-2], *y.shape[-2:][row : 2 - column]])


@reads("Gemm")
def read_gemm(reader: Reader) -> Tensor:
    a, b = (
        transposed(x, [1, 0]) if reader.option(name, 0) else x
        for x, name in zip(reader.inputs(), ("transA", "transB"), strict=False)
    )
    offset, beta = reader.input(2), reader.option("beta", 1.0)
    if offset is not None and beta != 1:
        offset = combine(reader, "multiply", offset, number(beta))
    return scaled(reader, matmul(reader, a, b), reader.option("alpha", 1.0), offset)
