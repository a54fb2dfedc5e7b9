"""The types that describe layers. docs/reference/weights_format.md defines their keys.

The package's modules import in one direction: layers, then requantise and rounding, then operators,
then graph, then quantise and onnx_writer.
"""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

Layer = dict[str, Any]
"""A layer as a weights file holds it: "name", "op", "inputs" and its operator's own keys."""

Format = tuple[str, float, int]
"""The integer format of a layer's samples: (type, step, zero point).

The type is "u8" or "i16". The integer n stands for the real value (n - zero point) * step.
"""

Integers = tuple[dict[str, int], dict[str, np.ndarray]]
"""The keys and the tensors that a layer has in its integer form."""

RoundWeights = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]
"""Rounds a convolution's weights; see rounding.Rounding."""


class GraphWithFormats(Protocol):
    """What an operator reads of a graph.Graph to make a layer's integer form.

    Graph imports the operators, so they name this protocol in its place.
    """

    tensors: dict[str, np.ndarray]
    weight_rms: float | None
    stated_weight_steps: dict[str, np.ndarray]

    @property
    def roundings(self) -> Mapping[str, RoundWeights]: ...
    def get(self, name: str, part: str) -> np.ndarray: ...
    def type_of(self, name: str) -> str: ...
    def step_of(self, name: str) -> float: ...
    def zero_point_of(self, name: str) -> int: ...
    def steps_around(self, layer: Layer) -> list[float]: ...
    def weight_steps(self, layer: Layer, weight: np.ndarray) -> np.ndarray: ...


def owner_of(tensor_name: str) -> str:
    """Returns the layer of a tensor, whose name is "<layer>.<part>"."""
    return tensor_name.rpartition(".")[0]


def has_residual(convolution: Layer) -> bool:
    """A convolution's second input is a residual, which is added before the activation."""
    return len(convolution["inputs"]) > 1


def is_convolution(layer: Layer) -> bool:
    return layer["op"] in ("conv", "conv_transpose")


def is_round(layer: Layer) -> bool:
    return layer.get("function") == "round"


def largest_weight_sums(convolution: Layer, weight: np.ndarray) -> np.ndarray:
    """Returns, for each output channel, the most that one sample's weights add up to in magnitude.

    A sample of a transposed convolution meets only one phase of the kernel.
    """
    phases = [weight]
    if convolution["op"] == "conv_transpose":
        rows, columns = convolution.get("stride", [1, 1])
        phases = [weight[:, :, y::rows, x::columns] for y in range(rows) for x in range(columns)]
    return np.asarray(np.max([np.abs(phase).sum((1, 2, 3)) for phase in phases], 0))


def spanned_axes(layer: Layer) -> list[int]:
    """Returns the axes of a softmax, a normalisation or a reduction."""
    if "whole" not in layer:
        return [1]
    first: int = layer.get("axis", 0)
    return list(range(first, layer.get("last_axis", first) + 1))
