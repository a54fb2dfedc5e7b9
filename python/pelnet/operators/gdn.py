"""Generalised divisive normalisation, and its inverse."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from pelnet.operators.base import Integers, Layer, Operator

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.onnx_writer import Writer


GAMMA_UNIT = 2**16
# A little under what the weights format allows, so that rounding cannot pass it.
LARGEST_BETA, LARGEST_GAMMA, LARGEST_GAMMA_SUM = 1e9, 32000, 60000


class Gdn(Operator):
    name, needs_16_bits = "gdn", True
    inverse = False

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        x, (gamma, beta) = (
            inputs[0],
            (writer.graph.get(layer["name"], p) for p in ("gamma", "beta")),
        )
        norm = writer.node("Conv", writer.node("Mul", x, x), gamma[:, :, None, None], beta)
        return writer.node("Mul" if self.inverse else "Div", x, writer.node("Sqrt", norm))

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        """Scales each channel's norm as far as its bits allow, so that a power of two is left."""
        name, step = layer["name"], graph.formats[layer["inputs"][0]][1]
        beta = graph.get(name, "beta").astype(np.float64)
        gamma = graph.get(name, "gamma").astype(np.float64) * step**2 * GAMMA_UNIT
        fill = [beta / LARGEST_BETA, gamma.max(1) / LARGEST_GAMMA, gamma.sum(1) / LARGEST_GAMMA_SUM]
        most = 1 / np.maximum.reduce(fill)
        ratio, sign = step / graph.formats[name][1], -1 if self.inverse else 1
        exponent = sign * np.floor(np.log2(most) / 2 + sign * math.log2(ratio))
        scale = (2**exponent / ratio) ** (2 * sign)
        return {}, {
            "beta": np.maximum(np.rint(beta * scale), 1).astype(np.int32),
            "gamma": np.rint(gamma * scale[:, None]).astype(np.int16),
            "exponent": exponent.astype(np.int32),
        }


class InverseGdn(Gdn):
    name, inverse = "inverse_gdn", True
