"""Works out where in its input each output of a Resize lies.

Positions are exact fractions wherever that gives the samples that ONNX Runtime takes.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.float_sides import LONGEST_COMPARED_SIDE
from pelnet.importer.sizes import Dim

# Each interpolation reads these samples, counted from the last one at or before the position.
TAP_OFFSETS = {"nearest": [0], "linear": [0, 1], "cubic": [-1, 0, 1, 2]}
OLD_NEAREST_MODE = "old"  # Before opset 11, the rounding depended on the scale.
ONE_SAMPLE = 2**24  # The key "offset" of a `resample` layer counts such parts of a sample.
TIE_TOLERANCE = 16  # ONNX Runtime takes a position within 1e-6 of a half for a half.
# Each of these offsets turns rounding down into that rounding.
NEAREST_OFFSETS = {
    "round_prefer_floor": ONE_SAMPLE // 2 - 1 - TIE_TOLERANCE,
    "round_prefer_ceil": ONE_SAMPLE // 2 + TIE_TOLERANCE,
    "floor": 0,
    "ceil": ONE_SAMPLE - 1,
}


@dataclass(frozen=True)
class Method:
    """The attributes of a Resize."""

    interpolation: str
    coordinate_mode: str
    nearest_mode: str
    sharpness: float
    """This is -a of the cubic convolution kernel."""

    def along(self, change: "Change") -> "Method":
        """Returns the method for one axis. The old operators round up where they shrink."""
        if self.nearest_mode != OLD_NEAREST_MODE:
            return self
        shrinks = change.scale is not None and change.scale < 1
        return replace(self, nearest_mode="ceil" if shrinks else "floor")

    def weight(self, distance: float) -> float:
        """Returns the interpolation kernel's value at a distance from the position."""
        if self.interpolation == "nearest":
            return 1
        if self.interpolation == "linear":
            return 1 - distance
        if distance <= 1:
            return (1 - distance) * (1 + distance - (2 - self.sharpness) * distance * distance)
        return self.sharpness * (1 - distance) * (2 - distance) ** 2


@dataclass(frozen=True)
class Change:
    """What a Resize does to one axis."""

    new_side: Dim
    scale: Fraction | None
    """It is None if it depends on the input's size."""
    copies: Dim = 0
    """It is 1 at the sizes where the scale counts as 1, and else 0."""

    def ratio(self, side: Dim) -> tuple[Dim, Dim]:
        """Returns the numerator and the denominator of the scale, for an axis of this length."""
        if self.scale is None:
            return self.new_side, side
        new, old = self.scale.as_integer_ratio()
        return new + self.copies * (old - new), old


@dataclass(frozen=True)
class Positions:
    """Output i of `count` lies at the input position (start + i * step) / denominator.

    For "nearest", `start` includes the rounding, so that the position is simply rounded down.
    """

    count: Dim
    start: Dim
    step: Dim
    denominator: Dim

    def taps(self, index: int, method: Method) -> dict[int, float]:
        """Returns the weight of each input sample that contributes to one output."""
        numerator = sizes.as_number(self.start + index * self.step)
        position = Fraction(numerator, sizes.as_number(self.denominator))
        samples = [math.floor(position) + offset for offset in TAP_OFFSETS[method.interpolation]]
        weights = {sample: method.weight(float(abs(position - sample))) for sample in samples}
        return {sample: weight for sample, weight in weights.items() if weight}


def _start_unless_alone(coordinate_mode: str, start: Dim, count: Dim) -> Dim:
    """PyTorch puts an output of one sample at position 0."""
    if coordinate_mode != "pytorch_half_pixel":
        return start
    return start * sizes.minimum(count - 1, 1)


def exact_positions(coordinate_mode: str, side: Dim, change: Change) -> Positions:
    """Applies ONNX's coordinate transformation. The scale is new / old."""
    count = change.new_side
    new, old = change.ratio(side)
    if coordinate_mode == "asymmetric":
        return Positions(count, 0, old, new)  # i / scale
    if coordinate_mode == "align_corners":
        return Positions(count, 0, side - 1, sizes.maximum(count - 1, 1))
    if coordinate_mode == "tf_half_pixel_for_nn":
        return Positions(count, old, 2 * old, 2 * new)  # (i + 1/2) / scale
    start = _start_unless_alone(coordinate_mode, old - new, count)
    return Positions(count, start, 2 * old, 2 * new)  # (i + 1/2) / scale - 1/2


def positions_for(method: Method, side: Dim, change: Change) -> Positions:
    exact = exact_positions(method.coordinate_mode, side, change)
    if method.interpolation != "nearest":
        return exact
    # The fraction is extended by 2, so that half a sample is an integer.
    half = exact.denominator
    rounding_offsets = {
        "round_prefer_floor": half - 1,
        "round_prefer_ceil": half,
        "floor": 0,
        "ceil": 2 * half - 1,
    }
    start = 2 * exact.start + rounding_offsets[method.nearest_mode]
    return Positions(exact.count, start, 2 * exact.step, 2 * exact.denominator)


def _in_float(method: Method) -> tuple[int, int]:
    """Returns c and d of ONNX Runtime's nearest sample, floor((i + c / 2) / scale + d / 2^24)."""
    offset = NEAREST_OFFSETS[method.nearest_mode]
    if method.coordinate_mode == "asymmetric":
        return 0, offset
    if method.coordinate_mode == "tf_half_pixel_for_nn":
        return 1, offset
    return 1, offset - ONE_SAMPLE // 2


def fraction_suffices(method: Method, side: Dim, change: Change) -> bool:
    """Says whether exact positions give ONNX Runtime's result, which computes them in floats.

    The difference matters only where two samples are equally near.
    """
    if method.interpolation != "nearest" or method.coordinate_mode == "align_corners":
        return True
    if change.scale is None:
        return False
    is_fixed = isinstance(change.new_side, int)
    count = sizes.as_number(change.new_side) if is_fixed else LONGEST_COMPARED_SIDE
    outputs = np.arange(count)
    exact = positions_for(method, side, Change(count, change.scale))
    start, step, denominator = map(sizes.as_number, (exact.start, exact.step, exact.denominator))
    exact_samples = (start + outputs * step) // denominator

    halves, offset = _in_float(method)
    quotients = np.float32(outputs + halves / 2) / np.float32(change.scale)
    float_samples = np.floor(np.float64(quotients) + offset / ONE_SAMPLE)
    return count == 1 or np.array_equal(exact_samples.clip(0), float_samples.clip(0))


def float_keys(method: Method, side: Dim, change: Change) -> dict[str, Any]:
    """Returns the keys with which a `resample` layer finds the nearest sample in floats."""
    halves, offset = _in_float(method)
    start = _start_unless_alone(method.coordinate_mode, halves, change.new_side)
    return {
        "grid": sizes.as_key([change.new_side, start, 2, 2]),
        "scale": sizes.as_key(change.ratio(side)),
        "offset": offset,
    }
