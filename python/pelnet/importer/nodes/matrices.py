"""The products of matrices."""

import operator

import numpy as np

from pelnet.importer.elementwise import broadcast_shape, combine, number, scaled
from pelnet.importer.reader import Reader, reads
from pelnet.importer.tensors import Tensor, Value


def transposed_matrix(x: Value) -> Value:
    return x.transposed([1, 0]) if isinstance(x, Tensor) else x.transpose([1, 0])


def matmul(reader: Reader, a: Value, b: Value) -> Tensor:
    """Multiplies along the last two axes. The other axes broadcast."""
    reader.require(operator.eq, a.shape[-1], b.shape[-2])
    if (
        isinstance(a, Tensor)
        and a.is_channel_axis(-1)
        and not isinstance(b, Tensor)
        and b.ndim == 2
    ):
        # A linear layer on the channels of each position is a 1x1 convolution, which streams.
        channels = b.shape[1]
        tensors = {"weight": b.T[:, :, None, None], "bias": np.zeros(channels)}
        layer_shape = a.layer_shape_with(-1, channels)
        return reader.picture_layer(
            "conv", [a], layer_shape, tensors=tensors, kernel=[1, 1], pads=[0] * 4
        )
    shape = [*broadcast_shape(reader, a.shape[:-2], b.shape[:-2]), a.shape[-2], b.shape[-1]]
    y = reader.whole_layer("matmul", [reader.with_axes(a), reader.with_axes(b)], shape)
    reader.note_length(y, a.shape[-1])
    return y


@reads("MatMul")
def read_matmul(reader: Reader) -> Tensor:
    a, b = reader.inputs()
    # A vector is a matrix of one row on the left, or of one column on the right. The result then
    # loses that axis again.
    a_is_vector = len(a.shape) == 1
    b_is_vector = len(b.shape) == 1
    if a_is_vector:
        a = reader.reshaped(a, [1, *a.shape])
    if b_is_vector:
        b = reader.reshaped(b, [*b.shape, 1])
    y = matmul(reader, a, b)

    *shape, rows, columns = y.shape
    if not a_is_vector:
        shape.append(rows)
    if not b_is_vector:
        shape.append(columns)
    return reader.reshaped(y, shape)


@reads("Gemm")
def read_gemm(reader: Reader) -> Tensor:
    """Computes alpha * a * b + beta * c."""
    a = reader.input(0)
    b = reader.input(1)
    c = reader.input(2)
    if reader.attribute("transA", 0):
        a = transposed_matrix(a)
    if reader.attribute("transB", 0):
        b = transposed_matrix(b)
    beta = reader.attribute("beta", 1.0)
    if c is not None and beta != 1:
        c = combine(reader, "multiply", c, number(beta))
    return scaled(reader, matmul(reader, a, b), factor=reader.attribute("alpha", 1.0), offset=c)
