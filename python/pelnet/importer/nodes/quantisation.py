"""QuantizeLinear and DequantizeLinear. Levels are computed as floats that are whole numbers."""

import numpy as np
import onnx

from pelnet.importer.elementwise import scaled
from pelnet.importer.quantisers import (
    LEVELS,
    Parameters,
    Quantiser,
    chain_from_quantise,
    quantised,
    read_parameters,
)
from pelnet.importer.reader import Reader, reads
from pelnet.importer.tensors import Tensor, Value

COMPUTED_IN_FLOAT = (onnx.TensorProto.UNDEFINED, onnx.TensorProto.FLOAT)


@reads("QuantizeLinear")
def read_quantise(reader: Reader) -> Value:
    x = reader.input(0)
    parameters = read_parameters(reader)
    reader.attribute_among("precision", *COMPUTED_IN_FLOAT)
    reader.ignore_attributes("output_dtype")  # `read_parameters` has taken it into account.
    reader.ignore_attributes("saturate")  # It matters only for 8-bit floats.
    if parameters.dtype.name not in LEVELS:
        raise reader.refusal(f" to {parameters.dtype}")
    if not (np.isfinite(parameters.scale) & (parameters.scale > 0)).all():
        raise reader.refusal(" with a scale that is not a positive number")

    low, high = LEVELS[parameters.dtype.name]
    if not isinstance(x, Tensor):
        levels = np.rint(x.astype(np.float32) / parameters.scale) + parameters.zero_point
        return np.asarray(levels.clip(low, high).astype(parameters.dtype))
    reader.quantise_parameters[reader.node.output[0]] = parameters
    # An odd zero point would change where halves are rounded to, so it is added last.
    in_steps = scaled(reader, x, np.asarray(1 / parameters.scale))
    if parameters.zero_point.size > 1:
        unrounded = scaled(reader, in_steps, 1, parameters.zero_point)
        return quantised(reader, unrounded, Quantiser(1.0, 0, low, high))
    zero_point = int(parameters.zero_point.item())
    rounded = quantised(reader, in_steps, Quantiser(1.0, zero_point, low, high))
    return scaled(reader, rounded, 1, zero_point or None)


def narrowed(reader: Reader, quantiser: Quantiser, clip: onnx.NodeProto) -> Quantiser | None:
    """Returns the quantiser that also does what a Clip of its levels does, if that is constant."""
    names = [*clip.input[1:], "", ""]
    low = reader.values[names[0]] if names[0] else quantiser.low
    high = reader.values[names[1]] if names[1] else quantiser.high
    if isinstance(low, Tensor) or isinstance(high, Tensor):
        return None
    return quantiser._replace(
        low=max(int(np.asarray(low).item()), quantiser.low),
        high=min(int(np.asarray(high).item()), quantiser.high),
    )


def match_pair(reader: Reader, parameters: Parameters) -> Tensor | None:
    """Returns one layer for the current node and its QuantizeLinear, if it just undoes that."""
    chain = chain_from_quantise(reader, reader.node.input[0])
    if not chain or not parameters.is_per_tensor:
        return None
    first = reader.quantise_parameters[chain[0].output[0]]
    if not first.is_per_tensor:
        return None
    if first.scale != parameters.scale or first.zero_point != parameters.zero_point:
        return None
    quantiser: Quantiser | None = first.quantiser()
    for node in chain[1:]:
        if quantiser is not None and node.op_type == "Clip":
            quantiser = narrowed(reader, quantiser, node)
    if quantiser is None:
        return None
    return quantised(reader, reader.values[chain[0].input[0]], quantiser)


@reads("DequantizeLinear")
def read_dequantise(reader: Reader) -> Value:
    x = reader.input(0)
    parameters = read_parameters(reader)
    reader.attribute_among("output_dtype", *COMPUTED_IN_FLOAT)
    if not isinstance(x, Tensor):
        return np.asarray((x.astype(np.float32) - parameters.zero_point) * parameters.scale)
    pair = match_pair(reader, parameters)
    if pair is not None:
        return pair
    offset = np.asarray(-parameters.zero_point * parameters.scale)
    return scaled(reader, x, parameters.scale, offset)
