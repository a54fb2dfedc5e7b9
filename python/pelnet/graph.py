"""A network as the layers of the weights format, with float tensors.

docs/reference/weights_format.md defines the layers.
"""

import copy
from typing import Any

import numpy as np

from pelnet import operators
from pelnet.layers import Format, Layer, has_residual, largest_weight_sums, owner_of
from pelnet.rounding import Rounding

# On 16-bit input, the magnitudes of one sample's weights add up to at most this. Times the largest
# sample, that still fits a 32-bit accumulator.
SUM_OF_16_BIT_WEIGHTS = 50000
# Weights on 8-bit input lie within this, because x86 adds two products of bytes in 16 bits.
BYTE_WEIGHT_LIMIT = 64
# A 16-bit accumulator can sum products with the largest byte while the weights of one sign add up
# to at most this. A kernel without VNNI must then widen it to 32 bits.
WEIGHT_SUM_IN_16_BITS = 128
# A 1x1 layer with this many inputs just exceeds that sum, unless its steps are chosen to fit.
INPUTS_WITH_ONE_WIDENING = 32
# A layer's channels share one shift, so its finest step is at most this many times finer than its
# coarsest.
STEP_SPREAD = 32
SMALLEST_STEP = 1e-12  # It keeps a channel whose weights are all zero from a division by zero.


def steps_for_one_widening(weight: np.ndarray) -> np.ndarray:
    """Returns the finest steps at which a kernel without VNNI widens its sums only once.

    `weight` is [output][input]. Of each four inputs, the kernel adds the first two into one 16-bit
    accumulator and the last two into another.
    """
    by_accumulator = weight.reshape(len(weight), -1, 2, 2)  # [output][four][accumulator][input]
    by_sign = np.stack([by_accumulator, -by_accumulator]).clip(0)

    def largest_sums(parts: np.ndarray) -> np.ndarray:
        """For each output, takes the larger sign and the fuller accumulator."""
        return np.asarray(parts.sum((2, 4)).max((0, 2)))

    steps = np.maximum(largest_sums(by_sign) / WEIGHT_SUM_IN_16_BITS, SMALLEST_STEP)
    steps = np.maximum(steps, np.abs(weight).max(1) / (BYTE_WEIGHT_LIMIT - 1))
    # Rounding the weights can raise a sum a little, so such steps grow until it fits again.
    while True:
        too_large = (
            largest_sums(np.rint(by_sign / steps[:, None, None, None])) > WEIGHT_SUM_IN_16_BITS
        )
        if not too_large.any():
            return np.asarray(steps)
        steps = np.where(too_large, steps * 1.01, steps)


class Structure:
    """Layers and their integer formats. A subclass holds the tensors, in NumPy or in PyTorch."""

    def __init__(self, channels: int) -> None:
        self.layers: list[Layer] = [{"name": "input", "op": "input", "channels": channels}]
        # Each layer's format. A float network has none; see quantise.choose_formats.
        self.formats: dict[str, Format] = {}
        # The root mean square that 8-bit weights are scaled to. Smaller weights run faster without
        # VNNI. With None they use the whole range of BYTE_WEIGHT_LIMIT.
        self.weight_rms: float | None = None
        # The largest weight on 16-bit input. With 127 weights fit bytes, which halves the file.
        self.weight_limit = 8000
        # Makes each residual's weight a power of two, so that the multiplier needs no rounding and
        # a chain of residual sums, the trunk, keeps a gain of exactly 1. That costs the other
        # weights up to one bit of precision.
        self.exact_trunk = False
        # The weight steps of those layers whose weights have already been rounded.
        self.fixed_steps: dict[str, np.ndarray] = {}

    def copy_structure(self, other: "Structure") -> None:
        """Takes over another network's layers, formats and rules for weights, but no tensors."""
        for setting in vars(Structure(0)):
            setattr(self, setting, getattr(other, setting))

    def layer(self, name: str) -> Layer:
        return next(layer for layer in self.layers if layer["name"] == name)

    def add(self, op: str, inputs: list[str], channels: int | None = None, **more: Any) -> str:
        """Appends a layer with the keys `more`, and returns its name."""
        operator = operators.named(op)
        input_channels = [self.layer(name)["channels"] for name in inputs]
        channels = channels or operator.channels(input_channels, more)
        name = f"{op}{len(self.layers)}"
        self.layers.append({"name": name, "op": op, "inputs": inputs, "channels": channels, **more})
        return name

    def ends(self) -> tuple[list[Layer], list[Layer]]:
        """Returns the inputs and the outputs. Without an `output` layer, the last is the output."""
        inputs = [layer for layer in self.layers if layer["op"] == "input"]
        outputs = [layer for layer in self.layers if layer["op"] == "output"]
        return inputs, outputs or self.layers[-1:]

    def type_of(self, name: str) -> str:
        return self.formats[name][0]

    def step_of(self, name: str) -> float:
        return self.formats[name][1]

    def zero_point_of(self, name: str) -> int:
        return self.formats[name][2]

    def steps_around(self, layer: Layer) -> list[float]:
        """Returns the step of each of a layer's inputs, and then its own."""
        return [self.step_of(name) for name in (*layer["inputs"], layer["name"])]

    def weight_steps(self, layer: Layer, weight: np.ndarray) -> np.ndarray:
        """Returns, for each output channel of a convolution, the real value of a weight of 1."""
        if layer["name"] in self.fixed_steps:
            return self.fixed_steps[layer["name"]]
        magnitudes = np.abs(weight.reshape(len(weight), -1))
        largest = magnitudes.max(1)
        input_type = self.type_of(layer["inputs"][0])

        if input_type == "i16":
            sums = largest_weight_sums(layer, weight)
            steps = np.maximum(largest / self.weight_limit, sums / SUM_OF_16_BIT_WEIGHTS)
        elif not self.weight_rms:
            steps = largest / (BYTE_WEIGHT_LIMIT - 1)
        elif weight.shape[1:] == (INPUTS_WITH_ONE_WIDENING, 1, 1):
            steps = steps_for_one_widening(weight.reshape(magnitudes.shape))
        else:
            rms = np.sqrt(np.square(magnitudes).mean(1))
            steps = np.maximum(largest / (BYTE_WEIGHT_LIMIT - 1), rms / self.weight_rms)
        steps = np.maximum(steps, steps.max() / STEP_SPREAD + SMALLEST_STEP)

        if has_residual(layer) and input_type == "u8":
            steps = np.maximum(self._steps_for_residual(layer, steps), largest / BYTE_WEIGHT_LIMIT)
        return np.asarray(steps)

    def _steps_for_residual(self, layer: Layer, steps: np.ndarray) -> np.ndarray:
        """Adjusts steps so that the residual's weight is a whole number of them.

        That number is small, so rounding it would change the residual's gain noticeably.
        """
        source, residual = layer["inputs"][:2]
        real_weight = self.step_of(residual) / self.step_of(source)
        integer_weight = np.maximum(np.rint(real_weight / steps), 1)
        if self.exact_trunk:
            integer_weight = 2 ** np.floor(np.log2(integer_weight))
        return np.asarray(real_weight / integer_weight)


class Graph(Structure):
    """A network whose tensors are NumPy arrays, named "<layer>.<part>"."""

    def __init__(self, channels: int) -> None:
        super().__init__(channels)
        self.tensors: dict[str, np.ndarray] = {}
        # The weights of these convolutions are rounded so that their errors cancel. Those of the
        # others are rounded to the nearest.
        self.roundings: dict[str, Rounding] = {}
        # The `clip` layers that stand for an imported file's own quantisers, with their formats.
        self.stated_formats: dict[str, Format] = {}
        # The weights of these convolutions are whole multiples of these steps, and stay exact.
        self.stated_weight_steps: dict[str, np.ndarray] = {}

    def get(self, name: str, part: str) -> np.ndarray:
        return self.tensors[f"{name}.{part}"]

    def set(self, name: str, part: str, value: np.ndarray) -> None:
        """Weights are [output][input][row][column], for transposed convolutions too."""
        dtype = np.int32 if part == "indices" else np.float32
        self.tensors[f"{name}.{part}"] = np.array(value, dtype, order="C")

    def copy(self) -> "Graph":
        """Returns a graph with layers of its own. It shares each tensor until that is set."""
        other = copy.copy(self)
        other.layers = copy.deepcopy(self.layers)
        other.tensors = dict(self.tensors)
        return other

    def prune(self) -> None:
        """Drops the layers and tensors that no output depends on. Every input stays."""
        inputs, outputs = self.ends()
        needed = {layer["name"] for layer in inputs + outputs}
        for layer in reversed(self.layers):
            if layer["name"] in needed:
                needed.update(layer.get("inputs", []))
        self.layers = [layer for layer in self.layers if layer["name"] in needed]
        self.tensors = {key: t for key, t in self.tensors.items() if owner_of(key) in needed}
        self.stated_formats = {name: f for name, f in self.stated_formats.items() if name in needed}
