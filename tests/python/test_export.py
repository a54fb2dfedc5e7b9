"""A model as a torch.nn.Module and as ONNX computes what the engine does, and comes back."""

import sys

import numpy as np
import onnx
import onnxruntime
import pytest
import torch

import pelnet
from importing import by_hand, decibels, export, imported, noise
from pelnet import export as exporter
from pelnet import onnx_export, onnx_writer, operators
from pelnet.operators.pointwise import FUNCTIONS
from pelnet.subnetworks import subnetwork
from pelnet.train import operators as torch_operators
from test_families import FAMILIES, feeds


def agreement(model, inputs, part=None):
    """The least SNR against the engine of the module, of its own model, and of the ONNX file."""

    def run(file):
        return pelnet.Network(subnetwork(file, part)).run_unchecked(inputs)

    module = pelnet.to_module(model, part)
    with torch.no_grad():
        outputs = module(*map(torch.from_numpy, inputs))
    exported = pelnet.to_onnx(model, part)
    session = onnxruntime.InferenceSession(exported.SerializeToString())
    forms = [
        [y.numpy() for y in (outputs if isinstance(outputs, tuple) else [outputs])],
        run(module.to_model()),
        session.run(None, {p.name: x for p, x in zip(exported.graph.input, inputs, strict=True)}),
    ]
    onnx.checker.check_model(exported)
    expected = run(pelnet.Model(model).file)
    return [min(decibels(*both) for both in zip(form, expected, strict=True)) for form in forms]


def test_every_operator_has_both_forms():
    further = {operator.name for operator in operators.TABLE} - set(onnx_writer.FORMS)
    assert set(onnx_export.FORMS) == set(torch_operators.FORMS) == further
    assert set(torch_operators.FUNCTIONS) == set(FUNCTIONS)


@pytest.mark.parametrize(
    ("name", "part", "size"),
    [
        ("loop_filter_fast_v2", None, 0.5),
        ("loop_filter_fast", None, 0.5),
        ("loop_filter_depth_v2", None, 0.5),
        ("multiscale_v2", None, 0.5),
        ("vrcnn", None, 0.5),
        ("interpolate", None, 0.5),
        ("video_filter_fast", None, 0.3),
        ("video_filter_fast", "estimator", 0.3),
        ("image_shallow_gdn", "analysis", 300),
        ("image_codec_v2", "synthesis", 100),
    ],
)
def test_a_shipped_model(name, part, size):
    channels = subnetwork(pelnet.Model(name).file, part).layers[0]["channels"]
    x = np.random.default_rng(0).normal(0, size, (1, channels, 16, 24)).astype(np.float32)
    # Where one 8-bit feature rounds the other way, the later ones differ by a step too.
    assert min(agreement(name, [x], part)) > 18


@pytest.mark.parametrize("name", FAMILIES)
def test_an_imported_model(name, tmp_path):
    build, shapes, other, _ = FAMILIES[name]
    torch.manual_seed(0)
    source = export(build(), tmp_path / "m.onnx", shapes(24, 32))
    inputs = list(feeds(shapes(*((22, 38) if other else (24, 32))), seed=9).values())
    for kind, least in (("float", 95), ("int16", 45)):
        model = imported(source, kind, feeds(shapes(24, 32), 4)).model
        assert min(agreement(model, inputs)) > least, kind


def test_layouts_and_the_remaining_operators(tmp_path):
    nodes = [
        ("Transpose", "x", "planar", {"perm": [0, 3, 1, 2]}),
        ("Conv", "planar,w", "a.b", {}),
        ("LeakyRelu", "a.b", "leaky", {"alpha": 0.3}),
        ("Elu", "leaky", "elu", {}),
        ("Greater", "elu,planar", "above", {}),
        ("Where", "above,elu,planar", "larger", {}),
        ("Softmax", "larger", "shares", {"axis": 1}),
        ("Transpose", "shares", "y", {"perm": [0, 2, 3, 1]}),
    ]
    weight = noise(3, 3, 1, 1) - 0.3
    source = by_hand(tmp_path / "m.onnx", nodes, {"x": [1, "h", "w", 3]}, {"w": weight})
    model = imported(source, "int16", {"x": noise(4, 8, 8, 3)}).model
    assert min(agreement(model, [noise(1, 5, 7, 3)])) > 45


def test_resizing_by_a_fraction_and_a_guarded_quotient(tmp_path):
    nodes = [
        ("Resize", "x,,scales", "large", {"mode": "nearest"}),
        ("Round", "large", "count", {}),
        ("Greater", "count,zero", "any", {}),
        ("Div", "large,count", "mean", {}),
        ("Where", "any,mean,zero", "y", {}),
    ]
    constants = {"scales": np.float32([1, 1, 1.3, 0.6]), "zero": np.float32(0)}
    source = by_hand(tmp_path / "m.onnx", nodes, {"x": [1, 1, "h", "w"]}, constants)
    assert min(agreement(imported(source).model, [3 * noise(1, 1, 90, 35)])) > 95


def test_only_the_convolutions_of_one_network_change():
    before = pelnet.Model("video_filter_fast").file
    module = pelnet.to_module("video_filter_fast")
    output = module(torch.zeros(2, before.layers[0]["channels"], 8, 8))
    (output - 1).square().mean().backward()
    torch.optim.SGD(module.parameters(), 0.01).step()
    after = module.to_model()
    pelnet.VideoFilter(after)
    changed = [
        key for key, t in before.tensors.items() if not np.array_equal(t, after.tensors[key])
    ]
    assert changed and not any(key.startswith("estimator") for key in changed)


def test_the_command(tmp_path, monkeypatch):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["pelnet-export", *map(str, words)])
        exporter.main()

    run("loop_filter_fast_v2", "-o", tmp_path / "m.onnx")
    x = noise(1, 8, 12, 12)
    (expected,) = pelnet.Network("loop_filter_fast_v2").run(x)
    assert decibels(imported(tmp_path / "m.onnx").run(x)[0], expected) > 15
    for words, cause in (
        (["depth_codec"], "only its tool, depth_codec, computes"),
        (["image_codec", "--part", "x"], "has the networks analysis, synthesis"),
        (["loop_filter", "--part", "x"], "is a single network"),
    ):
        with pytest.raises(SystemExit, match=cause):
            run(*words, "-o", tmp_path / "n.onnx")
    assert not (tmp_path / "n.onnx").exists()
