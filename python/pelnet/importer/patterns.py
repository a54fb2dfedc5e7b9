"""Operators that exporters write as several nodes. As one layer they are faster and more exact.

Each is recognised at its last node. The layers that the earlier nodes became are pruned later.
"""

from typing import Any

import numpy as np
import onnx

from pelnet.importer.normalising import normalised
from pelnet.importer.reader import Reader, Tensor, attribute_value


def scalar(reader: Reader, name: str) -> float | None:
    value = reader.values[name]
    return (
        float(value.item())
        if isinstance(value, np.ndarray) and value.size == 1 and value.dtype != object
        else None
    )


def maker(reader: Reader, name: str, kind: str) -> onnx.NodeProto | None:
    node = reader.makers.get(name)
    return node if node and node.op_type == kind else None


def options(node: onnx.NodeProto) -> dict[str, Any]:
    return {attribute.name: attribute_value(attribute) for attribute in node.attribute}


def as_power(reader: Reader, name: str, until: str = "") -> tuple[str, float]:
    """The tensor of which this one is a power, and that power."""
    power = 1.0
    while name != until and (node := reader.makers.get(name)) and node.input:
        first, last = node.input[0], node.input[-1]
        step = {
            "Sqrt": 0.5,
            "Reciprocal": -1.0,
            "Pow": scalar(reader, last),
            "Mul": 2.0 if first == last else None,
            "Div": -1.0 if scalar(reader, first) == 1 else None,
        }.get(node.op_type)
        if step is None:
            break
        name, power = last if node.op_type == "Div" else first, power * step
    return name, power


def mean_of(reader: Reader, name: str) -> tuple[str, list[int]]:
    """What this is the mean of, and over which axes; no name if it is none."""
    node = maker(reader, name, "ReduceMean")
    if not node or not options(node).get("keepdims", 1):
        return "", []
    axes = (
        reader.values[node.input[1]]
        if node.input[1:] and node.input[1]
        else options(node).get("axes", [])
    )
    return node.input[0], sorted(int(axis) % len(reader.values[name].shape) for axis in axes)


def centred(reader: Reader, name: str, axes: list[int]) -> str:
    """What this is, less its mean; or no name."""
    node = maker(reader, name, "Sub")
    return node.input[0] if node and mean_of(reader, node.input[1]) == (node.input[0], axes) else ""


def layer_norm(reader: Reader, x: str, variance: str) -> Tensor | None:
    """(x - mean) / sqrt(variance + epsilon), and the same without the means."""
    total = maker(reader, variance, "Add")
    for mean, epsilon in (total.input, total.input[::-1]) if total else ():
        squares, axes = mean_of(reader, mean)
        if not axes or (floor := scalar(reader, epsilon)) is None or floor < 0:
            continue
        spread, power = as_power(reader, squares, x)
        source = centred(reader, x, axes)
        if power == 2 and (spread == x or (source and centred(reader, spread, axes) == source)):
            return normalised(reader, reader.values[source or x], axes, floor, bool(source))
    return None


def gdn(reader: Reader, x: str, norm: str, inverse: bool) -> Tensor | None:
    """x * conv(x^2)^(-1/2), or for the inverse +1/2."""
    conv = maker(reader, norm, "Conv")
    if not conv or len(conv.input) != 3 or as_power(reader, conv.input[0], x) != (x, 2):
        return None
    gamma, beta = (reader.values[name] for name in conv.input[1:])
    plain = not any(options(conv).get("pads", [])) and set(options(conv).get("strides", [1])) == {1}
    if (
        not plain
        or gamma.shape != (len(gamma), len(gamma), 1, 1)
        or gamma.min() < 0
        or beta.min() <= 0
    ):
        return None
    tensors = {"gamma": gamma[:, :, 0, 0], "beta": beta}
    return reader.stream(
        "inverse_gdn" if inverse else "gdn", [reader.picture(reader.values[x])], tensors=tensors
    )


def normalisation(reader: Reader) -> Tensor | None:
    node = reader.node
    for x, factor in {"Mul": (node.input, node.input[::-1]), "Div": (node.input,)}.get(
        node.op_type, ()
    ):
        norm, power = as_power(reader, factor)
        if abs(power) == 0.5 and isinstance(reader.values[x], Tensor):
            inverse = (power > 0) == (node.op_type == "Mul")
            if made := gdn(reader, x, norm, inverse) or (
                None if inverse else layer_norm(reader, x, norm)
            ):
                return made
    return None
