"""An ONNX file: its inputs and outputs, and what ONNX Runtime makes of it."""

from collections.abc import Iterator, Mapping, Sequence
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
"""An array for each of a model's inputs, by name."""

OTHER_FLOATS = (TensorProto.FLOAT16, TensorProto.BFLOAT16, TensorProto.DOUBLE)
LOG_ONLY_FATAL_ERRORS = 4  # This is a severity level of ONNX Runtime.
# Before this version of ONNX's file format, every initializer had to be listed as an input too.
IR_VERSION_WITH_PLAIN_INITIALIZERS = 4


@dataclass(frozen=True)
class Port:
    """An input or an output, as the file declares it."""

    name: str
    dtype: np.dtype
    sides: tuple[int | str, ...]
    """A free side is its name in the file, which may be empty."""

    @staticmethod
    def read(info: onnx.ValueInfoProto) -> "Port":
        tensor_type = info.type.tensor_type
        if info.type.WhichOneof("value") not in (None, "tensor_type"):
            raise Unsupported(f"'{info.name}' is no tensor")
        sides = tuple(
            dim.dim_value if dim.HasField("dim_value") and dim.dim_value >= 0 else dim.dim_param
            for dim in tensor_type.shape.dim
        )
        element_type = tensor_type.elem_type or TensorProto.FLOAT
        if element_type not in onnx.helper.get_all_tensor_dtypes():
            raise Unsupported(f"'{info.name}' has the unknown type {element_type}")
        dtype = onnx.helper.tensor_dtype_to_np_dtype(element_type)
        return Port(info.name, dtype, sides)

    def is_free(self, axis: int) -> bool:
        return isinstance(self.sides[axis], str)

    @property
    def batched(self) -> bool:
        """A free first axis is taken to count examples."""
        return len(self.sides) > 1 and self.is_free(0)


def _with_subgraphs(graph: onnx.GraphProto) -> Iterator[onnx.GraphProto]:
    yield graph
    for node in graph.node:
        for attribute in node.attribute:
            if attribute.HasField("g"):
                yield from _with_subgraphs(attribute.g)


def _constants(graph: onnx.GraphProto) -> list[onnx.TensorProto]:
    attributes = [attribute for node in graph.node for attribute in node.attribute]
    return [*graph.initializer, *(each.t for each in attributes if each.HasField("t"))]


def _check(graph: onnx.GraphProto) -> None:
    """Refuses what no valid file has, and what the rest of the importer takes for granted."""
    for tensor in _constants(graph):
        if tensor.data_type not in onnx.helper.get_all_tensor_dtypes():
            raise Unsupported(f"constant '{tensor.name}' has the unknown type {tensor.data_type}")
        try:
            numpy_helper.to_array(tensor)
        except Exception as error:  # The errors of NumPy and of onnx have no common base class.
            raise Unsupported(f"constant '{tensor.name}' cannot be read: {error}") from error
    if graph.sparse_initializer:
        raise Unsupported(f"constant '{graph.sparse_initializer[0].values.name}' is sparse")
    for node in graph.node:
        if not node.output:
            raise Unsupported(f"node '{node.name}' of the operator {node.op_type} has no output")
        texts = [node.name, node.op_type, node.domain, *node.input, *node.output]
        if any(isinstance(text, bytes) for text in texts):
            raise Unsupported(f"a name in the node {node.name!r} is not UTF-8")


def _casts_to_double(graph: onnx.GraphProto) -> bool:
    attributes = (attribute for node in graph.node for attribute in node.attribute)
    return any(each.name == "to" and each.i == TensorProto.DOUBLE for each in attributes)


def _to_single_precision(graph: onnx.GraphProto) -> None:
    """Changes half and double floats to float32: in constants, in casts and in ports."""
    del graph.value_info[:]
    attributes = [attribute for node in graph.node for attribute in node.attribute]
    for tensor in _constants(graph):
        if tensor.data_type in OTHER_FLOATS:
            values = numpy_helper.to_array(tensor).astype(np.float32)
            tensor.CopyFrom(numpy_helper.from_array(values, tensor.name))
    for attribute in attributes:
        if attribute.name == "to" and attribute.i in OTHER_FLOATS:
            attribute.i = TensorProto.FLOAT
    for info in (*graph.input, *graph.output):
        if info.type.tensor_type.elem_type in OTHER_FLOATS:
            info.type.tensor_type.elem_type = TensorProto.FLOAT


def _load(path: Path) -> onnx.ModelProto:
    """Loads a model, with its functions inlined and without inputs that are really constants."""
    try:
        model = onnx.load(path)
        if model.functions:
            model = onnx.inliner.inline_local_functions(model)
    except OSError:
        raise
    except Exception as error:  # The errors of protobuf and of onnx have no common base class.
        raise Unsupported(f"this is no ONNX file that can be read: {error}") from error
    constants = {tensor.name for tensor in model.graph.initializer}
    for info in list(model.graph.input):
        if info.name in constants:
            model.graph.input.remove(info)
    model.ir_version = max(model.ir_version, IR_VERSION_WITH_PLAIN_INITIALIZERS)
    return model


def _runtime_for(model: onnx.ModelProto) -> Any:
    """Returns ONNX Runtime's session, or ONNX's own evaluator if the model is too new for that."""
    options = onnxruntime.SessionOptions()
    options.log_severity_level = LOG_ONLY_FATAL_ERRORS
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    try:
        return onnxruntime.InferenceSession(
            model.SerializeToString(), options, ["CPUExecutionProvider"]
        )
    except Exception as refusal:  # ONNX Runtime's errors have no common base class.
        try:
            # The evaluator itself would compute with whatever types it is given.
            onnx.shape_inference.infer_shapes(model, check_type=True)
            return ReferenceEvaluator(model)
        except Exception as error:  # Nor do the evaluator's.
            raise Unsupported(f"ONNX Runtime cannot load the file: {refusal}") from error


class Source:
    """The file to import.

    `inputs` and `outputs` keep what the file declares. `model` is changed to single precision and
    loses its shapes, so that it runs at any size.
    """

    def __init__(self, path: Path) -> None:
        self.model = _load(path)
        graph = self.model.graph
        if not graph.input or not graph.output:
            raise Unsupported("the model has no input or no output")
        self.inputs = [Port.read(info) for info in graph.input]
        self.outputs = [Port.read(info) for info in graph.output]
        for info in graph.input:
            if not info.type.tensor_type.HasField("shape"):
                raise Unsupported(f"input '{info.name}' does not say how many axes it has")

        self.has_doubles = any(map(_casts_to_double, _with_subgraphs(graph)))
        for each_graph in _with_subgraphs(graph):
            _check(each_graph)
            _to_single_precision(each_graph)
        for info in (*graph.input, *graph.output):
            info.type.tensor_type.ClearField("shape")
        self._runtime: Any = None

    @property
    def has_fixed_shapes(self) -> bool:
        """The file gives a number for every side of its inputs, except perhaps for the first."""
        return all(isinstance(side, int) for port in self.inputs for side in port.sides[1:])

    def run(self, feeds: Feeds, names: list[str] | None = None) -> list[np.ndarray]:
        """Returns the outputs, or the tensors with these names, in float32.

        If the runtime refuses the inputs, that is a ValueError.
        """
        if names is None:
            self._runtime = self._runtime or _runtime_for(self.model)
            runtime = self._runtime
        else:
            runtime = _runtime_for(self._with_outputs(names))
        typed_feeds = {
            port.name: feeds[port.name].astype(np.float32 if port.dtype.kind == "f" else port.dtype)
            for port in self.inputs
        }
        try:
            return [np.asarray(y, np.float32) for y in runtime.run(names, typed_feeds)]
        except Exception as error:  # The runtimes' errors have no common base class.
            raise ValueError(str(error)) from error

    def accepts(self, shapes: Mapping[str, Sequence[Any]]) -> bool:
        """Says whether the model runs on inputs of these shapes."""
        try:
            self.run({name: np.zeros(shape) for name, shape in shapes.items()})
        except ValueError:
            return False
        return True

    def _with_outputs(self, names: list[str]) -> onnx.ModelProto:
        model = onnx.ModelProto()
        model.CopyFrom(self.model)
        outputs = {info.name for info in model.graph.output}
        model.graph.output.extend(
            onnx.ValueInfoProto(name=name) for name in names if name not in outputs
        )
        return model
