"""Requantisation, which turns a layer's 32-bit accumulators into samples again.

See "Integers" in docs/reference/weights_format.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pelnet.graph import Graph
    from pelnet.operators.base import Integers, Layer

LIMITS = {"u8": (0, 255), "i16": (-32768, 32767)}
SAFE_SUM = 2**31 * 0.9  # leaves room for the rounding of weights and multipliers
LONGEST_SHIFT = 28
LEAST_MULTIPLIER = 512  # for the largest channel: nine bits of precision
FAR_OUT, FAR_OUT_ERROR = 24000, 32  # twice the largest calibration sample
PLAIN_SUM = 2**17  # sums of fixed weights up to this size are not shifted first


def reach(graph: Graph, name: str) -> int:
    """The farthest that a layer's samples can lie from its zero point."""
    kind, _, zero = graph.formats[name]
    return max(zero - LIMITS[kind][0], LIMITS[kind][1] - zero)


@dataclass
class Requantiser:
    pre_shift: int
    shift: int
    exact: np.ndarray  # each channel's multiplier, before it is rounded
    slope: np.ndarray | None  # of a leaky activation

    @staticmethod
    def choose(
        graph: Graph, layer: Layer, unit: np.ndarray, bound: np.ndarray, trained: bool
    ) -> Requantiser:
        """For sums of at most `bound` steps of the value `unit`.

        Takes the largest shift that 32 bits allow. Sums of weights that are not `trained` have few
        bits to spare, so they lose as few as possible to the pre-shift.
        """
        leaky = layer.get("activation") in ("prelu", "leaky_relu")
        slope = graph.get(layer["name"], "slope").astype(np.float64) if leaky else None
        _, step, zero = graph.formats[layer["name"]]
        scale, steepest = unit / step, 1 if slope is None else np.maximum(np.abs(slope), 1)
        worst = max(float((bound * scale * steepest).max()), 1.0) + zero
        shift = max(min(int(math.log2(SAFE_SUM / worst)), LONGEST_SHIFT), 0)
        pre_shift = max(math.ceil(math.log2(LEAST_MULTIPLIER / (scale.max() * 2**shift))), 0)
        if not trained:
            bytes_in = graph.formats[layer["inputs"][0]][0] == "u8"
            spare = 0 if bytes_in else int(math.log2(max(float(bound.max()) / PLAIN_SUM, 1)))
            pre_shift = min(pre_shift, spare)
        return Requantiser(pre_shift, shift, scale * 2.0 ** (shift + pre_shift), slope)

    def nearest(self) -> np.ndarray:
        return np.asarray(np.maximum(np.rint(self.exact), 1))

    def integers(self, multiplier: np.ndarray, **tensors: np.ndarray) -> Integers:
        tensors["multiplier"] = multiplier.astype(np.int32)
        if self.slope is not None:
            tensors["negative_multiplier"] = np.rint(multiplier * self.slope).astype(np.int32)
        return {"pre_shift": self.pre_shift, "shift": self.shift}, tensors


def fixed_weights(graph: Graph, layer: Layer, total: int) -> Integers:
    """For an operator whose whole weights the engine knows: they add up to `total`."""
    source = layer["inputs"][0]
    unit = np.full(layer["channels"], graph.formats[source][1] / total)
    bound = np.array(total * reach(graph, source))
    requantiser = Requantiser.choose(graph, layer, unit, bound, trained=False)
    return requantiser.integers(requantiser.nearest())


def whole_numbers(values: np.ndarray, step: float) -> np.ndarray:
    return np.rint(values.astype(np.float64) / step).clip(*LIMITS["i16"]).astype(np.int16)


def rescale(factor: float, longest_pre_shift: int = 30) -> dict[str, int]:
    """The keys with which an operator without learned weights multiplies by `factor`."""
    multiplier_bits = 14
    pre_shift = min(max(math.floor(-math.log2(factor)), 0), longest_pre_shift)
    shift = max(multiplier_bits - max(math.ceil(math.log2(factor)), 0), 0)
    multiplier = min(round(factor * 2.0 ** (pre_shift + shift)), 2**multiplier_bits)
    return {"pre_shift": pre_shift, "multiplier": multiplier, "shift": shift}


def curve(function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The fewest evenly spaced knots over 0..65536 that follow `function` to within a step."""
    fewest_bits, most_bits = 4, 13
    x = np.arange(0.0, 2**16 + 1, 2 ** (15 - most_bits))
    with np.errstate(all="ignore"):
        exact = np.nan_to_num(function(x)).clip(*LIMITS["i16"])
    inside = np.abs(exact) < FAR_OUT  # the corner where it saturates need not be sharp
    for bits in range(fewest_bits, most_bits + 1):
        every = 2 ** (most_bits + 1 - bits)
        error = np.abs(np.interp(x, x[::every], exact[::every]) - exact)
        if error[inside].max(initial=0) <= 1 and error.max() <= FAR_OUT_ERROR:
            break
    return whole_numbers(exact[::every], 1)
