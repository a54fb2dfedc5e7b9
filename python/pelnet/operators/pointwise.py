"""Combinations of two tensors, clipping, and functions of each sample."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pelnet.operators.base import Integers, Layer, Moving, Operator
from pelnet.requantise import curve, rescale, whole_numbers

if TYPE_CHECKING:
    from pelnet.graph import Graph


LARGEST_WEIGHT, QUOTIENT_BITS = 2**14, 16

erf = np.vectorize(math.erf)
FUNCTIONS: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "abs": lambda x, _: np.abs(x),
    "elu": lambda x, alpha: np.where(x < 0, alpha * np.expm1(x), x),
    "erf": lambda x, _: erf(x),
    "exp": lambda x, _: np.exp(x),
    "gelu": lambda x, _: x * (1 + erf(x / 2**0.5)) / 2,
    "gelu_tanh": lambda x, _: x * (1 + np.tanh((2 / np.pi) ** 0.5 * (x + 0.044715 * x**3))) / 2,
    "leaky_relu": lambda x, alpha: np.where(x < 0, alpha * x, x),
    "log": lambda x, _: np.log(x.clip(0)),
    "power": lambda x, power: (x if power % 1 == 0 else x.clip(0)) ** power,
    "reciprocal": lambda x, _: 1 / x,
    "sigmoid": lambda x, _: 1 / (1 + np.exp(-x)),
    "softplus": lambda x, _: np.logaddexp(0, x),
    "sqrt": lambda x, _: np.sqrt(x.clip(0)),
    "tanh": lambda x, _: np.tanh(x),
}


class Combine(Operator):
    name, needs_16_bits = "combine", True

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        a, b, step = graph.steps_around(layer)
        if layer["how"] in ("multiply", "divide"):
            unit = a * b if layer["how"] == "multiply" else a / b / 2**QUOTIENT_BITS
            return rescale(unit / step), {}
        steps = graph.tensors.get(f"{layer['name']}.weight", np.ones(2)) * np.array([a, b])
        unit = np.abs(steps).max() / LARGEST_WEIGHT
        keys = rescale((1 if layer["how"] == "greater" else unit) / step)
        return keys, {"weight": whole_numbers(steps, unit)}


class Clip(Moving):
    name, needs_16_bits = "clip", True

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        name = layer["name"]
        return {}, {"bounds": whole_numbers(graph.get(name, "bounds"), graph.formats[name][1])}


class Function(Operator):
    name, needs_16_bits = "function", True

    def integers(self, graph: Graph, layer: Layer) -> Integers:
        before, after = graph.steps_around(layer)
        parameter = graph.tensors.get(f"{layer['name']}.parameter", np.zeros(1)).item()
        function = FUNCTIONS[layer["function"]]
        return {}, {"curve": curve(lambda x: function((x - 2**15) * before, parameter) / after)}
