"""Reads the quantisers of a file with QuantizeLinear and DequantizeLinear nodes.

A "quantiser" rounds real values to the "levels" of an integer type, and limits them to its range.
In the Graph it is a `clip` to that range, and an entry in Graph.stated_formats. `with_rounding`
adds the rounding for a float model, and stated_formats.py for an integer one.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import onnx

from pelnet import operators
from pelnet.graph import Graph
from pelnet.importer.errors import NeedsFixedSize
from pelnet.importer.reader import Reader, attributes_of
from pelnet.importer.sizes import as_number
from pelnet.importer.tensors import Tensor, depends_on_size
from pelnet.layers import Format, Layer

LEVELS = {
    "int2": (-2, 1),
    "uint2": (0, 3),
    "int4": (-8, 7),
    "uint4": (0, 15),
    "int8": (-128, 127),
    "uint8": (0, 255),
    "int16": (-32768, 32767),
    "uint16": (0, 65535),
}
HIGHEST_BYTE = 255


class Quantiser(NamedTuple):
    """The level n stands for the real value (n - zero_point) * step."""

    step: float
    zero_point: int
    low: int
    high: int

    def bounds(self) -> np.ndarray:
        return (np.array([self.low, self.high]) - self.zero_point) * self.step

    def format(self) -> Format:
        """The engine's bytes are unsigned, so signed levels are moved up."""
        offset = min(self.low, self.zero_point)
        if max(self.high, self.zero_point) - offset > HIGHEST_BYTE:
            return "i16", self.step, 0
        return "u8", self.step, self.zero_point - offset


@dataclass(frozen=True, eq=False)
class Parameters:
    """The scale and the zero point of a node, in shapes that broadcast to its data."""

    scale: np.ndarray
    zero_point: np.ndarray
    dtype: np.dtype
    """The type of the levels."""

    @property
    def is_per_tensor(self) -> bool:
        return self.scale.size == self.zero_point.size == 1

    def quantiser(self) -> Quantiser:
        """Returns the one quantiser of a node that is per tensor."""
        return Quantiser(self.scale.item(), int(self.zero_point.item()), *LEVELS[self.dtype.name])


def type_of_levels(reader: Reader, node: onnx.NodeProto) -> np.dtype:
    """Returns the type that a QuantizeLinear gives, or that a DequantizeLinear seems to take."""
    if len(node.input) > 2 and isinstance(reader.values.get(node.input[2]), np.ndarray):
        return np.dtype(reader.values[node.input[2]].dtype)
    stated = attributes_of(node).get("output_dtype") if node.op_type == "QuantizeLinear" else None
    return np.dtype(onnx.helper.tensor_dtype_to_np_dtype(stated or onnx.TensorProto.UINT8))


def read_parameters(reader: Reader) -> Parameters:
    """Reads those of the current node: per tensor, per axis or in blocks along an axis."""
    shape = reader.input(0).shape
    given_axis = reader.attribute("axis", 1)
    block = reader.attribute("block_size", 0)

    def spread(values: np.ndarray) -> np.ndarray:
        if depends_on_size(values):
            raise reader.refusal(" with a scale that depends on the size", NeedsFixedSize)
        values = values.astype(np.float32)
        if values.size == 1:
            return values.reshape(())
        axis = reader.axis(given_axis, len(shape))
        side = as_number(shape[axis])
        if block:
            return np.repeat(values, block, axis).take(range(side), axis)
        return values.reshape([side] + [1] * (len(shape) - 1 - axis))

    scale = spread(reader.constant(1))
    zero_point = spread(reader.constant(2, default=np.zeros(1)))
    return Parameters(scale, zero_point, type_of_levels(reader, reader.node))


def chain_from_quantise(reader: Reader, name: str) -> list[onnx.NodeProto]:
    """Returns the QuantizeLinear that gives some levels, and then the nodes that pass them on.

    PyTorch puts a Cast there, or a Clip for a range of fewer bits. The list is empty if the levels
    come from anywhere else.
    """
    chain = []
    while name in reader.producers:
        node = reader.producers[name]
        chain.append(node)
        if node.op_type == "QuantizeLinear":
            return chain[::-1]
        if node.op_type not in ("Cast", "Clip", "Identity"):
            break
        name = node.input[0]
    return []


def has_type(reader: Reader, data_type: int) -> bool:
    """Says whether the current node's input consists of levels of this type."""
    chain = chain_from_quantise(reader, reader.node.input[0])
    wanted = onnx.helper.tensor_dtype_to_np_dtype(data_type)
    return bool(chain) and type_of_levels(reader, chain[0]) == wanted


def _keeps_levels(graph: Graph, layer: Layer) -> bool:
    """Says whether each of a layer's samples is one of its inputs', or zero."""
    if layer["op"] in ("input", "clip") or f"{layer['name']}.value" in graph.tensors:
        return False
    return operators.named(layer["op"]).moves and layer.get("mode", "nearest") == "nearest"


def _is_quantised(reader: Reader, name: str, quantiser: Quantiser) -> bool:
    if name in reader.quantisers:
        return bool(reader.quantisers[name] == quantiser)
    layer = reader.graph.layer(name)
    return _keeps_levels(reader.graph, layer) and all(
        _is_quantised(reader, source, quantiser) for source in layer["inputs"]
    )


def quantised(reader: Reader, x: Tensor, quantiser: Quantiser) -> Tensor:
    """Returns the real values that a quantiser makes of `x`.

    Tools repeat a quantiser after each node that only moves samples, and for each consumer. Neither
    adds a layer, so the shuffles and paddings between them are still recognised.
    """
    if _is_quantised(reader, x.layer, quantiser):
        return x
    for name, earlier in reader.quantisers.items():
        if earlier == quantiser and reader.graph.layer(name)["inputs"] == [x.layer]:
            return replace(x, layer=name, history=None)
    y = reader.elementwise_layer("clip", x, tensors={"bounds": quantiser.bounds()})
    reader.quantisers[y.layer] = quantiser
    reader.graph.stated_formats[y.layer] = quantiser.format()
    return y


def _filled(graph: Graph, name: str, like: Layer, value: float) -> Layer:
    """Returns a layer that holds one value, and that broadcasts to the layer `like`."""
    if "whole" in like:
        graph.set(name, "value", np.array([value]))
        return {"name": name, "op": "constant", "inputs": [], "whole": 1}
    graph.set(name, "weight", np.zeros((1, like["channels"], 1, 1)))
    graph.set(name, "bias", np.array([value]))
    window = {"kernel": [1, 1], "pads": [0] * 4}
    return {"name": name, "op": "conv", "inputs": [like["name"]], "channels": 1} | window


def with_rounding(graph: Graph) -> Graph:
    """Returns a float graph that also rounds to each quantiser's levels.

    It divides by the step as ONNX does. A product with the reciprocal would move exact halves.
    """
    result = graph.copy()
    result.layers = []
    result.stated_formats = {}
    for layer in graph.copy().layers:
        name = layer["name"]
        if name not in graph.stated_formats:
            result.layers.append(layer)
            continue
        limited, step, levels, rounded = (
            f"{name}#{part}" for part in ("limited", "step", "levels", "rounded")
        )
        clip = layer | {"name": limited}
        result.set(limited, "bounds", result.tensors.pop(f"{name}.bounds"))
        result.layers += [
            clip,
            _filled(result, step, clip, graph.stated_formats[name][1]),
            layer | {"name": levels, "op": "combine", "how": "divide", "inputs": [limited, step]},
            layer | {"name": rounded, "op": "function", "function": "round", "inputs": [levels]},
            layer | {"op": "combine", "how": "multiply", "inputs": [rounded, step]},
        ]
    return result
