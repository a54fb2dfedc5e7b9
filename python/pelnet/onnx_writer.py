"""A float Graph as ONNX, which is also how this package evaluates one."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper

from pelnet import operators
from pelnet.graph import Graph
from pelnet.operators.base import Layer

OPSET, IR_VERSION = 17, 8
INPUT = "x"


class Writer:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []
        self.outputs = {graph.layers[0]["name"]: INPUT}  # each layer's ONNX tensor
        for layer in graph.layers[1:]:
            inputs = [self.outputs[name] for name in layer["inputs"]]
            y = operators.named(layer["op"]).write(self, layer, inputs)
            self.outputs[layer["name"]] = self.activate(layer, y)

    def node(self, op_type: str, *inputs: str | np.ndarray, **attributes: Any) -> str:
        """Appends a node and returns its output. Arrays become constants."""
        names = [x if isinstance(x, str) else self.constant(x) for x in inputs]
        output = f"{op_type}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(op_type, names, [output], output, **attributes))
        return output

    def constant(self, value: np.ndarray) -> str:
        self.constants.append(numpy_helper.from_array(value, f"constant_{len(self.constants)}"))
        return str(self.constants[-1].name)

    def pad(self, x: str, pads: list[int], mode: str) -> str:
        top, left, bottom, right = pads
        sizes = np.array([0, 0, top, left, 0, 0, bottom, right], np.int64)
        return self.node("Pad", x, sizes, mode=mode) if any(pads) else x

    def activate(self, layer: Layer, x: str) -> str:
        activation = layer.get("activation", "none")
        if activation == "none":
            return x
        if activation == "relu":
            return self.node("Relu", x)
        slope = self.graph.get(layer["name"], "slope")
        if activation == "leaky_relu":
            return self.node("LeakyRelu", x, alpha=slope.item())
        if activation == "prelu":
            return self.node("PRelu", x, slope.reshape(-1, 1, 1))
        raise ValueError(f"layer {layer['name']}: unknown activation '{activation}'")

    def model(self, shape: Sequence[int | None], outputs: Iterable[str]) -> onnx.ModelProto:
        """For an input of this shape, with these layers as outputs."""
        ends = [
            [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, dims) for name in names]
            for names, dims in (([INPUT], shape), ([self.outputs[o] for o in outputs], [None] * 4))
        ]
        graph = helper.make_graph(self.nodes, "pelnet", ends[0], ends[1], self.constants)
        opsets = [helper.make_opsetid("", OPSET)]
        return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)


def to_onnx(graph: Graph, shape: Sequence[int | None]) -> onnx.ModelProto:
    return Writer(graph).model(shape, [graph.layers[-1]["name"]])


def evaluate(graph: Graph, batches: Iterable[np.ndarray]) -> Iterator[dict[str, np.ndarray]]:
    """For each batch of planar inputs, every layer's output in float."""
    first, *names = (layer["name"] for layer in graph.layers)
    model = Writer(graph).model([None, graph.layers[0]["channels"], None, None], names)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    for batch in batches:
        yield {first: batch} | dict(zip(names, session.run(None, {INPUT: batch}), strict=True))
