"""XNNPACK's int8, through LiteRT: writes a graph as a quantised TFLite file, and runs it."""

from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter

from pelnet.graph import Graph
from pelnet.layers import Layer
from speed.runtimes import Call

TYPES = {"int8": schema.TensorType.INT8, "int32": schema.TensorType.INT32}


def options(kind: str, **fields: Any) -> Any:
    result = getattr(schema, f"{kind}OptionsT")()
    for key, value in fields.items():
        setattr(result, key, value)
    return result


class Writer:
    """`values` holds each layer's float output, which sets its shape and its scale.

    Edge padding becomes zero padding: XNNPACK has no other, and it costs the runtime less.
    """

    def __init__(self, graph: Graph, values: dict[str, np.ndarray]) -> None:
        self.graph, self.values = graph, values
        self.model, self.body = schema.ModelT(), schema.SubGraphT()
        self.model.version, self.model.subgraphs = 3, [self.body]
        self.model.buffers, self.model.operatorCodes = [schema.BufferT()], []
        self.body.tensors, self.body.operators = [], []
        first, *rest = graph.layers
        self.ids = {first["name"]: self.features(values[first["name"]])}
        for layer in rest:
            self.ids[layer["name"]] = self.convert(layer)
        self.body.inputs = [self.ids[first["name"]]]
        self.body.outputs = [self.ids[rest[-1]["name"]]]

    def tensor(self, data: np.ndarray, scales: Any, zero: int = 0, constant: bool = True) -> int:
        tensor = schema.TensorT()
        tensor.shape, tensor.type = list(data.shape), TYPES[data.dtype.name]
        if scales is not None:
            tensor.quantization = schema.QuantizationParametersT()
            tensor.quantization.scale = np.ravel(scales).tolist()
            tensor.quantization.zeroPoint = [zero] * np.size(scales)
        if constant:
            tensor.buffer = len(self.model.buffers)
            self.model.buffers.append(schema.BufferT())
            self.model.buffers[-1].data = np.frombuffer(data.tobytes(), np.uint8)
        self.body.tensors.append(tensor)
        return len(self.body.tensors) - 1

    def features(self, value: np.ndarray) -> int:
        low, high = min(float(value.min()), 0), max(float(value.max()), 1e-6)
        scale, blank = (high - low) / 255, np.empty(value.transpose(0, 2, 3, 1).shape, np.int8)
        return self.tensor(blank, scale, round(-128 - low / scale), constant=False)

    def emit(self, name: str, inputs: list[int], value: np.ndarray, settings: Any = None) -> int:
        code, operator = schema.OperatorCodeT(), schema.OperatorT()
        code.builtinCode = code.deprecatedBuiltinCode = getattr(schema.BuiltinOperator, name)
        operator.opcodeIndex, operator.inputs = len(self.model.operatorCodes), inputs
        operator.outputs = [self.features(value)]
        if settings:
            operator.builtinOptionsType = getattr(
                schema.BuiltinOptions, type(settings).__name__[:-1]
            )
            operator.builtinOptions = settings
        self.model.operatorCodes.append(code)
        self.body.operators.append(operator)
        return int(operator.outputs[0])

    def same_scale(self, tensor: int, source: int) -> int:
        """As the operators that only move or average samples demand.

        The tensors that already share a scale with `tensor` take the new one too.
        """
        old, new = (self.body.tensors[index].quantization for index in (tensor, source))
        for each in self.body.tensors:
            if each.quantization is old:
                each.quantization = new
        return tensor

    def weights(self, source: int, weight: np.ndarray, bias: np.ndarray) -> tuple[int, int]:
        scales = np.abs(weight).max((1, 2, 3)).clip(1e-9) / 127
        whole = np.rint(weight / scales[:, None, None, None]).transpose(0, 2, 3, 1)
        unit = scales * self.body.tensors[source].quantization.scale[0]
        return (
            self.tensor(whole.astype(np.int8), scales),
            self.tensor(np.rint(bias / unit).clip(-(2**30), 2**30).astype(np.int32), unit),
        )

    def convert(self, layer: Layer) -> int:
        op, value = layer["op"], self.values[layer["name"]]
        inputs = [self.ids[name] for name in layer["inputs"]]
        relu = int(layer.get("activation") == "relu")
        add = options("Add", fusedActivationFunction=relu)
        if op in ("conv", "conv_transpose"):
            if len(inputs) == 1:
                return self.convolution(layer, inputs[0], value, relu)
            branch = self.convolution(layer, inputs[0], value - self.values[layer["inputs"][1]], 0)
            return self.emit("ADD", [branch, inputs[1]], value, add)
        if op in ("add", "average"):
            total, running = inputs[0], self.values[layer["inputs"][0]]
            for name in layer["inputs"][1:]:
                running = running + self.values[name]
                total = self.emit("ADD", [total, self.ids[name]], running, add)
            if op == "average":  # the same integers, read at a finer scale
                return self.divided(total, len(inputs))
            return total
        if op == "concat":
            joined = self.emit("CONCATENATION", inputs, value, options("Concatenation", axis=3))
            for tensor in inputs:
                self.same_scale(tensor, joined)
            return joined
        if op == "average_pool":
            window = options("Pool2D", padding=schema.Padding.VALID)
            window.filterHeight, window.filterWidth = layer["kernel"]
            window.strideH, window.strideW = layer["stride"]
            return self.same_scale(self.emit("AVERAGE_POOL_2D", inputs, value, window), inputs[0])
        if op in ("upsample_bilinear", "upsample_nearest"):
            size = self.tensor(np.array(value.shape[2:], np.int32), None)
            bilinear = op == "upsample_bilinear"
            code = "RESIZE_BILINEAR" if bilinear else "RESIZE_NEAREST_NEIGHBOR"
            kind = "ResizeBilinear" if bilinear else "ResizeNearestNeighbor"
            centres = options(kind, halfPixelCenters=True)
            resized = self.emit(code, [*inputs, size], value, centres)
            return self.same_scale(resized, inputs[0])
        if op in ("gdn", "inverse_gdn"):
            return self.gdn(layer, inputs[0], value)
        raise RuntimeError(f"no TFLite form for {op}")

    def divided(self, tensor: int, divisor: int) -> int:
        quantization = self.body.tensors[tensor].quantization
        quantization.scale = [quantization.scale[0] / divisor]
        return tensor

    def convolution(self, layer: Layer, source: int, value: np.ndarray, relu: int) -> int:
        weight, bias = self.weights(
            source, *(self.graph.get(layer["name"], part) for part in ("weight", "bias"))
        )
        down, across = layer.get("stride", [1, 1])
        fields = {"strideH": down, "strideW": across, "fusedActivationFunction": relu}
        if layer["op"] == "conv":
            return self.emit("CONV_2D", [source, weight, bias], value, options("Conv2D", **fields))
        shape = self.tensor(np.array(value.transpose(0, 2, 3, 1).shape, np.int32), None)
        settings = options("TransposeConv", **fields)
        return self.emit("TRANSPOSE_CONV", [shape, weight, source, bias], value, settings)

    def gdn(self, layer: Layer, source: int, value: np.ndarray) -> int:
        gamma, beta = (self.graph.get(layer["name"], part) for part in ("gamma", "beta"))
        squares = np.square(self.values[layer["inputs"][0]])
        norm = np.einsum("oi,nihw->nohw", gamma, squares) + beta[:, None, None]
        x = self.emit("MUL", [source, source], squares, options("Mul"))
        operands = [x, *self.weights(x, gamma[:, :, None, None], beta)]
        x = self.emit("CONV_2D", operands, norm, options("Conv2D", strideH=1, strideW=1))
        name, power = ("RSQRT", -0.5) if layer["op"] == "gdn" else ("SQRT", 0.5)
        return self.emit("MUL", [source, self.emit(name, [x], norm**power)], value, options("Mul"))

    def encode(self) -> bytes:
        builder = flatbuffers.Builder()
        builder.Finish(self.model.Pack(builder), b"TFL3")
        return bytes(builder.Output())


def int8(graph: Graph, values: dict[str, np.ndarray]) -> Call:
    """The call gives int8 samples, with the channels last."""
    interpreter = Interpreter(model_content=Writer(graph, values).encode(), num_threads=1)
    interpreter.allocate_tensors()
    source, result = interpreter.get_input_details()[0], interpreter.get_output_details()[0]
    scale, zero = source["quantization"]
    x = values[graph.layers[0]["name"]].transpose(0, 2, 3, 1)
    interpreter.set_tensor(source["index"], (x / scale + zero).round().clip(-128, 127).astype("i1"))
    output = interpreter.tensor(result["index"])

    def call() -> np.ndarray:
        interpreter.invoke()
        return np.asarray(output())

    return call
