"""A network as the layers of the weights format, with float tensors.

docs/reference/weights_format.md defines the layers.
"""

import copy
from typing import Any

import numpy as np

from pelnet import operators
from pelnet.operators.base import Format, Layer
from pelnet.rounding import Rounding

SUM_OF_16_BIT_WEIGHTS = 50000  # times the largest sample, it still fits a 32-bit sum
BYTE_WEIGHT_LIMIT = 64  # x86 adds two products of bytes in 16 bits
RUN_LOAD = 128  # weights of one sign that a half-word can sum, times the largest byte
ONE_RUN_INPUTS = 32  # a 1x1 layer this wide just fails to fit one such sum, unless it is made to
STEP_SPREAD = 32  # channels share one shift, so the finest step must stay near the coarsest


def steps_for_one_run(weight: np.ndarray) -> np.ndarray:
    """The finest steps at which a kernel without VNNI widens its 16-bit sums only once."""
    halves = weight.reshape(len(weight), -1, 2, 2)  # [output][word][half][byte]
    signed = np.stack([halves, -halves]).clip(0)
    steps = np.maximum(signed.sum((2, 4)).max((0, 2)) / RUN_LOAD, 1e-12)
    steps = np.maximum(steps, np.abs(weight).max(1) / (BYTE_WEIGHT_LIMIT - 1))
    while True:  # rounding may add a little
        loads = np.rint(signed / steps[:, None, None, None]).sum((2, 4)).max((0, 2))
        if (loads <= RUN_LOAD).all():
            return np.asarray(steps)
        steps = np.where(loads > RUN_LOAD, steps * 1.01, steps)


class Structure:
    """Layers and their integer formats, whoever holds the tensors."""

    def __init__(self, channels: int) -> None:
        self.layers: list[Layer] = [{"name": "input", "op": "input", "channels": channels}]
        # Empty for a float network; see quantise.choose_formats.
        self.formats: dict[str, Format] = {}
        # Root mean square of 8-bit weights. Less runs faster without VNNI; None uses all of ±64.
        self.weight_rms: float | None = None
        # The largest weight on 16-bit input; 127 halves the file.
        self.weight_limit = 8000
        # Makes each residual's weight a power of two, so that the multiplier is whole and a trunk
        # keeps its gain. That costs the other weights up to a bit; a large trunk is worth it.
        self.exact_trunk = False
        self.fixed_steps: dict[str, np.ndarray] = {}  # for layers whose weights are already rounded

    def layer(self, name: str) -> Layer:
        return next(layer for layer in self.layers if layer["name"] == name)

    def add(self, op: str, inputs: list[str], channels: int | None = None, **more: Any) -> str:
        """Appends a layer and returns its name."""
        operator, widths = operators.named(op), [self.layer(name)["channels"] for name in inputs]
        name, channels = f"{op}{len(self.layers)}", channels or operator.channels(widths, more)
        self.layers.append({"name": name, "op": op, "inputs": inputs, "channels": channels, **more})
        return name

    def steps_around(self, layer: Layer) -> list[float]:
        """Of each input, and then of the layer itself."""
        return [self.formats[name][1] for name in (*layer["inputs"], layer["name"])]

    def ends(self) -> tuple[list[Layer], list[Layer]]:
        """The inputs and the outputs."""
        inputs, outputs = ([a for a in self.layers if a["op"] == op] for op in ("input", "output"))
        return inputs, outputs or self.layers[-1:]

    def weight_steps(self, layer: Layer, weight: np.ndarray) -> np.ndarray:
        """The value of one integer step of each output channel's weights."""
        if layer["name"] in self.fixed_steps:
            return self.fixed_steps[layer["name"]]
        flat = np.abs(weight.reshape(len(weight), -1))
        largest, (kind, step, _) = flat.max(1), self.formats[layer["inputs"][0]]
        if kind == "i16":
            steps = np.maximum(largest / self.weight_limit, flat.sum(1) / SUM_OF_16_BIT_WEIGHTS)
        else:
            steps = largest / (BYTE_WEIGHT_LIMIT - 1)
            if self.weight_rms:
                steps = np.maximum(steps, np.sqrt(np.square(flat).mean(1)) / self.weight_rms)
                if weight.shape[1:] == (ONE_RUN_INPUTS, 1, 1):
                    steps = steps_for_one_run(weight.reshape(flat.shape))
        steps = np.maximum(steps, steps.max() / STEP_SPREAD + 1e-12)
        if len(layer["inputs"]) > 1 and kind == "u8":
            # The residual's weight is a small whole number of steps, and must be exact.
            ratio = self.formats[layer["inputs"][1]][1] / step
            whole = np.maximum(np.rint(ratio / steps), 1)
            exact = ratio / (2 ** np.floor(np.log2(whole)) if self.exact_trunk else whole)
            steps = np.maximum(exact, largest / BYTE_WEIGHT_LIMIT)
        return np.asarray(steps)


class Graph(Structure):
    def __init__(self, channels: int) -> None:
        super().__init__(channels)
        self.tensors: dict[str, np.ndarray] = {}
        # For some convolutions, a better way than to the nearest.
        self.roundings: dict[str, Rounding] = {}

    def set(self, name: str, part: str, value: np.ndarray) -> None:
        """Weights are [output][input][row][column], for transposed convolutions too."""
        kind = np.int32 if part == "indices" else np.float32
        self.tensors[f"{name}.{part}"] = np.array(value, kind, order="C")

    def copy(self) -> "Graph":
        """With layers of its own. Tensors are shared until they are set."""
        other = copy.copy(self)
        other.layers, other.tensors = copy.deepcopy(self.layers), dict(self.tensors)
        return other

    def prune(self) -> None:
        """Drops what no output needs."""
        needed = {layer["name"] for ends in self.ends() for layer in ends}
        for layer in reversed(self.layers):
            needed.update(layer.get("inputs", []) if layer["name"] in needed else [])
        self.layers = [layer for layer in self.layers if layer["name"] in needed]
        self.tensors = {k: t for k, t in self.tensors.items() if k.rpartition(".")[0] in needed}

    def get(self, name: str, part: str) -> np.ndarray:
        return self.tensors[f"{name}.{part}"]
