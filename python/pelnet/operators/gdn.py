"""Generalised divisive normalisation (GDN), and its inverse."""

import math

import numpy as np

from pelnet.layers import GraphWithFormats, Integers, Layer
from pelnet.operators.base import Operator

GAMMA_UNIT = 2**16  # The integer gamma has 16 bits of fraction.
# These are a little under what the weights format allows, so that rounding cannot pass its limits.
LARGEST_BETA = 1e9
LARGEST_GAMMA = 32000
LARGEST_GAMMA_SUM = 60000


class Gdn(Operator):
    """y = x / sqrt(beta + gamma · x²)"""

    name = "gdn"
    needs_16_bits = True
    inverse = False

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        """Scales each channel's beta and gamma up as far as their integers allow.

        The engine can undo that scale, and convert between the input's step and the output's, only
        by a power of two. So the scale is the largest one that leaves exactly such a factor.
        """
        name = layer["name"]
        input_step, output_step = graph.steps_around(layer)
        beta = graph.get(name, "beta").astype(np.float64)
        gamma = graph.get(name, "gamma").astype(np.float64) * input_step**2 * GAMMA_UNIT
        shares_of_limits = [
            beta / LARGEST_BETA,
            gamma.max(1) / LARGEST_GAMMA,
            gamma.sum(1) / LARGEST_GAMMA_SUM,
        ]
        largest_scale = 1 / np.maximum.reduce(shares_of_limits)

        # The exponent satisfies 2^exponent = step_ratio * scale^(sign / 2).
        step_ratio = input_step / output_step
        sign = -1 if self.inverse else 1
        exponent = sign * np.floor(np.log2(largest_scale) / 2 + sign * math.log2(step_ratio))
        scale = (2**exponent / step_ratio) ** (2 * sign)
        return {}, {
            "beta": np.maximum(np.rint(beta * scale), 1).astype(np.int32),
            "gamma": np.rint(gamma * scale[:, None]).astype(np.int16),
            "exponent": exponent.astype(np.int32),
        }


class InverseGdn(Gdn):
    """y = x * sqrt(beta + gamma · x²)"""

    name = "inverse_gdn"
    inverse = True
