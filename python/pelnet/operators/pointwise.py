"""The operators on each element alone: combinations of two tensors, clipping, and functions."""

import math
from collections.abc import Callable

import numpy as np

from pelnet.layers import GraphWithFormats, Integers, Layer, is_round
from pelnet.operators.base import Moving, Operator
from pelnet.requantise import curve, rescale, to_int16

# The weights format sets these two for `combine`.
LARGEST_WEIGHT = 2**14
QUOTIENT_BITS = 16  # A quotient has this many bits of fraction.

erf = np.vectorize(math.erf)
# Each function takes the samples and the layer's tensor "parameter", which most ignore.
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
    "round": lambda x, _: np.rint(x),
    "sigmoid": lambda x, _: 1 / (1 + np.exp(-x)),
    "softplus": lambda x, _: np.logaddexp(0, x),
    "sqrt": lambda x, _: np.sqrt(x.clip(0)),
    "tanh": lambda x, _: np.tanh(x),
}


class Combine(Operator):
    name = "combine"
    needs_16_bits = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        first_step, second_step, output_step = graph.steps_around(layer)
        how = layer["how"]
        if how in ("multiply", "gate"):
            return rescale(first_step * second_step / output_step), {}
        if how == "divide":
            return rescale(first_step / second_step / 2**QUOTIENT_BITS / output_step), {}

        # The other combinations first bring both inputs to a common step, by integer weights.
        factors = graph.tensors.get(f"{layer['name']}.weight", np.ones(2))
        real_weights = factors * np.array([first_step, second_step])
        common_step = np.abs(real_weights).max() / LARGEST_WEIGHT
        result_step = 1 if how == "greater" else common_step  # A comparison gives 0 or 1.
        return rescale(result_step / output_step), {"weight": to_int16(real_weights, common_step)}


class Clip(Moving):
    name = "clip"
    needs_16_bits = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        name = layer["name"]
        return {}, {"bounds": to_int16(graph.get(name, "bounds"), graph.step_of(name))}


class Function(Operator):
    """One of FUNCTIONS. In integers it is a piecewise linear curve."""

    name = "function"
    needs_16_bits = True

    def shares_format_with(self, layer: Layer) -> list[str]:
        return list(layer["inputs"]) if is_round(layer) else []

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        input_step, output_step = graph.steps_around(layer)
        function = FUNCTIONS[layer["function"]]
        parameter = graph.tensors.get(f"{layer['name']}.parameter", np.zeros(1)).item()

        def in_steps(position: np.ndarray) -> np.ndarray:
            # The curve's position 0 is the lowest 16-bit sample.
            return function((position - 2**15) * input_step, parameter) / output_step

        if is_round(layer):
            # No interpolation can follow a staircase, so every sample has a knot of its own.
            return {}, {"curve": to_int16(in_steps(np.arange(2**16 + 1)), step=1)}
        return {}, {"curve": curve(in_steps)}
