"""ONNX's own cases for each operator that the importer reads: each passes or is refused by name."""

import warnings
from collections import Counter

import numpy as np
import onnx
from onnx import numpy_helper
from onnx.backend.test.case.node import collect_testcases

from importing import imported
from pelnet.importer import nodes  # noqa: F401 (It fills HANDLERS.)
from pelnet.importer.reader import HANDLERS

# The cases feed weights, shapes and axes at run time too. All inputs of these operators are data.
# Of the others only the first is, and the test makes constants of the rest.
ALL_INPUTS_ARE_DATA = {
    *("Add", "Sub", "Mul", "Div", "Sum", "Mean", "Min", "Max", "PRelu", "Where", "And", "Or"),
    *("Equal", "Greater", "GreaterOrEqual", "Less", "LessOrEqual"),
    *("Concat", "Gemm", "GridSample", "MatMul"),
}
# How many cases of each operator pass, with ONNX 1.24. A later release of ONNX may add more.
PASSING_CASES = {
    "Abs": 1, "Add": 2, "And": 8, "AveragePool": 16, "BatchNormalization": 2, "Cast": 12,
    "CastLike": 6, "Clip": 9, "Concat": 12, "Conv": 6, "ConvTranspose": 10, "DepthToSpace": 2,
    "DequantizeLinear": 5, "Div": 3, "Dropout": 4, "Elu": 3, "Equal": 0, "Erf": 1, "Exp": 2,
    "Expand": 2, "Flatten": 9, "Gather": 4, "Gelu": 4, "Gemm": 15, "GlobalAveragePool": 2,
    "GlobalMaxPool": 3, "Greater": 2, "GreaterOrEqual": 2, "GridSample": 14, "HardSigmoid": 3,
    "HardSwish": 1, "Identity": 2, "InstanceNormalization": 3, "LayerNormalization": 19,
    "LeakyRelu": 3, "Less": 2, "LessOrEqual": 2, "Log": 2, "MatMul": 7, "Max": 6, "MaxPool": 12,
    "Mean": 3, "Min": 6, "Mish": 1, "Mul": 3, "Neg": 2, "Not": 3, "Or": 8, "PRelu": 2, "Pad": 3,
    "Pow": 1, "QuantizeLinear": 6, "RMSNormalization": 19, "Reciprocal": 2, "ReduceL1": 8,
    "ReduceL2": 8, "ReduceMax": 9, "ReduceMean": 8, "ReduceMin": 9, "ReduceSum": 10,
    "ReduceSumSquare": 8, "Relu": 1, "Reshape": 9, "Resize": 23, "Round": 1, "ScatterND": 1,
    "Sigmoid": 2, "Slice": 7, "Softmax": 7, "Softplus": 2, "SpaceToDepth": 4, "Split": 14,
    "Sqrt": 2, "Squeeze": 2, "Sub": 3, "Sum": 3, "Swish": 1, "Tanh": 2, "Tile": 2, "Transpose": 7,
    "Unsqueeze": 7, "Upsample": 1, "Where": 1,
}  # fmt: skip


def single_node_cases():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cases = collect_testcases()
    return [case for case in cases if len(case.model.graph.node) == 1 and op_type(case) in HANDLERS]


def op_type(case):
    return case.model.graph.node[0].op_type


def as_arrays(values):
    return [numpy_helper.to_array(x) if isinstance(x, onnx.TensorProto) else x for x in values]


def check_refusal(case, message):
    assert f"operator {op_type(case)} " in message and "node '" in message, (case.name, message)
    # No case may be translated wrongly and only be caught by the comparison with ONNX Runtime. The
    # exception is that runtime's own fault: it leaves the dilation out of a pool's `auto_pad`.
    assert "ONNX Runtime" not in message or "dilations_same" in case.name, message


def passes(case, folder):
    """False if the case is refused, or is not one of tensors. A wrong result fails the test."""
    inputs, expected = map(as_arrays, case.data_sets[0])
    if not all(isinstance(x, np.ndarray | np.generic) for x in (*inputs, *expected)):
        return False

    model = onnx.ModelProto()
    model.CopyFrom(case.model)
    names = [port.name for port in model.graph.input]
    feeds = dict(zip(names, map(np.asarray, inputs), strict=True))
    if op_type(case) not in ALL_INPUTS_ARE_DATA:
        for name in names[1:]:
            model.graph.initializer.append(numpy_helper.from_array(feeds.pop(name), name))
    onnx.save(model, folder / "case.onnx")
    try:
        network = imported(folder / "case.onnx")
    except SystemExit as refusal:
        check_refusal(case, str(refusal))
        return False

    for actual, wanted in zip(network.run(feeds), expected, strict=True):
        assert (actual.shape, actual.dtype) == (wanted.shape, wanted.dtype), case.name
        # The cases' own absolute tolerance is a float's rounding near 1, which sums exceed.
        tolerance = max(case.atol, 1e-6)
        np.testing.assert_allclose(actual, wanted, case.rtol, tolerance, err_msg=case.name)
    return True


def test_every_operator_has_a_count():
    assert set(PASSING_CASES) == set(HANDLERS)


def test_each_case_passes_or_is_refused_by_name(tmp_path):
    passed = Counter(op_type(case) for case in single_node_cases() if passes(case, tmp_path))
    too_few = {
        name: f"{passed[name]} of {count}"
        for name, count in PASSING_CASES.items()
        if passed[name] < count
    }
    assert too_few == {}
