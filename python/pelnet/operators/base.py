"""The base classes of the operators."""

from abc import ABC, abstractmethod
from typing import Any

from pelnet.layers import Format, GraphWithFormats, Integers, Layer

__all__ = ["Format", "Layer", "Moving", "Operator"]


class Operator(ABC):
    name: str
    """The value of a layer's key "op"."""
    moves = False
    """The operator only moves samples or picks among them, so it keeps its inputs' format."""
    sums_inputs = False
    """The inputs are added, so they must have the same type and zero point."""
    needs_16_bits = False
    """Neither the inputs nor the output may have 8 bits."""
    takes_activation = False
    """A layer may have the key "activation"."""

    def channels(self, input_channels: list[int], keys: dict[str, Any]) -> int:
        """Returns the number of output channels of a layer with these inputs and keys."""
        return input_channels[0]

    def shares_format_with(self, layer: Layer) -> list[str]:
        """Returns the inputs that must have the same format as the layer's output."""
        return list(layer["inputs"]) if self.moves else []

    @abstractmethod
    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        """Returns the layer's integer form, for the formats that the graph has."""


class Moving(Operator):
    """An operator that is the same in integers as in float."""

    moves = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        return {}, {}
