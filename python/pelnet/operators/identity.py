"""A copy, for an activation or a change of format that no other layer can take."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pelnet.operators.base import Integers, Layer, Operator
from pelnet.requantise import fixed_weights

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.onnx_writer import Writer


class Identity(Operator):
    name, takes_activation = "identity", True

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        return writer.node("Identity", inputs[0])

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        return fixed_weights(graph, layer, 1)
