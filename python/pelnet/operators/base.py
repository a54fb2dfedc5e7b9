"""What an operator's file must say."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.importer.reader import Reader
    from pelnet.onnx_writer import Writer

Layer = dict[str, Any]
Format = tuple[str, float, int]
"""The sample type, the value of one integer step, and the zero point."""
Integers = tuple[dict[str, int], dict[str, np.ndarray]]
"""The keys and the tensors that a layer's integer form adds."""


class Operator(ABC):
    name: str
    onnx_types: tuple[str, ...] = ()  # the nodes that `read` is offered
    moves = False  # only moves samples, so the output shares the inputs' format
    sums_inputs = False  # the inputs must share their type and zero point
    needs_16_bits = False  # at the input and the output
    takes_activation = False

    def channels(self, widths: list[int], options: dict[str, Any]) -> int:
        """Of the output, from those of the inputs."""
        return widths[0]

    def read(self, reader: Reader) -> str | None:
        """Adds the reader's node to its graph and names the layer; None leaves it to another."""
        return None

    @abstractmethod
    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        """Adds the ONNX nodes that define the operator in float, up to its activation."""

    @abstractmethod
    def integers(self, graph: Graph, layer: Layer) -> Integers:
        """The integer form, in the graph's formats."""


class Moving(Operator):
    moves = True

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        return {}, {}
