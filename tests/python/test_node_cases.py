"""ONNX's own cases for each operator that the importer reads: each passes or is refused by name."""

import warnings
from collections import Counter

import numpy as np
import onnx
from onnx import numpy_helper
from onnx.backend.test.case.node import collect_testcases

from importing import imported
from pelnet.importer import nodes  # noqa: F401
from pelnet.importer.reader import HANDLERS

# How many inputs are data. The cases feed weights, shapes and axes at run time too.
COMPUTED = dict.fromkeys(
    ("Add", "And", "Concat", "Div", "Greater", "GreaterOrEqual", "GridSample"), 99
)
COMPUTED |= dict.fromkeys(("Less", "LessOrEqual", "MatMul", "Max", "Mean", "Min", "Mul", "Or"), 99)
COMPUTED |= dict.fromkeys(("Sub", "Sum", "Where", "Gemm", "PRelu"), 99)


def outcome(case, folder):
    kind = case.model.graph.node[0].op_type
    inputs, expected = (
        [numpy_helper.to_array(x) if isinstance(x, onnx.TensorProto) else x for x in side]
        for side in case.data_sets[0]
    )
    if not all(isinstance(x, np.ndarray | np.generic) for x in (*inputs, *expected)):
        return "of sequences"
    model = onnx.ModelProto()
    model.CopyFrom(case.model)
    given = list(
        zip([port.name for port in model.graph.input], map(np.asarray, inputs), strict=True)
    )
    count = COMPUTED.get(kind, 1)
    model.graph.initializer.extend(numpy_helper.from_array(x, name) for name, x in given[count:])
    onnx.save(model, folder / "case.onnx")
    try:
        network = imported(folder / "case.onnx")
    except SystemExit as refusal:
        assert f"operator {kind} " in str(refusal) and "node '" in str(refusal), (
            case.name,
            str(refusal),
        )
        # ONNX Runtime leaves the dilation out of a pool's `auto_pad`; that is refused.
        assert "ONNX Runtime" not in str(refusal) or "dilations_same" in case.name, str(refusal)
        return "refused"
    for own, wanted in zip(network.run(dict(given[:count])), expected, strict=True):
        assert (own.shape, own.dtype) == (wanted.shape, wanted.dtype), case.name
        # The cases' own absolute tolerance is a float's rounding near 1, which sums exceed.
        np.testing.assert_allclose(own, wanted, case.rtol, max(case.atol, 1e-6), err_msg=case.name)
    return "passed"


def test_each_case_passes_or_is_refused_by_name(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cases = [
            c
            for c in collect_testcases()
            if [n.op_type in HANDLERS for n in c.model.graph.node] == [True]
        ]
    outcomes = [(case.model.graph.node[0].op_type, outcome(case, tmp_path)) for case in cases]
    print(Counter(result for _, result in outcomes))
    passing = {kind for kind, result in outcomes if result == "passed"}
    assert passing == {kind for kind, _ in outcomes}
