"""Average pooling, in which padding counts."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pelnet.operators.base import Integers, Layer, Operator
from pelnet.requantise import fixed_weights

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.importer.reader import Reader
    from pelnet.onnx_writer import Writer


class AveragePool(Operator):
    name, onnx_types, takes_activation = "average_pool", ("AveragePool",), True

    def read(self, reader: Reader) -> str:
        options = reader.options
        uncounted = any(options.get("pads", [])) and not options.get("count_include_pad")
        if options.get("ceil_mode") or uncounted:
            raise reader.refuse("with ceil_mode, or padding that is left out of the count, ")
        return reader.add(self.name, **reader.window(options["kernel_shape"]))

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        mode = "edge" if layer.get("pad_mode") == "edge" else "constant"
        x = writer.pad(inputs[0], layer["pads"], mode)
        return writer.node("AveragePool", x, kernel_shape=layer["kernel"], strides=layer["stride"])

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        return fixed_weights(graph, layer, math.prod(layer["kernel"]))
