"""Softmax, layer normalisation and reductions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pelnet.operators.base import Integers, Layer, Operator
from pelnet.requantise import curve, rescale

if TYPE_CHECKING:
    from pelnet.graph import Graph


# Bits of fraction, as kernels/lines.hpp has them.
MEAN_BITS, GAIN_BITS, CHANCE_BITS, AVERAGE_BITS = 4, 8, 24, 8
LARGEST_GAIN = 2**28 - 1


class Softmax(Operator):
    name, needs_16_bits = "softmax", True

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        before, after = graph.steps_around(layer)
        falling = curve(lambda x: 32767 * np.exp(-x * before))
        return rescale(2**-CHANCE_BITS / after), {"curve": falling}


class LayerNorm(Operator):
    name, needs_16_bits = "layer_norm", True

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        before, after = graph.steps_around(layer)
        epsilon = graph.get(layer["name"], "epsilon").astype(float) * (2**MEAN_BITS / before) ** 2
        gain = min(max(round(2**GAIN_BITS / after), 1), LARGEST_GAIN)
        return {"gain": gain}, {"epsilon": np.rint(epsilon).clip(0, 2**31 - 1).astype(np.int32)}


class Reduce(Operator):
    name, needs_16_bits = "reduce", True

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        before, after = graph.steps_around(layer)
        return rescale(before / after / (2**AVERAGE_BITS if layer["how"] == "mean" else 1)), {}
