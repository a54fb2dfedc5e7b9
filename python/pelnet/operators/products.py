"""Products of matrices, and of pictures with the weights that a grid of positions gives."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pelnet.operators.base import Integers, Layer, Operator
from pelnet.requantise import rescale

if TYPE_CHECKING:
    from pelnet.graph import Graph


LONGEST_PRE_SHIFT, GRID_STEP_BITS = 58, 36


class Matmul(Operator):
    name = "matmul"

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        a, b, step = graph.steps_around(layer)
        return rescale(a * b / step, LONGEST_PRE_SHIFT), {}


class GridSample(Operator):
    name = "grid_sample"

    def shares_with(self, layer: Layer) -> list[str]:
        return [layer["inputs"][0]]

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        step = round(graph.steps_around(layer)[1] * 2**GRID_STEP_BITS)
        return {"grid_step": min(max(step, 1), 2**31 - 1)}, {}
