"""The tables of operators in C++, in Python and in the docs agree, and none has a default."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

from pelnet import onnx_writer, operators, quantise
from pelnet.graph import Graph
from pelnet.network import Network as Engine
from pelnet.train.network import Network

ROOT = Path(__file__).parents[2]
WINDOW = {"kernel": [3, 3], "pads": [1, 1, 1, 1], "stride": [2, 2]}
WEIGHTS = {"weight": (4, 4, 3, 3), "bias": (4,)}
GDN = {"beta": (4,), "gamma": (4, 4)}
# For each operator: how many inputs, its keys, and its tensors' shapes.
CASES = {
    "add": (2, {}, {}),
    "average": (3, {}, {}),
    "average_pool": (1, WINDOW, {}),
    "concat": (2, {}, {}),
    "conv": (1, WINDOW | {"pad_mode": "edge"}, WEIGHTS),
    "conv_transpose": (1, WINDOW | {"pad_mode": "edge"}, WEIGHTS),
    "gdn": (1, {}, GDN),
    "identity": (1, {"activation": "relu"}, {}),
    "inverse_gdn": (1, {}, GDN),
    "pixel_shuffle": (1, {"factor": 2, "order": "dcr"}, {}),
    "pixel_unshuffle": (1, {"factor": 2, "order": "crd"}, {}),
    "upsample_bilinear": (1, {"factor": 3}, {}),
    "upsample_nearest": (1, {"factor": 3}, {}),
}


def test_the_tables_agree():
    headers = "".join(p.read_text() for p in ROOT.glob("include/pelnet/engine/operators/**/*.hpp"))
    in_python = {operator.name for operator in operators.TABLE}
    in_cpp = set(re.findall(r'char\* (?:name|op) = "(\w+)"', headers))
    assert in_cpp | {"output", "picture"} == in_python
    assert set(onnx_writer.FORMS) == set(CASES)
    docs = (ROOT / "docs" / "reference" / "weights_format.md").read_text()
    assert [name for name in in_python if f"`{name}`" not in docs] == []


@pytest.mark.parametrize("op", CASES)
def test_the_engine_computes_what_python_defines(op, tmp_path):
    (count, keys, shapes), random, graph = CASES[op], np.random.default_rng(0), Graph(4)
    name = graph.add(op, ["input"] * count, **keys)
    for part, shape in shapes.items():
        graph.set(name, part, random.uniform(0.1, 1, shape))
    x = random.normal(0, 1, (1, 4, 6, 10)).astype(np.float32)
    values = next(onnx_writer.evaluate(graph, [x]))
    for formats, tolerance in (
        ({}, 1e-5),
        (quantise.choose_formats(graph, [values], bits=16), 2e-3),
    ):
        graph.formats = formats
        quantise.export(graph, op, "network", {}).write(tmp_path / "m.json")
        error = Engine(tmp_path / "m.json").run(x)[0] - values[name]
        assert np.abs(error).max() < tolerance * np.abs(values[name]).max()


def test_an_unknown_operator_is_an_error_everywhere():
    graph, network = Graph(1), Network(1)
    with pytest.raises(ValueError, match="unknown operator 'cubic'"):
        graph.add("cubic", ["input"])
    graph.layers.append({"name": "a", "op": "cubic", "inputs": ["input"], "channels": 1})
    graph.formats = dict.fromkeys(("input", "a"), ("i16", 0.01, 0))
    network.layers = graph.layers
    for attempt in (
        lambda: quantise.export(graph, "m", "network", {}),
        lambda: onnx_writer.to_onnx(graph, [1, 1, 4, 4]),
        lambda: network(torch.zeros(1, 1, 4, 4)),
    ):
        with pytest.raises(ValueError, match="cubic"):
            attempt()


def test_the_package_needs_no_pytorch():
    code = "import sys, pelnet.importer.main; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT / "python").returncode == 0
