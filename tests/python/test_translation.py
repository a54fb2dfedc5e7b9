"""The importer's choices: the inputs' layout, how their sizes relate, and all sizes or one."""

import numpy as np
import pytest
from onnx import TensorProto, helper

import pelnet
from importing import against_runtime, by_hand, noise, run_importer

FIXED = {"x": [1, 4, 12, 20]}
FREE = {"x": [1, 4, "h", "w"]}
SHUFFLE = [
    ("Reshape", "x,split", "blocks", {}),
    ("Transpose", "blocks", "moved", {"perm": [0, 1, 4, 2, 5, 3]}),
    ("Reshape", "moved,joined", "y", {}),
]
SHUFFLE_SHAPES = {"split": np.int64([1, 1, 2, 2, 12, 20]), "joined": np.int64([1, 1, 24, 40])}


def convert(tmp_path, nodes, inputs, constants=None, options=()):
    """Returns the ONNX file, the network, and what the importer printed."""
    source = by_hand(tmp_path / "m.onnx", nodes, inputs, constants)
    path, text = run_importer(source, "--type", "float", *options)
    return source, pelnet.Network(path), text


def ops(network):
    return [layer["op"] for layer in network.model.file.layers]


def test_a_shuffle_that_names_one_size_holds_for_all(tmp_path):
    source, network, _ = convert(tmp_path, SHUFFLE, FIXED, SHUFFLE_SHAPES)
    assert ops(network) == ["input", "pixel_shuffle"]
    assert against_runtime(network, source, {"x": noise(1, 4, 12, 20)}) > 100
    assert network.run(noise(1, 4, 5, 7))[0].shape == (1, 1, 10, 14)


def test_a_known_shuffle_does_not_free_a_graph_that_is_fixed_for_another_reason(tmp_path):
    nodes = [*SHUFFLE[:2], ("Reshape", "moved,joined", "z", {}), ("Add", "z,map", "y", {})]
    _, network, text = convert(tmp_path, nodes, FIXED, SHUFFLE_SHAPES | {"map": noise(24, 40)})
    assert network.inputs[0].shape == (1, 4, 12, 20)
    assert "it holds only for" in text


@pytest.mark.parametrize(("inputs", "rows"), [(FIXED, 12), (FREE, None)])
def test_a_constant_bound_fixes_the_size_only_of_a_file_with_a_fixed_shape(inputs, rows, tmp_path):
    bounds = {"start": np.int64([0]), "end": np.int64([8]), "axis": np.int64([2])}
    _, network, text = convert(tmp_path, [("Slice", "x,start,end,axis", "y", {})], inputs, bounds)
    assert network.inputs[0].shape[2] == rows
    assert ("a node names a side of its input" in text) == (rows is not None)


def test_a_size_that_is_asked_for_is_the_only_one(tmp_path):
    _, network, text = convert(tmp_path, [("Relu", "x", "y", {})], FREE, {}, ["--size", "20x12"])
    assert network.inputs[0].shape == (1, 4, 12, 20)
    assert "that size was asked for" in text


def test_the_layout_that_streams_wins_over_the_likelier_one(tmp_path):
    # The last side is the longer one, and yet it counts the channels.
    nodes = [("Transpose", "x", "planar", {"perm": [0, 3, 1, 2]}), ("Conv", "planar,w", "y", {})]
    _, network, _ = convert(tmp_path, nodes, {"x": [1, 6, 6, 8]}, {"w": noise(2, 8, 3, 3)})
    assert ops(network) == ["input", "conv"]
    assert network.inputs[0].shape[1:] == (None, None, 8)


def test_the_ratio_between_two_inputs_is_found_without_an_example(tmp_path):
    pool = {"kernel_shape": [4, 4], "strides": [4, 4]}
    nodes = [("AveragePool", "x", "low", pool), ("Concat", "low,side", "y", {"axis": 1})]
    source, network, _ = convert(tmp_path, nodes, FREE | {"side": [1, 1, "rows", "columns"]})
    feeds = {"x": noise(1, 4, 8, 20), "side": noise(1, 1, 2, 5)}
    assert against_runtime(network, source, feeds) > 100


def test_a_branch_that_depends_on_the_size_fixes_it_and_its_node_is_named_once(tmp_path):
    def branch(op):
        result = helper.make_tensor_value_info(op, TensorProto.FLOAT, None)
        return helper.make_graph([helper.make_node(op, ["x"], [op])], op, [], [result])

    nodes = [
        ("Shape", "x", "shape", {}),
        ("Gather", "shape,two", "rows", {}),
        ("Greater", "rows,limit", "tall", {}),
        ("If", "tall", "y", {"then_branch": branch("Tanh"), "else_branch": branch("Relu")}),
    ]
    _, network, text = convert(tmp_path, nodes, FREE, {"two": np.int64(2), "limit": np.int64(40)})
    assert network.inputs[0].shape == (1, 4, 64, 64) and "function" in ops(network)
    assert "depends on the input's size" in text and text.count("(node 'y_node')") == 1
