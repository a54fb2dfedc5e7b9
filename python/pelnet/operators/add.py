"""The sum and the mean of several tensors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pelnet.operators.base import Integers, Layer, Operator
from pelnet.requantise import Requantiser, reach

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.onnx_writer import Writer


# The weight of the coarsest input: the most that bytes allow, and that 16 bits allow in all.
BYTE_WEIGHT, TOTAL_16_BIT_WEIGHT = 64, 30000


class Add(Operator):
    name, sums_inputs, takes_activation = "add", True, True

    def share(self, layer: Layer) -> float:
        return 1

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        # Every runtime has Add; not all have Sum and Mean.
        total = inputs[0]
        for other in inputs[1:]:
            total = writer.node("Add", total, other)
        share = self.share(layer)
        return total if share == 1 else writer.node("Mul", total, np.array(share, np.float32))

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        inputs = layer["inputs"]
        steps = np.array([graph.formats[name][1] for name in inputs]) * self.share(layer)
        bytes_in = graph.formats[inputs[0]][0] == "u8"
        most = BYTE_WEIGHT if bytes_in else TOTAL_16_BIT_WEIGHT // len(inputs)
        unit = np.full(layer["channels"], steps.max() / most)
        bound = np.array(most * sum(reach(graph, name) for name in inputs))
        requantiser = Requantiser.choose(graph, layer, unit, bound, trained=False)
        multiplier = requantiser.nearest()
        weight = np.rint(steps / (unit * multiplier / requantiser.exact)[0]).astype(np.int16)
        return requantiser.integers(multiplier, weight=weight)


class Average(Add):
    name = "average"

    def share(self, layer: Layer) -> float:
        return 1 / len(layer["inputs"])
