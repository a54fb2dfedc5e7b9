"""The operators of version 2 that only move samples, or pick among them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pelnet.operators.base import Integers, Layer, Moving
from pelnet.requantise import whole_numbers

if TYPE_CHECKING:
    from pelnet.graph import Graph


PLAIN = (
    "expand",
    "join",
    "max_pool",
    "output",
    "picture",
    "resample",
    "reshape",
    "select",
    "slice",
    "transpose",
)


class Plain(Moving):
    def __init__(self, name: str) -> None:
        self.name = name


class WithValue(Plain):
    """`frame` may have a value for its padding, and `constant` is nothing else."""

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        value = graph.tensors.get(f"{layer['name']}.value")
        step = graph.formats[layer["name"]][1]
        return {}, {} if value is None else {"value": whole_numbers(value, step)}


class Take(Moving):
    name = "take"

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        return {}, {"indices": graph.get(layer["name"], "indices")}
