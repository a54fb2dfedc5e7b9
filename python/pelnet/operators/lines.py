"""The operators that work along axes of a tensor: softmax, layer normalisation and reductions."""

import numpy as np

from pelnet.layers import GraphWithFormats, Integers, Layer
from pelnet.operators.base import Operator
from pelnet.requantise import LIMITS, curve, rescale

# These are the bits of fraction that the engine's intermediate values have. They define the
# weights format, so they must agree with the kernels.
PROBABILITY_BITS = 24  # in a softmax
NORM_MEAN_BITS = 4  # in a layer norm, of the mean and so of each sample's distance from it
NORM_GAIN_BITS = 8
REDUCE_MEAN_BITS = 8

LARGEST_NORM_GAIN = 2**28 - 1
LARGEST_INT32 = 2**31 - 1


class Softmax(Operator):
    name = "softmax"
    needs_16_bits = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        input_step, output_step = graph.steps_around(layer)
        # The curve's argument is a sample's distance below the greatest one, in steps.
        peak = LIMITS["i16"][1]
        exponential = curve(lambda distance: peak * np.exp(-distance * input_step))
        return rescale(2**-PROBABILITY_BITS / output_step), {"curve": exponential}


class LayerNorm(Operator):
    name = "layer_norm"
    needs_16_bits = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        input_step, output_step = graph.steps_around(layer)
        gain = min(max(round(2**NORM_GAIN_BITS / output_step), 1), LARGEST_NORM_GAIN)
        real_epsilon = graph.get(layer["name"], "epsilon").astype(float)
        epsilon = np.rint(real_epsilon * (2**NORM_MEAN_BITS / input_step) ** 2)
        return {"gain": gain}, {"epsilon": epsilon.clip(0, LARGEST_INT32).astype(np.int32)}


class Reduce(Operator):
    name = "reduce"
    needs_16_bits = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        input_step, output_step = graph.steps_around(layer)
        fraction_bits = REDUCE_MEAN_BITS if layer["how"] == "mean" else 0
        return rescale(input_step / output_step / 2**fraction_bits), {}
