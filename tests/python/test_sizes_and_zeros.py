"""An import is right at every size that it takes, and on exact zeros, or else it says so."""

import re

import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from torch import nn
from torch.nn import functional as F

import families
import pelnet
from importing import (
    DATA,
    against_runtime,
    by_hand,
    export,
    imported,
    needs_data,
    noise,
    run_importer,
)
from pelnet.importer import running

FREE = {"x": [1, 2, "h", "w"]}


class OverTheArea(nn.Module):
    """Gives three maps, each as [picture][channel][position], to a function."""

    def __init__(self, function):
        super().__init__()
        self.first, self.function = families.conv(3, 12), function

    def forward(self, x):
        q, k, v = self.first(x).flatten(2).chunk(3, 1)
        return self.function(q, k, v).reshape(1, 4, x.shape[2], x.shape[3])


def transposed_attention(q, k, v):
    return (F.normalize(q, dim=-1) @ F.normalize(k, dim=-1).transpose(1, 2) * 3).softmax(-1) @ v


def linear_attention(q, k, v):
    q, k = F.elu(q) + 1, F.elu(k) + 1
    return (v @ k.transpose(1, 2)) @ q / ((k.sum(2, True) * q).sum(1, True) + 1e-6)


def norm_written_out(q, k, v):
    return v * (q * k).sum(2, True) / (k.pow(2).sum(2, True) + 1e-6)


CANCELLING = [transposed_attention, linear_attention, norm_written_out]
GROWING = {
    "gate": lambda q, k, v: v * (q.sum(2, True) / 500).sigmoid(),
    "share": lambda q, k, v: v / k.abs().sum(2, True),
    "unit length": lambda q, k, v: F.normalize(v, dim=-1),
    "gram": lambda q, k, v: (q @ k.transpose(1, 2)) @ v,
    "pooling by softmax": lambda q, k, v: v * (q * (4 * k).softmax(2)).sum(2, True),
}


def over_the_area(function, folder, **options):
    torch.manual_seed(0)
    source = export(OverTheArea(function), folder / "m.onnx", {"x": (1, 3, 32, 32)}, **options)
    np.savez(folder / "x.npz", x=noise(4, 3, 32, 32))
    path, text = run_importer(source, "--pictures", folder / "x.npz")
    return pelnet.Network(path), source, text


@pytest.mark.parametrize("function", CANCELLING)
def test_sums_whose_counts_cancel_hold_at_every_size(function, tmp_path):
    network, source, text = over_the_area(function, tmp_path)
    assert "it takes other sizes too" in text
    for size in ((3, 5), (32, 32), (129, 257), (600, 801)):
        x = {"x": noise(1, 3, *size, seed=3)}
        assert against_runtime(network, source, x) > 50, size
    other = pelnet.Network(network.model, threads=3, isa="portable")
    assert np.array_equal(other.run(x)[0], network.run(x)[0])


@pytest.mark.parametrize("free", [False, True])
def test_a_norm_over_the_area_holds_in_a_dark_picture(free, tmp_path):
    torch.manual_seed(0)
    module = OverTheArea(transposed_attention)
    nn.init.zeros_(module.first.bias)
    source = export(module, tmp_path / "m.onnx", {"x": (1, 3, 32, 32)}, free=free)
    network = imported(source, "int16", {"x": noise(4, 3, 32, 32)})
    assert against_runtime(network, source, {"x": noise(1, 3, 32, 32) / 50}) > 35


@pytest.mark.parametrize("name", GROWING)
def test_values_that_depend_on_the_size_limit_it(name, tmp_path):
    network, source, text = over_the_area(GROWING[name], tmp_path)
    least, most = map(int, re.search(r"holds only for (\d+)<=\(h\*w\)<=(\d+)", text).groups())
    assert least <= 16 * 16 and 64 * 64 <= most < 256 * 256
    assert "other sizes too" not in text
    for size in ((2, least // 2), (30, 35), (8, most // 8)):
        assert against_runtime(network, source, {"x": noise(1, 3, *size, seed=3)}) > 30, size
    for size in ((1, least - 1), (1, most + 1), (256, 256)):
        with pytest.raises(pelnet.Error, match=rf"only while \(h\*w\) is {least} to {most}"):
            network.run(noise(1, 3, *size))
    assert against_runtime(imported(source), source, {"x": noise(1, 3, 256, 256)}) > 80


@pytest.mark.parametrize("limits", ["h", "1<=h", "h<=w<=4", "1<=h<=4,", "1<=h<=4 4"])
def test_limits_that_cannot_be_read(limits, tmp_path):
    model = imported(by_hand(tmp_path / "m.onnx", [("Abs", "x", "y", {})], FREE)).model.file
    model.layers[0]["limits"] = limits
    with pytest.raises(pelnet.Error, match="'limits' is no list like"):
        pelnet.Network(model)


def with_holes(*shape, seed=0):
    x = noise(*shape, seed=seed) * 0.9 + 0.1
    x[..., 3:12, 5:] = 0
    x[noise(*shape, seed=seed + 1) < 0.2] = 0
    return x


POSITIVE = ("Greater", "x,zero", "c", {})
GUARDED = {
    "quotient": [POSITIVE, ("Div", "one,x", "a", {}), ("Where", "c,a,zero", "y", {})],
    "reciprocal": [POSITIVE, ("Reciprocal", "x", "a", {}), ("Where", "c,a,x", "y", {})],
    "logarithm": [POSITIVE, ("Log", "x", "a", {}), ("Where", "c,a,one", "y", {})],
    "equal": [
        ("Equal", "x,zero", "c", {}),
        ("Div", "x,x", "a", {}),
        ("Mul", "a,x", "b", {}),
        ("Where", "c,one,b", "y", {}),
    ],
    "cast": [
        ("Cast", "x", "c", {"to": onnx.TensorProto.BOOL}),
        ("Div", "one,x", "a", {}),
        ("Where", "c,a,zero", "y", {}),
    ],
    "nested": [
        POSITIVE,
        ("Div", "one,x", "a", {}),
        ("Min", "a,one", "limited", {}),
        ("Div", "one,a", "b", {}),
        ("Add", "limited,b", "both", {}),
        ("Where", "c,both,zero", "y", {}),
    ],
    "whole tensors": [
        ("Flatten", "x", "flat", {}),
        ("LessOrEqual", "flat,zero", "c", {}),
        ("Div", "one,flat", "a", {}),
        ("Where", "c,zero,a", "y", {}),
    ],
    "clipped": [("Div", "one,x", "a", {}), ("Clip", "a,zero,five", "y", {})],
}
NUMBERS = {"zero": np.float32(0), "one": np.float32(1), "five": np.float32(5)}


@pytest.mark.parametrize("name", GUARDED)
def test_the_branch_that_is_not_chosen_does_not_count(name, tmp_path, capsys):
    source = by_hand(tmp_path / "m.onnx", GUARDED[name], FREE, NUMBERS)
    x = {"x": with_holes(1, 2, 20, 30, seed=7)}
    assert against_runtime(imported(source), source, x) > 100
    # The second calibration has no zeros at all.
    for samples in (with_holes(2, 2, 16, 16), noise(2, 2, 16, 16) * 0.9 + 0.1):
        assert against_runtime(imported(source, "int16", {"x": samples}), source, x) > 55
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("kind", ["float", "int16", "int8"])
def test_normalized_convolution(kind, tmp_path):
    window = {"pads": [1] * 4}
    nodes = [
        ("Greater", "x,zero", "known", {}),
        ("Cast", "known", "mask", {"to": onnx.TensorProto.FLOAT}),
        ("Conv", "x,w", "s", window),
        ("Conv", "mask,w", "n", window),
        ("Div", "s,n", "mean", {}),
        ("Greater", "n,zero", "c", {}),
        ("Where", "c,mean,zero", "y", {}),
    ]
    constants = NUMBERS | {"w": noise(3, 2, 3, 3) + 0.2}
    source = by_hand(tmp_path / "m.onnx", nodes, FREE, constants)
    network = imported(source, kind, {"x": with_holes(3, 2, 24, 24)})
    x = {"x": with_holes(1, 2, 20, 30, seed=7)}
    assert against_runtime(network, source, x) > {"float": 100, "int16": 55, "int8": 35}[kind]
    assert not network.run(x)[0][..., 4:11, 6:].any()


@pytest.mark.parametrize("comparison", ["Equal", "Greater", "GreaterOrEqual"])
def test_a_value_that_equals_its_threshold(comparison, tmp_path):
    nodes = [(comparison, "x,t", "c", {}), ("Where", "c,one,zero", "y", {})]
    source = by_hand(tmp_path / "m.onnx", nodes, FREE, NUMBERS | {"t": np.float32(77) / 255})
    x = np.arange(512, dtype=np.float32).reshape(1, 2, 16, 16) % 256 / 255
    (y,) = imported(source, "int16", {"x": x}).run(x)
    np.testing.assert_allclose(y, onnxruntime.InferenceSession(source).run(None, {"x": x})[0])


@pytest.mark.parametrize("fill", [-np.inf, -1e9, -1e4])
@pytest.mark.parametrize("form", ["chosen", "added", "constant"])
def test_a_masked_softmax_in_integers(fill, form, tmp_path):
    nodes = {
        "chosen": [POSITIVE, ("Where", "c,x,fill", "logits", {})],
        "added": [POSITIVE, ("Where", "c,zero,fill", "m", {}), ("Add", "x,m", "logits", {})],
        "constant": [("Add", "x,causal", "logits", {})],
    }[form]
    causal = np.triu(np.full((16, 16), fill, np.float32), 1)
    constants = NUMBERS | {"fill": np.float32(fill), "causal": causal}
    nodes = [*nodes, ("Softmax", "logits", "y", {})]
    source = by_hand(tmp_path / "m.onnx", nodes, {"x": [1, 2, 16, 16]}, constants)
    network = imported(source, "int16", {"x": with_holes(3, 2, 16, 16) * 4})
    assert against_runtime(network, source, {"x": with_holes(1, 2, 16, 16, seed=7) * 4}) > 50


def test_a_branch_that_calibration_never_chose_gets_a_warning(tmp_path, capsys):
    nodes = [("Greater", "x,one", "c", {}), ("Where", "c,five,x", "y", {})]
    imported(by_hand(tmp_path / "m.onnx", nodes, FREE, NUMBERS), "int16", {"x": noise(1, 2, 9, 9)})
    assert "a branch of a Where that --pictures never choose" in capsys.readouterr().err


def test_integers_that_fail_on_zeros_get_a_warning(tmp_path, capsys):
    nodes = [("Add", "x,tiny", "a", {}), ("Log", "a", "y", {})]
    source = by_hand(tmp_path / "m.onnx", nodes, FREE, {"tiny": np.float32(1e-6)})
    imported(source, "int16", {"x": noise(1, 2, 16, 16) * 0.9 + 0.1})
    assert re.search(r"the quality is only .* dB .* exact zeros", capsys.readouterr().err)


def test_an_unguarded_division_is_refused_with_advice(tmp_path):
    source = by_hand(tmp_path / "m.onnx", [("Div", "one,x", "y", {})], FREE, NUMBERS)
    with pytest.raises(SystemExit, match=r"'y_node.*' is not finite.*Guard a division with Where"):
        imported(source, "int16", {"x": with_holes(1, 2, 16, 16)})


def test_calibration_divides_layers_that_pass_the_limit_on_scratch(tmp_path, monkeypatch):
    """A network that shows a layer must keep its rows until the last of the others is ready."""
    refusals = []
    shows = running._network_that_shows

    def recording(model, names):
        try:
            return shows(model, names)
        except pelnet.Error as error:
            refusals.append(str(error))
            raise

    monkeypatch.setattr(running, "_network_that_shows", recording)
    window = {"group": 128, "pads": [4, 0, 4, 0]}
    nodes = [("Conv", f"t{i},w", f"t{i + 1}", window) for i in range(60)]
    weight = np.eye(9, dtype=np.float32)[[4] * 128].reshape(128, 1, 9, 1)
    inputs = {"t0": [1, 128, "h", "w"]}
    source = by_hand(tmp_path / "m.onnx", nodes, inputs, {"w": weight}, outputs=["t60"])
    x = {"t0": noise(1, 128, 4, 4)}
    network = imported(source, "int16", x, "--size", "4x4")
    assert "scratch" in refusals[0]
    assert against_runtime(network, source, x) > 55


@needs_data
def test_jvets_largest_filter_imports_in_16_bits(tmp_path):
    (source := tmp_path / "m.onnx").write_bytes((DATA / "networks/jvet_LOP5.onnx").read_bytes())
    ports = onnxruntime.InferenceSession(source).get_inputs()
    x = {port.name: noise(1, *port.shape[1:], seed=i) for i, port in enumerate(ports)}
    assert against_runtime(imported(source, "int16", x), source, x) > 40
