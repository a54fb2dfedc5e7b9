"""Bilinear upsampling in which sample centres align."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pelnet.operators.base import Integers, Layer, Operator
from pelnet.requantise import fixed_weights

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.onnx_writer import Writer


class UpsampleBilinear(Operator):
    name, takes_activation = "upsample_bilinear", True

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        scales = np.array([1, 1, layer["factor"], layer["factor"]], np.float32)
        return writer.node("Resize", inputs[0], "", scales, mode="linear")

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        return fixed_weights(graph, layer, (2 * layer["factor"]) ** 2)
