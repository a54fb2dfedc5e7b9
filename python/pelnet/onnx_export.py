"""Writes any model's network as ONNX, in float, with its inputs' and outputs' names and layouts."""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper

from pelnet import formulas, operators
from pelnet.graph import Graph
from pelnet.layers import Layer, spanned_axes
from pelnet.onnx_writer import IR_VERSION, OPSET, Writer
from pelnet.requantise import LIMITS
from pelnet.resampling import DEFAULT_SHARPNESS, tap_polynomials

PAD_MODES = {"zero": "constant", "constant": "constant", "edge": "edge", "reflect": "reflect"}
GRID_MODES = {"nearest": "nearest", "linear": "bilinear", "cubic": "bicubic"}
GRID_PAD_MODES = {"zero": "zeros", "edge": "border", "reflect": "reflection"}
COMBINATIONS = {"add": "Add", "multiply": "Mul", "divide": "Div", "min": "Min", "max": "Max"}
LARGEST_INDEX = 2**62  # A Slice that ends here goes to the end of its axis.


def real(value: Any) -> np.ndarray:
    return np.asarray(value, np.float32)


def whole(*values: int) -> np.ndarray:
    return np.array(values, np.int64)


class Size:
    """A number that depends on the input's size. Arithmetic on it appends nodes."""

    def __init__(self, writer: Writer, tensor: str) -> None:
        self.writer = writer
        self.tensor = tensor

    def apply(self, op_type: str, *operands: "Size | int") -> "Size":
        return Size(self.writer, self.writer.node(op_type, *map(operand, operands)))

    def quotient(self, dividend: "Size | int", divisor: "Size | int") -> "Size":
        """ONNX's Div rounds towards zero, and a formula's division rounds down."""
        return self.apply("Div", dividend - self.apply("Mod", dividend, divisor), divisor)

    def __add__(self, other: "Size | int") -> "Size":
        return self.apply("Add", self, other)

    def __sub__(self, other: "Size | int") -> "Size":
        return self.apply("Sub", self, other)

    def __rsub__(self, other: int) -> "Size":
        return self.apply("Sub", other, self)

    def __mul__(self, other: "Size | int") -> "Size":
        return self.apply("Mul", self, other)

    def __floordiv__(self, other: "Size | int") -> "Size":
        return self.quotient(self, other)

    def __rfloordiv__(self, other: int) -> "Size":
        return self.quotient(other, self)

    __radd__ = __add__
    __rmul__ = __mul__


def operand(size: Size | int) -> str | np.ndarray:
    """Returns a tensor of one number."""
    return size.tensor if isinstance(size, Size) else whole(size)


class ModelWriter(Writer):
    """An integer model's 8-bit layers keep their saturation, which training has relied on."""

    def add_inputs(self) -> None:
        inputs, _ = self.graph.ends()
        for layer in inputs:
            x = layer["name"]
            if "axes" in layer:
                x = self.node("Transpose", x, perm=np.argsort(layer["axes"]).tolist())
            self.tensor_of_layer[layer["name"]] = x
        self.names: dict[str, Any] = {
            "min": lambda *sizes: self.extreme("Min", *sizes),
            "max": lambda *sizes: self.extreme("Max", *sizes),
            "scale": self.scaled,
        }
        # Most graphs have no formula, and so need no nodes that read a size.
        keys = ("shape", "range", "grid", "scale", "pads")
        if any(isinstance(layer.get(key), str) for layer in self.graph.layers for key in keys):
            for variable, (name, axis) in formulas.sources_of_variables(inputs).items():
                self.names[variable] = self.side(self.tensor_of_layer[name], axis)

    def add_layer(self, layer: Layer, inputs: list[str]) -> str:
        if layer["op"] in FORMS:
            y = FORMS[layer["op"]](self, layer, inputs)
        else:
            y = super().add_layer(layer, inputs)
        if not self.graph.formats or operators.named(layer["op"]).moves:
            return y
        kind, step, zero_point = self.graph.formats[layer["name"]]
        if kind != "u8":
            return y
        return self.node("Clip", y, *(real((limit - zero_point) * step) for limit in LIMITS[kind]))

    def side(self, x: str, axis: int) -> Size:
        return Size(self, self.node("Gather", self.node("Shape", x), whole(axis)))

    def extreme(self, op_type: str, *sizes: Size | int) -> Size:
        return Size(self, self.node(op_type, *map(operand, sizes)))

    def cast(self, x: str | np.ndarray, to: int = TensorProto.FLOAT) -> str:
        return self.node("Cast", x, to=to)

    def floor(self, x: str) -> Size:
        return Size(self, self.cast(self.node("Floor", x), TensorProto.INT64))

    def scaled(self, side: Size | int, factor: Size | int) -> Size:
        product = self.cast(operand(side * factor))
        return self.floor(self.node("Div", product, real(formulas.SCALE_UNIT)))

    def sizes(self, layer: Layer, key: str) -> list[Any]:
        return formulas.evaluate(layer[key], self.names)

    def list_of(self, sizes: list[Any]) -> str | np.ndarray:
        if all(isinstance(size, int) for size in sizes):
            return whole(*sizes)
        return self.node("Concat", *map(operand, sizes), axis=0)

    def count_up(self, count: Size | int) -> Size:
        """Returns the list 0, 1, ..., count - 1."""
        end = self.node("Squeeze", operand(count))
        return Size(self, self.node("Range", np.array(0, np.int64), end, np.array(1, np.int64)))

    def tensor(self, layer: Layer, part: str) -> np.ndarray | None:
        return self.graph.tensors.get(f"{layer['name']}.{part}")

    def reduce(self, how: str, x: str, layer: Layer) -> str:
        if how == "sum":
            return self.node("ReduceSum", x, whole(*spanned_axes(layer)))
        return self.node(f"Reduce{how.title()}", x, axes=spanned_axes(layer))

    def port(self, layer: Layer, name: str) -> onnx.ValueInfoProto:
        """Describes an input. A side that may vary has a name, or else nothing."""
        sides: list[Any]
        if "shape" in layer:
            sides = formulas.stated_sides(layer)
            sides = [side if str(side).isalnum() else None for side in sides]
        else:
            sides = [1, layer["channels"], f"{name}_rows", f"{name}_columns"]
        if not any("whole" in other for other in self.graph.layers):
            sides[0] = "batch"
        in_layout = [sides[axis] for axis in layer.get("axes", range(len(sides)))]
        return helper.make_tensor_value_info(name, TensorProto.FLOAT, in_layout)

    def exported(self, title: str) -> onnx.ModelProto:
        inputs, outputs = self.graph.ends()
        for layer in outputs:
            y = self.tensor_of_layer[layer["name"]]
            if "axes" in layer:
                y = self.node("Transpose", y, perm=layer["axes"])
            self.nodes.append(helper.make_node("Identity", [y], [layer["name"]]))
        graph = helper.make_graph(
            self.nodes,
            title,
            [self.port(layer, layer["name"]) for layer in inputs],
            [helper.make_tensor_value_info(it["name"], TensorProto.FLOAT, None) for it in outputs],
            self.constants,
        )
        opsets = [helper.make_opsetid("", OPSET)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)
        model.producer_name = "pelnet"
        return onnx.shape_inference.infer_shapes(model, data_prop=True)


def _clip(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    low, high = writer.graph.get(layer["name"], "bounds")
    return writer.node("Clip", inputs[0], real(low), real(high))


def _combine(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    weights = writer.tensor(layer, "weight")
    if weights is not None:
        inputs = [writer.node("Mul", x, real(w)) for x, w in zip(inputs, weights, strict=True)]
    if layer["how"] == "greater":
        return writer.cast(writer.node("Greater", *inputs))
    if layer["how"] == "gate":
        closed = writer.node("Equal", inputs[0], real(0))
        return writer.node("Where", closed, real(0), writer.node("Mul", *inputs))
    return writer.node(COMBINATIONS[layer["how"]], *inputs)


def _constant(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    value = writer.graph.get(layer["name"], "value")
    return writer.constant(value.reshape(writer.sizes(layer, "shape")))


def _curve(writer: ModelWriter, x: str, knots: np.ndarray, reach: float) -> str:
    pieces = len(knots) - 1
    position = writer.node("Mul", writer.node("Add", x, real(reach)), real(pieces / 2 / reach))
    position = writer.node("Clip", position, real(0), real(pieces))
    piece = writer.node("Floor", position)
    index = writer.cast(piece, TensorProto.INT64)
    slope = writer.node("Gather", real(np.diff(knots, append=knots[-1])), index)
    rise = writer.node("Mul", slope, writer.node("Sub", position, piece))
    return writer.node("Add", writer.node("Gather", knots, index), rise)


def _gelu(writer: ModelWriter, x: str, by_tanh: bool) -> str:
    if by_tanh:
        cubic = writer.node("Mul", writer.node("Pow", x, real(3)), real(0.044715))
        argument = writer.node("Mul", writer.node("Add", x, cubic), real((2 / np.pi) ** 0.5))
        sign = writer.node("Tanh", argument)
    else:
        sign = writer.node("Erf", writer.node("Div", x, real(2**0.5)))
    return writer.node("Mul", writer.node("Mul", x, writer.node("Add", sign, real(1))), real(0.5))


def _function(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    x = inputs[0]
    name = layer["name"]
    function = layer["function"]
    knots = writer.tensor(layer, "curve")
    if knots is not None:
        return _curve(writer, x, knots, writer.graph.get(name, "reach").item())
    if function in ("gelu", "gelu_tanh"):
        return _gelu(writer, x, by_tanh=function == "gelu_tanh")
    if function == "power":
        return writer.node("Pow", x, real(writer.graph.get(name, "parameter").item()))
    op_type = function.title().replace("_", "")
    if function in ("elu", "leaky_relu"):
        return writer.node(op_type, x, alpha=writer.graph.get(name, "parameter").item())
    return writer.node(op_type, x)


def _frame(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    top, left, bottom, right = writer.sizes(layer, "pads")
    pads = [0, 0, top, left, 0, 0, bottom, right]
    mode = PAD_MODES[layer.get("pad_mode", "constant")]
    value = writer.tensor(layer, "value")
    fill = real(0 if value is None else value.item())
    if mode == "constant":
        return writer.node("Pad", inputs[0], writer.list_of(pads), fill)
    # A mirror image comes from the picture before it is cropped.
    added = writer.node("Max", writer.list_of(pads), whole(0))
    removed = writer.node("Min", writer.list_of(pads), whole(0))
    return writer.node("Pad", writer.node("Pad", inputs[0], added, mode=mode), removed)


def _grid_sample(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    return writer.node(
        "GridSample",
        *inputs,
        mode=GRID_MODES[layer["mode"]],
        padding_mode=GRID_PAD_MODES[layer.get("pad_mode", "zero")],
        align_corners=layer.get("align_corners", 0),
    )


def _layer_norm(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    x = inputs[0]
    if layer.get("centre", 1):
        x = writer.node("Sub", x, writer.reduce("mean", x, layer))
    variance = writer.reduce("mean", writer.node("Pow", x, real(2)), layer)
    # An integer model's epsilon may have been rounded to 0.
    epsilon = max(writer.graph.get(layer["name"], "epsilon").item(), np.finfo(np.float32).tiny)
    return writer.node("Div", x, writer.node("Sqrt", writer.node("Add", variance, real(epsilon))))


def _matmul(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    product = writer.node("MatMul", *inputs)
    if layer.get("how") != "mean":
        return product
    return writer.node("Div", product, writer.cast(writer.side(inputs[0], axis=-1).tensor))


def _max_pool(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    return writer.node(
        "MaxPool",
        writer.pad(inputs[0], layer["pads"], PAD_MODES[layer.get("pad_mode", "zero")]),
        kernel_shape=layer["kernel"],
        strides=layer["stride"],
        dilations=layer.get("dilation", [1, 1]),
    )


def _positions(writer: ModelWriter, layer: Layer) -> tuple[Size, str]:
    """Returns the sample at or before each position of a `resample`, and the fraction past it."""
    count, start, step, divisor = writer.sizes(layer, "grid")
    numerators = writer.count_up(count) * step + start
    if "scale" not in layer:
        samples = numerators // divisor
        remainders = writer.cast(operand(numerators - samples * divisor))
        return samples, writer.node("Div", remainders, writer.cast(operand(divisor)))

    scale = writer.node("Div", *(writer.cast(operand(n)) for n in writer.sizes(layer, "scale")))
    scaled = writer.node("Div", writer.cast(writer.extreme("Max", numerators, 0).tensor), scale)
    exact = [writer.cast(x, TensorProto.DOUBLE) for x in (scaled, operand(divisor))]
    offset = np.array(layer.get("offset", 0) / formulas.SCALE_UNIT)
    positions = writer.node("Add", writer.node("Div", *exact), offset)
    fractions = writer.node("Sub", positions, writer.node("Floor", positions))
    return writer.floor(positions), writer.cast(fractions)


def _resample(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    x = inputs[0]
    axis = layer.get("axis", 0)
    samples, fractions = _positions(writer, layer)
    # The fractions get a side of 1 for each later axis, so that they broadcast along this one.
    later = writer.node("Slice", writer.node("Shape", x), whole(axis + 1), whole(LARGEST_INDEX))
    shape = writer.node("Concat", whole(-1), writer.node("Min", later, whole(1)), axis=0)
    fractions = writer.node("Reshape", fractions, shape)

    last = writer.side(x, axis) - 1
    taps = []
    sharpness = layer.get("sharpness", DEFAULT_SHARPNESS)
    for offset, polynomial in tap_polynomials(layer["mode"], sharpness).items():
        weights = writer.constant(real(polynomial[-1]))
        for factor in reversed(polynomial[:-1]):
            weights = writer.node("Add", writer.node("Mul", weights, fractions), real(factor))
        indices = writer.extreme("Min", writer.extreme("Max", samples + offset, 0), last)
        taps.append(
            writer.node("Mul", writer.node("Gather", x, indices.tensor, axis=axis), weights)
        )
    return writer.node("Sum", *taps)


def _slice(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    first, count, step = writer.sizes(layer, "range")
    indices = writer.count_up(count) * step + first
    return writer.node("Gather", inputs[0], indices.tensor, axis=layer.get("axis", 0))


def _softmax(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    x = inputs[0]
    axes = spanned_axes(layer)
    if len(axes) == 1:
        return writer.node("Softmax", x, axis=axes[0])
    powers = writer.node("Exp", writer.node("Sub", x, writer.reduce("max", x, layer)))
    return writer.node("Div", powers, writer.reduce("sum", powers, layer))


def _take(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    indices = writer.graph.get(layer["name"], "indices").astype(np.int64)
    return writer.node("Gather", inputs[0], indices, axis=layer.get("axis", 0))


def _with_shape(writer: ModelWriter, layer: Layer, inputs: list[str]) -> str:
    shape = writer.list_of(writer.sizes(layer, "shape"))
    return writer.node(layer["op"].title(), inputs[0], shape)


FORMS: dict[str, Callable[[ModelWriter, Layer, list[str]], str]] = {
    "clip": _clip,
    "combine": _combine,
    "constant": _constant,
    "expand": _with_shape,
    "frame": _frame,
    "function": _function,
    "grid_sample": _grid_sample,
    "join": lambda writer, layer, inputs: writer.node("Concat", *inputs, axis=layer.get("axis", 0)),
    "layer_norm": _layer_norm,
    "matmul": _matmul,
    "max_pool": _max_pool,
    "output": lambda writer, layer, inputs: inputs[0],
    "picture": lambda writer, layer, inputs: inputs[0],
    "reduce": lambda writer, layer, inputs: writer.reduce(layer["how"], inputs[0], layer),
    "resample": _resample,
    "reshape": _with_shape,
    "select": lambda writer, layer, inputs: writer.node(
        "Gather", inputs[0], whole(*layer["picks"]), axis=1
    ),
    "slice": _slice,
    "softmax": _softmax,
    "take": _take,
    "transpose": lambda writer, layer, inputs: writer.node(
        "Transpose", inputs[0], perm=layer["to"]
    ),
}


def exported(graph: Graph, title: str) -> onnx.ModelProto:
    """Returns the ONNX model of a graph that dequantise.dequantised gave."""
    return ModelWriter(graph).exported(title)
