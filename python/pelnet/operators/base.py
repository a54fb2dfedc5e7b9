"""What an operator's file must say."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.onnx_writer import Writer

Layer = dict[str, Any]
Format = tuple[str, float, int]
"""The sample type, the value of one integer step, and the zero point."""
Integers = tuple[dict[str, int], dict[str, np.ndarray]]
"""The keys and the tensors that a layer's integer form adds."""


class Operator(ABC):
    name: str
    moves = False  # only moves samples, so the output shares the inputs' format
    sums_inputs = False  # the inputs must share their type and zero point
    needs_16_bits = False  # at the input and the output
    takes_activation = False

    def channels(self, widths: list[int], options: dict[str, Any]) -> int:
        """Of the output, from those of the inputs."""
        return widths[0]

    def shares_with(self, layer: Layer) -> list[str]:
        """The inputs whose format the output has."""
        return list(layer["inputs"]) if self.moves else []

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        """Adds the ONNX nodes that define the operator in float, up to its activation.

        Only the operators of shipped models have this, for racing other runtimes.
        """
        raise ValueError(f"layer {layer['name']}: no ONNX form of the operator {self.name}")

    @abstractmethod
    def integers(self, graph: Graph, layer: Layer) -> Integers:
        """The integer form, in the graph's formats."""


class Moving(Operator):
    moves = True

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        return {}, {}
