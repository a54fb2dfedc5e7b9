"""Convolution. A second input is added before the activation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pelnet.operators.base import Integers, Layer, Operator
from pelnet.requantise import SAFE_SUM, Requantiser, reach

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.onnx_writer import Writer


LARGEST_RESIDUAL_WEIGHT = 30000  # it is stored in 16 bits
WEIGHT_LIMITS = {"u8": 64, "i16": 32767}
ROUNDING_MARGIN = 1.03  # by which rounded weights may exceed the real ones


class Conv(Operator):
    name, takes_activation = "conv", True

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        x, pads = inputs[0], layer["pads"]
        if layer.get("pad_mode") == "edge":
            x, pads = writer.pad(x, pads, "edge"), [0] * 4
        y = writer.node(
            "Conv",
            x,
            *(writer.graph.get(layer["name"], part) for part in ("weight", "bias")),
            pads=pads,
            strides=layer.get("stride", [1, 1]),
            dilations=layer.get("dilation", [1, 1]),
            group=layer.get("groups", 1),
        )
        return writer.node("Add", y, inputs[1]) if len(inputs) > 1 else y

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        name, inputs = layer["name"], layer["inputs"]
        kind, step, _ = graph.formats[inputs[0]]
        weight, bias = graph.get(name, "weight"), graph.get(name, "bias").astype(np.float64)
        real = weight.astype(np.float64) * step
        skip = graph.formats[inputs[1]][1] if len(inputs) > 1 else 0.0
        largest_sum = np.abs(real).sum((1, 2, 3)) * reach(graph, inputs[0])
        largest_sum += np.abs(bias) + skip * reach(graph, inputs[-1])
        unit = graph.weight_steps(layer, weight).astype(np.float64) * step  # of the sum
        unit = np.maximum(np.maximum(unit, skip / LARGEST_RESIDUAL_WEIGHT), largest_sum / SAFE_SUM)
        bound = largest_sum / unit * ROUNDING_MARGIN
        requantiser = Requantiser.choose(graph, layer, unit, bound, trained=True)

        multiplier = requantiser.nearest()
        # The weights absorb the multiplier's rounding, unless training has settled their own.
        if kind == "i16" or not graph.weight_rms:
            multiplier = np.ceil(requantiser.exact)
            unit = unit * multiplier / requantiser.exact
        exact = real / unit[:, None, None, None]
        whole = np.rint(exact)
        if name in graph.roundings:
            whole, raised = graph.roundings[name](exact, WEIGHT_LIMITS[kind])
            bias -= raised * unit / step
        tensors = {
            "weight": whole.astype(np.int16 if np.abs(whole).max() > 127 else np.int8),
            "bias": (np.rint(bias / unit) + (1 << requantiser.pre_shift >> 1)).astype(np.int32),
        }
        if skip:
            tensors["residual_weight"] = np.rint(skip / unit).astype(np.int16)
        return requantiser.integers(multiplier, **tensors)
