"""An ONNX file: its ports, and what ONNX Runtime makes of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnx.inliner
import onnxruntime
from onnx import TensorProto, numpy_helper
from onnx.reference import ReferenceEvaluator

from pelnet.importer.errors import Unsupported

Feeds = dict[str, np.ndarray]
OTHER_FLOATS = (TensorProto.FLOAT16, TensorProto.BFLOAT16, TensorProto.DOUBLE)
COMPUTED_TYPES = ("bool", "float16", "float32", "float64")
QUIET = 4  # ONNX Runtime's level for printing nothing but fatal errors


@dataclass(frozen=True)
class End:
    name: str
    dtype: np.dtype
    sides: tuple[int | str, ...]  # text where it is free

    @staticmethod
    def of(port: onnx.ValueInfoProto) -> "End":
        kind = port.type.tensor_type
        if not kind.elem_type and port.type.WhichOneof("value") not in (None, "tensor_type"):
            raise Unsupported(f"'{port.name}' is no tensor")
        sides = [
            d.dim_value if d.HasField("dim_value") and d.dim_value >= 0 else d.dim_param
            for d in kind.shape.dim
        ]
        dtype = onnx.helper.tensor_dtype_to_np_dtype(kind.elem_type or TensorProto.FLOAT)
        return End(port.name, dtype, tuple(sides))

    @property
    def batched(self) -> bool:
        return len(self.sides) > 1 and isinstance(self.sides[0], str)


def graphs(graph: onnx.GraphProto) -> Iterator[onnx.GraphProto]:
    yield graph
    for attribute in (a for node in graph.node for a in node.attribute if a.HasField("g")):
        yield from graphs(attribute.g)


def to_single_precision(model: onnx.ModelProto) -> None:
    for graph in graphs(model.graph):
        del graph.value_info[:]
        attributes = [a for node in graph.node for a in node.attribute]
        for tensor in (*graph.initializer, *(a.t for a in attributes if a.HasField("t"))):
            if tensor.data_type in OTHER_FLOATS:
                values = numpy_helper.to_array(tensor).astype(np.float32)
                tensor.CopyFrom(numpy_helper.from_array(values, tensor.name))
        for attribute in (a for a in attributes if a.name == "to" and a.i in OTHER_FLOATS):
            attribute.i = TensorProto.FLOAT
        for port in (*graph.input, *graph.output):
            if port.type.tensor_type.elem_type in OTHER_FLOATS:
                port.type.tensor_type.elem_type = TensorProto.FLOAT


class Source:
    """The model is kept in single precision and without shapes, so that it runs at any size."""

    def __init__(self, path: Path) -> None:
        try:
            model = onnx.load(path)
        except OSError:
            raise
        except Exception as error:  # protobuf's and onnx's own have no common base
            raise Unsupported(f"this is no ONNX file that can be read: {error}") from error
        self.model = onnx.inliner.inline_local_functions(model) if model.functions else model
        graph = self.model.graph
        constants = {tensor.name for tensor in graph.initializer}
        for port in [port for port in graph.input if port.name in constants]:
            graph.input.remove(port)
        if not graph.input or not graph.output:
            raise Unsupported("the model has no input or no output")
        self.inputs, self.outputs = (
            [End.of(p) for p in ports] for ports in (graph.input, graph.output)
        )
        for port in (port for port in graph.input if not port.type.tensor_type.HasField("shape")):
            raise Unsupported(f"input '{port.name}' does not say how many axes it has")
        to_single_precision(self.model)
        self.model.ir_version = max(self.model.ir_version, 4)  # before, constants had to be inputs
        for port in (*graph.input, *graph.output):
            port.type.tensor_type.ClearField("shape")
        self.runtime: Any = None

    def run(self, feeds: Feeds, names: list[str] | None = None) -> list[np.ndarray]:
        """The outputs, or the tensors so named. Sizes that do not suit it are a ValueError."""
        runtime = self.runtime = self.runtime or self.load(self.model)
        if names is not None:
            model = onnx.ModelProto()
            model.CopyFrom(self.model)
            known = {port.name for port in model.graph.output}
            model.graph.output.extend(onnx.ValueInfoProto(name=n) for n in names if n not in known)
            runtime = self.load(model)
        given = {
            e.name: feeds[e.name].astype(np.float32 if e.dtype.kind == "f" else e.dtype)
            for e in self.inputs
        }
        try:
            return [np.asarray(y, np.float32) for y in runtime.run(names, given)]
        except Exception as error:  # the runtimes' errors have no common base
            raise ValueError(str(error)) from error

    @staticmethod
    def load(model: onnx.ModelProto) -> Any:
        options = onnxruntime.SessionOptions()
        options.log_severity_level = QUIET
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        try:
            return onnxruntime.InferenceSession(
                model.SerializeToString(), options, ["CPUExecutionProvider"]
            )
        except Exception:  # an opset or operator that is newer than the runtime
            return ReferenceEvaluator(model)
