"""The weighted means whose integer weights are built into the engine."""

import math

from pelnet.layers import GraphWithFormats, Integers, Layer
from pelnet.operators.base import Operator
from pelnet.requantise import fixed_weights


class Identity(Operator):
    """A copy, for an activation or a change of format that no other layer can take."""

    name = "identity"
    takes_activation = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        return fixed_weights(graph, layer, total=1)


class AveragePool(Operator):
    """Average pooling. Padding counts in the average."""

    name = "average_pool"
    takes_activation = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        return fixed_weights(graph, layer, total=math.prod(layer["kernel"]))


class UpsampleBilinear(Operator):
    """Bilinear upsampling in which the centres of samples align."""

    name = "upsample_bilinear"
    takes_activation = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        # Along each axis, the two weights add up to twice the factor.
        return fixed_weights(graph, layer, total=(2 * layer["factor"]) ** 2)
