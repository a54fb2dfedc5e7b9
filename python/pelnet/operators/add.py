"""The sum and the mean of several tensors.

The inputs may have different steps, so each gets an integer weight in proportion to its step.
"""

import numpy as np

from pelnet.layers import GraphWithFormats, Integers, Layer
from pelnet.operators.base import Operator
from pelnet.requantise import Requantiser, largest_magnitude

# The input with the coarsest step gets the largest weight that is allowed. On 8-bit input that is
# the limit of any weight. On 16-bit input, all the weights together must fit 16 bits.
BYTE_WEIGHT = 64
TOTAL_16_BIT_WEIGHT = 30000


class Add(Operator):
    name = "add"
    sums_inputs = True
    takes_activation = True

    def factor(self, layer: Layer) -> float:
        """Returns the real factor on each input."""
        return 1

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        inputs = layer["inputs"]
        input_steps = np.array([graph.step_of(name) for name in inputs]) * self.factor(layer)
        if graph.type_of(inputs[0]) == "u8":
            largest_weight = BYTE_WEIGHT
        else:
            largest_weight = TOTAL_16_BIT_WEIGHT // len(inputs)

        step = np.full(layer["channels"], input_steps.max() / largest_weight)
        bound = np.array(largest_weight * sum(largest_magnitude(graph, name) for name in inputs))
        requantiser = Requantiser.choose(graph, layer, step, bound, trained=False)
        multiplier = requantiser.nearest_multiplier()

        # The weights make up for the rounding of the multiplier, which is one for all channels.
        step = step * multiplier / requantiser.exact_multiplier
        weight = np.rint(input_steps / step[0]).astype(np.int16)
        return requantiser.integers(multiplier, weight=weight)


class Average(Add):
    name = "average"

    def factor(self, layer: Layer) -> float:
        return 1 / len(layer["inputs"])
