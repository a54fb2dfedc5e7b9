"""ONNX has no GDN operator, so this finds the nodes that exporters write for one."""

import numpy as np
import onnx
from onnx import helper


def fuse_gdn(graph: onnx.GraphProto, constants: dict[str, np.ndarray]) -> list[onnx.NodeProto]:
    """The graph's nodes, with a GDN(x, gamma, beta) in place of each x * conv(x^2)^(±1/2)."""
    makers = {node.output[0]: node for node in graph.node}
    uses = [name for node in graph.node for name in node.input] + [graph.output[0].name]

    def scalar(name: str) -> float | None:
        return float(constants[name].item()) if np.size(constants.get(name, [])) == 1 else None

    def as_power(name: str) -> tuple[str, float, list[str]]:
        """The tensor of which this one is a power, that power, and the tensors on the way."""
        power, between = 1.0, []
        while (node := makers.get(name)) and uses.count(name) == 1:
            first, last = node.input[0], node.input[-1]
            step = {
                "Sqrt": 0.5,
                "Reciprocal": -1.0,
                "Pow": scalar(last),
                "Mul": 2.0 if first == last else None,
                "Div": -1.0 if scalar(first) == 1 else None,
            }.get(node.op_type)
            if step is None:
                break
            between.append(name)
            name, power = last if node.op_type == "Div" else first, power * step
        return name, power, between

    fused: dict[str, onnx.NodeProto | None] = {}
    for node in graph.node:
        orders = {"Mul": (node.input, node.input[::-1]), "Div": (node.input,)}
        for x, factor in orders.get(node.op_type, ()):
            norm, power, after = as_power(factor)
            conv = makers.get(norm)
            if abs(power) != 0.5 or not conv or conv.op_type != "Conv" or uses.count(norm) > 1:
                continue
            source, square, before = as_power(conv.input[0])
            gamma, name = constants.get(conv.input[1], np.zeros(0)), f"{norm} gamma"
            plain = len(conv.input) == 3 and gamma.shape == (len(gamma), len(gamma), 1, 1)
            if (source, square) == (x, 2) and plain:
                constants[name] = gamma[:, :, 0, 0]
                inverse = int((power > 0) == (node.op_type == "Mul"))
                fused |= dict.fromkeys([*before, norm, *after])
                fused[node.output[0]] = helper.make_node(
                    "GDN", [x, name, conv.input[2]], node.output, node.name, inverse=inverse
                )
    return [kept for node in graph.node if (kept := fused.get(node.output[0], node)) is not None]
