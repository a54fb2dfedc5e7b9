"""Resize gives ONNX Runtime's sizes and samples, though that computes both in floats."""

import itertools

import numpy as np
import onnx
import onnxruntime
import pytest

from importing import by_hand, imported, noise

FREE = {"x": [1, 1, "h", "w"]}
SIZES = [
    (90, 5),
    (10, 170),
    (2, 3),
    (3, 3),
    (4, 2),
    (15, 70),
    (180, 7),
    (7, 2310),
    (25, 21),
    (5, 8),
]
COORDINATES = ["half_pixel", "pytorch_half_pixel", "asymmetric", "align_corners"]
ROUNDINGS = ["round_prefer_floor", "round_prefer_ceil", "floor", "ceil"]


def resize(path, rows, columns, **attributes):
    scales = {"s": np.float32([1, 1, rows, columns])}
    return by_hand(path / "m.onnx", [("Resize", "x,,s", "y", attributes)], FREE, scales)


def compare(source, sizes, tolerance=0.0, kind="float"):
    """Returns the network. At a size that gives an empty result there is nothing to compare."""
    network = imported(source, kind, {"x": noise(1, 1, 40, 40)} if kind != "float" else None)
    session = onnxruntime.InferenceSession(source)
    compared = 0
    for size in sizes:
        x = noise(1, 1, *size)
        (expected,) = session.run(None, {"x": x})
        if expected.size:
            np.testing.assert_allclose(network.run(x)[0], expected, 0, tolerance, err_msg=str(size))
            compared += 1
    assert compared > len(sizes) // 2
    return network


@pytest.mark.parametrize("scale", [1.3, 0.7, 1.1, 0.3333, 0.09, 2.3])
def test_a_side_is_the_product_of_floats(scale, tmp_path):
    source = resize(tmp_path, scale, 1, mode="linear")
    network = compare(source, [(rows, 1) for rows in (*range(1, 200), 900, 1300, 3000)], 5e-4)
    if scale == 1.3:
        assert network.run(noise(1, 1, 90, 1))[0].shape[2] == 116
        assert network.run(noise(1, 1, 10, 1))[0].shape[2] == 13


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("coordinates", COORDINATES)
def test_the_nearest_sample_is_the_same(coordinates, rounding, tmp_path):
    attributes = {"coordinate_transformation_mode": coordinates, "nearest_mode": rounding}
    for scales in ((1.2, 1.2), (0.6, 0.6), (1.3, 0.4), (1, 1 / 7), (0.5, 1 / 3)):
        compare(resize(tmp_path, *scales, **attributes), SIZES)


def test_the_nearest_sample_is_the_same_in_integers(tmp_path):
    source = resize(tmp_path, 1.2, 0.6, coordinate_transformation_mode="pytorch_half_pixel")
    compare(source, SIZES, 1e-4, "int16")


@pytest.mark.parametrize("coordinates", ["half_pixel", "pytorch_half_pixel", "asymmetric"])
@pytest.mark.parametrize("side", [1, 22, 98])
def test_the_nearest_sample_is_the_same_for_stated_sizes(coordinates, side, tmp_path):
    attributes = {"coordinate_transformation_mode": coordinates, "nearest_mode": "floor"}
    sides = {"s": np.int64([1, 1, 3, side])}
    source = by_hand(tmp_path / "m.onnx", [("Resize", "x,,,s", "y", attributes)], FREE, sides)
    compare(source, [(5, columns) for columns in range(1, 130)])


@pytest.mark.parametrize("mode", ["nearest", "linear", "cubic"])
@pytest.mark.parametrize("scale", [0.25, 0.6, 1.2, 2])
def test_small_sides_with_pytorchs_half_pixel(mode, scale, tmp_path):
    attributes = {"mode": mode, "coordinate_transformation_mode": "pytorch_half_pixel"}
    sizes = list(itertools.product((1, 2, 4, 5, 7, 9), (4, 5, 7, 8)))
    compare(resize(tmp_path, scale, scale, **attributes), sizes, 1e-5)


def test_the_old_operator_rounds_each_axis_by_its_own_scale(tmp_path):
    scales = {"s": np.float32([1, 1, 0.6, 1.7])}
    compare(by_hand(tmp_path / "m.onnx", [("Resize", "x,s", "y", {})], FREE, scales, 10), SIZES)


def test_a_simple_scale_still_streams(tmp_path):
    attributes = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
    network = compare(resize(tmp_path, 1 / 3, 3, **attributes), SIZES)
    assert all("whole" not in layer for layer in network.model.file.layers)


@pytest.mark.parametrize("rounding", ["Floor", "Ceil", "Identity"])
@pytest.mark.parametrize("real", [onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE])
def test_sizes_that_the_graph_computes_in_floats(rounding, real, tmp_path):
    nodes = [
        ("Shape", "x", "shape", {}),
        ("Cast", "shape", "real", {"to": real}),
        ("Mul", "real,s", "product", {}),
        (rounding, "product", "rounded", {}),
        ("Cast", "rounded", "sides", {"to": onnx.TensorProto.INT64}),
        ("Resize", "x,,,sides", "y", {"mode": "linear"}),
    ]
    scales = np.array([1, 1, 1.3, 1.2], onnx.helper.tensor_dtype_to_np_dtype(real))
    source = by_hand(tmp_path / "m.onnx", nodes, FREE, {"s": scales})
    compare(source, [(side, side) for side in range(5, 100, 5)], 1e-4)
