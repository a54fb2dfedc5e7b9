"""Loads an ONNX file in the form that the reader takes."""

import tempfile
from pathlib import Path

import onnx
import onnxruntime

from pelnet.importer.reader import Unsupported

SIDE = 64  # stands in for free dimensions


def simplified(path: Path) -> tuple[onnx.ModelProto, bool]:
    """With a fixed input shape and constants folded; and whether its channels come last."""
    model = onnx.load(path)
    constants = {tensor.name for tensor in model.graph.initializer}
    for entry in [entry for entry in model.graph.input if entry.name in constants]:
        model.graph.input.remove(entry)
    if len(model.graph.input) != 1 or len(model.graph.output) != 1:
        raise Unsupported("the model must have one input and one output")
    dims = model.graph.input[0].type.tensor_type.shape.dim
    if len(dims) != 4:
        raise Unsupported("the input must have four dimensions")
    last = 0 < dims[3].dim_value <= 4 and not 0 < dims[1].dim_value <= 4
    if not dims[3 if last else 1].dim_value:
        raise Unsupported("the input's number of channels must be fixed")
    for axis, dim in enumerate(dims):
        dim.dim_value = dim.dim_value or SIDE if axis else 1
    model.graph.output[0].type.tensor_type.ClearField("shape")
    del model.graph.value_info[:]
    with tempfile.TemporaryDirectory() as folder:
        options = onnxruntime.SessionOptions()
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
        options.optimized_model_filepath = str(Path(folder) / "simple.onnx")
        options.log_severity_level = 3
        onnxruntime.InferenceSession(model.SerializeToString(), options)
        return onnx.shape_inference.infer_shapes(onnx.load(options.optimized_model_filepath)), last
