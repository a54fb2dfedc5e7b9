"""The operators that keep their inputs' format. Most only move samples, or pick among them."""

from typing import Any

from pelnet.layers import GraphWithFormats, Integers, Layer
from pelnet.operators.base import Moving
from pelnet.requantise import to_int16


class Plain(Moving):
    """An operator that has no tensors, so that only its name sets it apart here."""

    def __init__(self, name: str) -> None:
        self.name = name


class WithValue(Plain):
    """An operator with a tensor "value": a `constant`, or a `frame` that pads with that value."""

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        value = graph.tensors.get(f"{layer['name']}.value")
        if value is None:
            return {}, {}
        return {}, {"value": to_int16(value, graph.step_of(layer["name"]))}


class Take(Moving):
    """Gathers elements along one axis."""

    name = "take"

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        return {}, {"indices": graph.get(layer["name"], "indices")}


class Concat(Moving):
    """Joins the channels of pictures."""

    name = "concat"

    def channels(self, input_channels: list[int], keys: dict[str, Any]) -> int:
        return sum(input_channels)


class PixelShuffle(Moving):
    """Turns each factor² channels into one channel at `factor` times the resolution."""

    name = "pixel_shuffle"

    def channels(self, input_channels: list[int], keys: dict[str, Any]) -> int:
        return int(input_channels[0] // keys["factor"] ** 2)


class PixelUnshuffle(Moving):
    """The inverse of PixelShuffle."""

    name = "pixel_unshuffle"

    def channels(self, input_channels: list[int], keys: dict[str, Any]) -> int:
        return int(input_channels[0] * keys["factor"] ** 2)
