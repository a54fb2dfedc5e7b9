"""Average pooling, in which padding counts."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pelnet.operators.base import Integers, Layer, Operator
from pelnet.requantise import fixed_weights

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.onnx_writer import Writer


class AveragePool(Operator):
    name, takes_activation = "average_pool", True

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        mode = "edge" if layer.get("pad_mode") == "edge" else "constant"
        x = writer.pad(inputs[0], layer["pads"], mode)
        return writer.node("AveragePool", x, kernel_shape=layer["kernel"], strides=layer["stride"])

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        return fixed_weights(graph, layer, math.prod(layer["kernel"]))
