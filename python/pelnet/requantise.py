"""Requantisation, which turns a layer's 32-bit accumulators into samples again.

See "Integers" in docs/reference/weights_format.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pelnet.layers import GraphWithFormats, Integers, Layer

LIMITS = {"u8": (0, 255), "i16": (-32768, 32767)}
# Accumulators are planned to stay below this. The rest of their 32 bits is room for the rounding of
# weights and multipliers.
SAFE_SUM = 2**31 * 0.9
LONGEST_SHIFT = 28
LEAST_MULTIPLIER = 512  # A layer's largest multiplier has at least these nine bits of precision.
# Where the weights cannot make up for a multiplier's rounding, this balances that error against the
# one of the pre-shift.
LEAST_UNAIDED_MULTIPLIER = 4096
LARGEST_UNSHIFTED_SUM = 2**17  # Sums with fixed weights need no pre-shift up to this size.
RESCALE_MULTIPLIER_BITS = 14  # The weights format allows a rescaling multiplier of up to 2^14.

# A curve has 2^n + 1 knots, with n between these two.
FEWEST_KNOT_BITS = 4
MOST_KNOT_BITS = 13
# A curve is within one step of its function wherever the output is below CURVE_EXACT_RANGE, which
# is twice the largest calibration sample. Beyond that lies the corner where the output saturates,
# and there it may be CURVE_OUTER_ERROR steps off.
CURVE_EXACT_RANGE = 24000
CURVE_OUTER_ERROR = 32


def largest_magnitude(graph: GraphWithFormats, name: str) -> int:
    """Returns how many steps from its zero point a layer's samples can lie."""
    low, high = LIMITS[graph.type_of(name)]
    zero_point = graph.zero_point_of(name)
    return max(zero_point - low, high - zero_point)


@dataclass
class Requantiser:
    """The constants of: sample = ((accumulator >> pre_shift) * multiplier) >> shift."""

    pre_shift: int
    shift: int
    exact_multiplier: np.ndarray
    """Each channel's multiplier, before it is rounded."""
    slope: np.ndarray | None
    """The slope of a leaky activation below zero."""

    @staticmethod
    def choose(
        graph: GraphWithFormats,
        layer: Layer,
        accumulator_step: np.ndarray,
        accumulator_bound: np.ndarray,
        *,
        trained: bool,
    ) -> Requantiser:
        """Takes the largest shift that 32 bits allow, and then a pre-shift for enough precision.

        `accumulator_step` is the real value of 1 in each channel's accumulator, and no accumulator
        exceeds `accumulator_bound`. If the weights are not `trained` but small fixed integers, the
        accumulators have few bits to spare, and lose as few as possible to the pre-shift.
        """
        name = layer["name"]
        slope = None
        steepest: np.ndarray | int = 1
        if layer.get("activation") in ("prelu", "leaky_relu"):
            slope = graph.get(name, "slope").astype(np.float64)
            steepest = np.maximum(np.abs(slope), 1)

        scale = accumulator_step / graph.step_of(name)
        largest_output = max(float((accumulator_bound * scale * steepest).max()), 1.0)
        largest_output += graph.zero_point_of(name)
        shift = max(min(int(math.log2(SAFE_SUM / largest_output)), LONGEST_SHIFT), 0)
        least = LEAST_UNAIDED_MULTIPLIER if name in graph.stated_weight_steps else LEAST_MULTIPLIER
        pre_shift = max(math.ceil(math.log2(least / (scale.max() * 2**shift))), 0)

        if not trained:
            spare_bits = 0
            if graph.type_of(layer["inputs"][0]) != "u8":
                excess = float(accumulator_bound.max()) / LARGEST_UNSHIFTED_SUM
                spare_bits = int(math.log2(max(excess, 1)))
            pre_shift = min(pre_shift, spare_bits)
        return Requantiser(pre_shift, shift, scale * 2.0 ** (shift + pre_shift), slope)

    def nearest_multiplier(self) -> np.ndarray:
        return np.asarray(np.maximum(np.rint(self.exact_multiplier), 1))

    def integers(self, multiplier: np.ndarray, **tensors: np.ndarray) -> Integers:
        """Returns a layer's integer form, from its rounded multipliers and its other tensors."""
        tensors["multiplier"] = multiplier.astype(np.int32)
        if self.slope is not None:
            tensors["negative_multiplier"] = np.rint(multiplier * self.slope).astype(np.int32)
        return {"pre_shift": self.pre_shift, "shift": self.shift}, tensors


def fixed_weights(graph: GraphWithFormats, layer: Layer, total: int) -> Integers:
    """Returns the integer form of a weighted mean whose weights are built into the engine.

    Those weights are integers that add up to `total`. The multiplier holds the division by it.
    """
    source = layer["inputs"][0]
    step = np.full(layer["channels"], graph.step_of(source) / total)
    bound = np.array(total * largest_magnitude(graph, source))
    requantiser = Requantiser.choose(graph, layer, step, bound, trained=False)
    return requantiser.integers(requantiser.nearest_multiplier())


def to_int16(values: np.ndarray, step: float) -> np.ndarray:
    """Quantises real values to the nearest step, with saturation."""
    return np.rint(values.astype(np.float64) / step).clip(*LIMITS["i16"]).astype(np.int16)


def rescale(factor: float, longest_pre_shift: int = 30) -> dict[str, int]:
    """Returns the keys with which an operator without learned weights multiplies by `factor`."""
    exponent = math.log2(factor)
    pre_shift = min(max(math.floor(-exponent), 0), longest_pre_shift)
    shift = max(RESCALE_MULTIPLIER_BITS - max(math.ceil(exponent), 0), 0)
    multiplier = min(round(factor * 2.0 ** (pre_shift + shift)), 2**RESCALE_MULTIPLIER_BITS)
    return {"pre_shift": pre_shift, "multiplier": multiplier, "shift": shift}


def curve(function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Returns the knots of a piecewise linear approximation of `function` over 0..65536.

    They are evenly spaced, and the fewest that are accurate enough, or else the most allowed.
    """
    # The error is measured at the knots of the finest curve and half way between them.
    grid_bits = MOST_KNOT_BITS + 1
    x = np.arange(0.0, 2**16 + 1, 2 ** (16 - grid_bits))
    with np.errstate(all="ignore"):
        exact = np.nan_to_num(function(x)).clip(*LIMITS["i16"])
    inner = np.abs(exact) < CURVE_EXACT_RANGE

    for knot_bits in range(FEWEST_KNOT_BITS, MOST_KNOT_BITS + 1):
        spacing = 2 ** (grid_bits - knot_bits)
        knots = exact[::spacing]
        error = np.abs(np.interp(x, x[::spacing], knots) - exact)
        if error[inner].max(initial=0) <= 1 and error.max() <= CURVE_OUTER_ERROR:
            break
    return to_int16(knots, step=1)
