"""Writes a float Graph as ONNX, and evaluates it with ONNX Runtime.

The benchmarks use this to time the same network in other runtimes. It has the operators of the
shipped models, and onnx_export.py adds those of imported ones.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper

from pelnet.graph import Graph
from pelnet.layers import Layer, has_residual
from pelnet.operators.conv import swap_weight_axes

OPSET = 17
IR_VERSION = 8
INPUT = "x"


class Writer:
    """Holds the ONNX nodes of a graph. Methods take and return the names of ONNX tensors."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []
        self.tensor_of_layer: dict[str, str] = {}
        self.add_inputs()
        for layer in graph.layers:
            if layer["op"] != "input":
                inputs = [self.tensor_of_layer[name] for name in layer["inputs"]]
                self.tensor_of_layer[layer["name"]] = self.add_layer(layer, inputs)

    def add_inputs(self) -> None:
        self.tensor_of_layer[self.graph.layers[0]["name"]] = INPUT

    def add_layer(self, layer: Layer, inputs: list[str]) -> str:
        if layer["op"] not in FORMS:
            raise ValueError(f"layer {layer['name']}: no ONNX form of the operator {layer['op']}")
        return self.activate(layer, FORMS[layer["op"]](self, layer, inputs))

    def node(self, op_type: str, *inputs: str | np.ndarray, **attributes: Any) -> str:
        """Appends a node and returns its output. Arrays become constants."""
        names = [x if isinstance(x, str) else self.constant(x) for x in inputs]
        output = f"{op_type}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(op_type, names, [output], output, **attributes))
        return output

    def constant(self, value: np.ndarray) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(value, name))
        return name

    def pad(self, x: str, pads: list[int], mode: str) -> str:
        if not any(pads):
            return x
        top, left, bottom, right = pads
        on_each_axis = np.array([0, 0, top, left, 0, 0, bottom, right], np.int64)
        return self.node("Pad", x, on_each_axis, mode=mode)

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
        """Returns the model for an input of this shape, with these layers as its outputs."""

        def port(name: str, sides: Sequence[int | None]) -> onnx.ValueInfoProto:
            return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, sides)

        output_ports = [port(self.tensor_of_layer[name], [None] * 4) for name in outputs]
        graph = helper.make_graph(
            self.nodes, "pelnet", [port(INPUT, shape)], output_ports, self.constants
        )
        opsets = [helper.make_opsetid("", OPSET)]
        return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)


# Each function below appends the nodes that compute one operator, up to its activation.


def _add(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    # Every runtime has Add, but not all have Sum and Mean.
    total = inputs[0]
    for other in inputs[1:]:
        total = writer.node("Add", total, other)
    return total


def _average(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    if len(inputs) == 1:
        return inputs[0]
    return writer.node("Mul", _add(writer, layer, inputs), np.array(1 / len(inputs), np.float32))


def _average_pool(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    mode = "edge" if layer.get("pad_mode") == "edge" else "constant"
    x = writer.pad(inputs[0], layer["pads"], mode)
    return writer.node("AveragePool", x, kernel_shape=layer["kernel"], strides=layer["stride"])


def _concat(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    return writer.node("Concat", *inputs, axis=1)


def _conv(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    x = inputs[0]
    pads = layer["pads"]
    if layer.get("pad_mode") == "edge":
        x = writer.pad(x, pads, "edge")
        pads = [0] * 4
    y = writer.node(
        "Conv",
        x,
        writer.graph.get(layer["name"], "weight"),
        writer.graph.get(layer["name"], "bias"),
        pads=pads,
        strides=layer.get("stride", [1, 1]),
        dilations=layer.get("dilation", [1, 1]),
        group=layer.get("groups", 1),
    )
    return writer.node("Add", y, inputs[1]) if has_residual(layer) else y


def _conv_transpose(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    x = inputs[0]
    pads = np.array(layer["pads"])
    stride = layer.get("stride", [1, 1])
    groups = layer.get("groups", 1)
    if layer.get("pad_mode") == "edge":
        # ONNX has no such mode, so the input is extended, and what that adds is cropped again.
        extension = np.tile((np.array(layer["kernel"]) - 1) // stride, 2)
        x = writer.pad(x, extension.tolist(), "edge")
        pads = pads + extension * np.tile(stride, 2)
    return writer.node(
        "ConvTranspose",
        x,
        swap_weight_axes(writer.graph.get(layer["name"], "weight"), groups),
        writer.graph.get(layer["name"], "bias"),
        pads=np.maximum(pads, 0).tolist(),
        output_padding=np.maximum(-pads[2:], 0).tolist(),
        strides=stride,
        group=groups,
    )


def _gdn(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    x = inputs[0]
    gamma = writer.graph.get(layer["name"], "gamma")
    beta = writer.graph.get(layer["name"], "beta")
    squares = writer.node("Mul", x, x)
    norm = writer.node("Sqrt", writer.node("Conv", squares, gamma[:, :, None, None], beta))
    return writer.node("Mul" if layer["op"] == "inverse_gdn" else "Div", x, norm)


def _identity(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    return writer.node("Identity", inputs[0])


def _pixel_shuffle(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    mode = layer.get("order", "crd").upper()
    return writer.node("DepthToSpace", inputs[0], blocksize=layer["factor"], mode=mode)


def _pixel_unshuffle(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    y = writer.node("SpaceToDepth", inputs[0], blocksize=layer["factor"])
    if layer.get("order") == "dcr":
        return y
    # SpaceToDepth has only the order DCR, so the channels are put in the order CRD afterwards.
    order = np.arange(layer["channels"]).reshape(layer["factor"] ** 2, -1).T.ravel()
    return writer.node("Gather", y, order, axis=1)


def _scales(layer: Layer) -> np.ndarray:
    return np.array([1, 1, layer["factor"], layer["factor"]], np.float32)


def _upsample_bilinear(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    return writer.node("Resize", inputs[0], "", _scales(layer), mode="linear")


def _upsample_nearest(writer: Writer, layer: Layer, inputs: list[str]) -> str:
    grid = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
    return writer.node("Resize", inputs[0], "", _scales(layer), mode="nearest", **grid)


FORMS: dict[str, Callable[[Writer, Layer, list[str]], str]] = {
    "add": _add,
    "average": _average,
    "average_pool": _average_pool,
    "concat": _concat,
    "conv": _conv,
    "conv_transpose": _conv_transpose,
    "gdn": _gdn,
    "identity": _identity,
    "inverse_gdn": _gdn,
    "pixel_shuffle": _pixel_shuffle,
    "pixel_unshuffle": _pixel_unshuffle,
    "upsample_bilinear": _upsample_bilinear,
    "upsample_nearest": _upsample_nearest,
}


def to_onnx(graph: Graph, shape: Sequence[int | None]) -> onnx.ModelProto:
    """Returns the model for an input of this shape. The last layer is its output."""
    return Writer(graph).model(shape, [graph.layers[-1]["name"]])


def evaluate(graph: Graph, batches: Iterable[np.ndarray]) -> Iterator[dict[str, np.ndarray]]:
    """Yields every layer's float output, for each batch of [picture][channel][row][column]."""
    input_name, *names = (layer["name"] for layer in graph.layers)
    model = Writer(graph).model([None, graph.layers[0]["channels"], None, None], names)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    for batch in batches:
        values = session.run(None, {INPUT: batch})
        yield {input_name: batch} | dict(zip(names, values, strict=True))
