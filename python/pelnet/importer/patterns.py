"""Recognises GDN and layer normalisation, which exporters write as several nodes.

As one layer they are faster and more exact. Each is recognised at its last node, a product or a
quotient. The layers that the earlier nodes have become are then unused, and are pruned later.

The functions here follow ONNX's tensors by name.
"""

from typing import NamedTuple

import numpy as np
import onnx

from pelnet.importer import reductions
from pelnet.importer.reader import Reader, attributes_of
from pelnet.importer.tensors import Tensor, depends_on_size


class Power(NamedTuple):
    base: str
    exponent: float


class Mean(NamedTuple):
    source: str
    axes: list[int]


def scalar(reader: Reader, name: str) -> float | None:
    """Returns the value of a tensor that is one constant number."""
    value = reader.values[name]
    if isinstance(value, np.ndarray) and value.size == 1 and not depends_on_size(value):
        return float(value.item())
    return None


def producer(reader: Reader, name: str, op_type: str) -> onnx.NodeProto | None:
    """Returns the node that gives a tensor, if it has this operator."""
    node = reader.producers.get(name)
    return node if node is not None and node.op_type == op_type else None


def node_as_power(reader: Reader, node: onnx.NodeProto) -> Power | None:
    """Matches a node that raises one tensor to a constant power."""
    if node.op_type == "Sqrt":
        return Power(node.input[0], 0.5)
    if node.op_type == "Reciprocal":
        return Power(node.input[0], -1.0)
    if node.op_type == "Mul" and node.input[0] == node.input[1]:
        return Power(node.input[0], 2.0)
    if node.op_type == "Div" and scalar(reader, node.input[0]) == 1:
        return Power(node.input[1], -1.0)
    if node.op_type == "Pow":
        exponent = scalar(reader, node.input[1])
        return None if exponent is None else Power(node.input[0], exponent)
    return None


def as_power(reader: Reader, name: str, stop_at: str = "") -> Power:
    """Follows a chain of such nodes back to its start, or to the tensor `stop_at`."""
    power = Power(name, 1.0)
    while power.base != stop_at and power.base in reader.producers:
        step = node_as_power(reader, reader.producers[power.base])
        if step is None:
            break
        power = Power(step.base, power.exponent * step.exponent)
    return power


def as_mean(reader: Reader, name: str) -> Mean | None:
    """Matches a mean over stated axes that keeps those axes."""
    node = producer(reader, name, "ReduceMean")
    if node is None or not attributes_of(node).get("keepdims", 1):
        return None
    if len(node.input) > 1 and node.input[1]:
        axes = reader.values[node.input[1]]
    else:
        axes = attributes_of(node).get("axes", [])
    if len(axes) == 0:
        return None
    rank = len(reader.values[name].shape)
    return Mean(node.input[0], sorted(int(axis) % rank for axis in axes))


def before_centring(reader: Reader, name: str, axes: list[int]) -> str | None:
    """Matches x - mean(x) over these axes, and returns x."""
    node = producer(reader, name, "Sub")
    if node is not None and as_mean(reader, node.input[1]) == Mean(node.input[0], axes):
        return str(node.input[0])
    return None


def match_layer_norm(reader: Reader, x: str, radicand: str) -> Tensor | None:
    """Matches x / sqrt(mean(x²) + epsilon), where x may itself be a tensor less its mean."""
    total = producer(reader, radicand, "Add")
    if total is None:
        return None
    for mean_name, epsilon_name in (total.input, total.input[::-1]):
        mean = as_mean(reader, mean_name)
        epsilon = scalar(reader, epsilon_name)
        if mean is None or epsilon is None or epsilon < 0:
            continue
        squared = as_power(reader, mean.source, stop_at=x)
        if squared.exponent != 2:
            continue

        uncentred = before_centring(reader, x, mean.axes)
        if uncentred is None:
            if squared.base == x:
                source = reader.values[x]
                return reductions.layer_norm(reader, source, mean.axes, epsilon, centre=False)
        # An exporter may subtract the mean twice: once for x, and once for the variance.
        elif before_centring(reader, squared.base, mean.axes) == uncentred:
            source = reader.values[uncentred]
            return reductions.layer_norm(reader, source, mean.axes, epsilon, centre=True)
    return None


def match_gdn(reader: Reader, x: str, radicand: str, inverse: bool) -> Tensor | None:
    """Matches x / sqrt(conv(x²)), or for the inverse x * sqrt(conv(x²)), with a 1x1 convolution."""
    conv = producer(reader, radicand, "Conv")
    if conv is None or len(conv.input) != 3:
        return None
    if as_power(reader, conv.input[0], stop_at=x) != Power(x, 2):
        return None
    attributes = attributes_of(conv)
    if any(attributes.get("pads", [])) or set(attributes.get("strides", [1])) != {1}:
        return None
    gamma = reader.values[conv.input[1]]
    beta = reader.values[conv.input[2]]
    channels = len(gamma)
    if gamma.shape != (channels, channels, 1, 1) or gamma.min() < 0 or beta.min() <= 0:
        return None

    op = "inverse_gdn" if inverse else "gdn"
    picture = reader.as_picture(reader.values[x])
    return reader.picture_layer(op, [picture], tensors={"gamma": gamma[:, :, 0, 0], "beta": beta})


def match_normalisation(reader: Reader) -> Tensor | None:
    """Returns a single layer for the current node, if that ends a GDN or a layer norm."""
    node = reader.node
    if node.op_type == "Mul":
        operand_orders = [node.input, node.input[::-1]]
    elif node.op_type == "Div":
        operand_orders = [node.input]
    else:
        return None

    for x, factor in operand_orders:
        root = as_power(reader, factor)
        if abs(root.exponent) != 0.5 or not isinstance(reader.values[x], Tensor):
            continue
        multiplies_by_root = (root.exponent > 0) == (node.op_type == "Mul")
        layer = match_gdn(reader, x, root.base, inverse=multiplies_by_root)
        if layer is None and not multiplies_by_root:
            layer = match_layer_norm(reader, x, root.base)
        if layer is not None:
            return layer
    return None
