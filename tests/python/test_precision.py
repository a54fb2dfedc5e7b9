"""Wide layers stay precise in 16 bits, pictures must be more so, and Round is exact."""

import re

import numpy as np
import pytest
import torch
from torch import nn

import hyperpriors
import pelnet
from importing import against_runtime, by_hand, export, imported, noise, run_importer
from pelnet.graph import Graph
from pelnet.importer import running, split_sums
from pelnet.importer.equalise import equalised
from pelnet.rounding import Rounding


def latents(*shape, seed=0):
    return np.rint(np.random.default_rng(seed).laplace(0, 2, shape)).astype(np.float32)


def sums(network):
    return [layer for layer in network.model.file.layers if layer["op"] == "add"]


def test_a_synthesis_of_192_channels_has_55_db_and_is_bit_exact(tmp_path):
    torch.manual_seed(0)
    synthesis = hyperpriors.transform(hyperpriors.up, 192, 192, 3)
    source = export(synthesis, tmp_path / "m.onnx", {"y": (1, 192, 4, 4)})
    network = imported(source, "int16", {"y": latents(3, 192, 4, 4)})
    fresh = {"y": latents(1, 192, 5, 3, seed=1)}
    assert against_runtime(network, source, fresh) > 55
    assert network.bit_exact and network.saturations(fresh) == 0

    extreme = np.where(latents(1, 192, 2, 2) < 0, -32768, 32767).astype(np.int16)
    portable = pelnet.Network(network.model, threads=2, isa="portable")
    assert np.array_equal(portable.run_integers(extreme)[0], network.run_integers(extreme)[0])


@pytest.mark.parametrize(
    "keys",
    [
        {"op": "conv", "stride": [2, 1], "dilation": [1, 2], "pad_mode": "edge"},
        {"op": "conv", "groups": 2, "activation": "prelu", "inputs": ["input", "input"]},
        {"op": "conv_transpose", "stride": [2, 3], "groups": 2, "activation": "relu"},
    ],
)
def test_a_split_layer_computes_the_same(keys):
    graph = Graph(14)
    layer = {"name": "y", "inputs": ["input"], "channels": 14, "kernel": [3, 3], "pads": [1] * 4}
    graph.layers.append(layer | keys)
    graph.set("y", "weight", noise(14, 14 // keys.get("groups", 1), 3, 3) - 0.5)
    graph.set("y", "bias", noise(14))
    if keys.get("activation") == "prelu":
        graph.set("y", "slope", noise(14))
    samples = [{"input": noise(1, 14, 9, 11) - 0.5}]
    split = split_sums.split(graph, {"y": 3})
    assert [layer["op"] for layer in split.layers[1:]] == ["select", keys["op"]] * 3 + ["add"]
    (expected,) = next(running.layer_values(graph, samples, ["y"]))["y"]
    (actual,) = next(running.layer_values(split, samples, ["y"]))["y"]
    np.testing.assert_allclose(actual, expected, atol=1e-5)


def test_a_part_is_rounded_with_the_statistics_of_its_own_channels():
    layer = {"kernel": [3, 2], "pads": [0] * 4}
    x = noise(1, 6, 12, 12)
    whole, part = Rounding(layer, 36), Rounding(layer, 12)
    whole.observe(x)
    part.observe(x[:, 2:4])
    weight = noise(5, 2, 3, 2) * 20
    assert np.array_equal(whole.of_channels(range(2, 4))(weight, 99)[0], part(weight, 99)[0])


def test_only_what_the_quality_needs_is_split(tmp_path):
    torch.manual_seed(0)
    wide = nn.Conv2d(96, 4, 5, bias=False)
    source = export(wide, tmp_path / "m.onnx", {"x": (1, 96, 8, 8)})
    samples = {"x": noise(2, 96, 16, 16) - 0.5}
    assert sums(imported(source, "int16", samples)) == []
    counts = []
    for quality in (50, 60):
        network = imported(source, "int16", samples, "--quality", quality)
        assert against_runtime(network, source, {"x": samples["x"][:1]}) > quality - 0.5
        counts.append(len(sums(network)[0]["inputs"]))
    assert 1 < counts[0] < counts[1]


def test_parts_that_pass_a_limit_of_the_engine_give_way_to_fewer(tmp_path, monkeypatch):
    measure = split_sums.largest_magnitudes

    def with_a_limit(graph, samples, names):
        if len(names) > 4:
            raise pelnet.Error("the model needs over 256 MiB of scratch")
        return measure(graph, samples, names)

    monkeypatch.setattr(split_sums, "largest_magnitudes", with_a_limit)
    torch.manual_seed(0)
    source = export(nn.Conv2d(96, 32, 5, bias=False), tmp_path / "m.onnx", {"x": (1, 96, 8, 8)})
    network = imported(source, "int16", {"x": noise(2, 96, 16, 16) - 0.5})
    assert 1 < len(sums(network)[0]["inputs"]) <= 4


@pytest.mark.parametrize("op", ["gdn", "inverse_gdn"])
def test_channels_are_equalised_through_gdn(op):
    graph = Graph(3)
    scales = np.array([1, 30, 0.3])
    first = graph.add("conv", ["input"], kernel=[1, 1], pads=[0] * 4)
    gdn = graph.add(op, [first])
    last = graph.add("conv", [gdn], kernel=[1, 1], pads=[0] * 4)
    graph.layers.append({"name": "y", "op": "output", "inputs": [last]})
    graph.set(first, "weight", np.diag(scales)[:, :, None, None])
    graph.set(gdn, "gamma", noise(3, 3) / scales**2)
    graph.set(gdn, "beta", noise(3) + 0.5)
    graph.set(last, "weight", (noise(3, 3) / scales)[:, :, None, None])
    for name in (first, last):
        graph.set(name, "bias", noise(3) / 100)
    samples = [{"input": noise(1, 3, 8, 8)}]
    before, after = (
        next(running.layer_values(g, samples)) for g in (graph, equalised(graph, samples))
    )
    np.testing.assert_allclose(after["y"], before["y"], rtol=1e-5)
    for name in (first, gdn):
        peaks = after[name].max((0, 2, 3))
        assert peaks.max() < 5 * peaks.min()


def coarse(folder, ending, offset=120):
    """Beside the offset, 16 bits hold x with about 35 dB. `ending` turns that copy, c, into y."""
    nodes = [("Add", "x,far", "a", {}), ("Abs", "a", "b", {}), ("Sub", "b,far", "c", {}), *ending]
    constants = {"far": np.float32(offset), "half": np.float32(0.5), "tenth": np.float32(0.1)}
    constants["twice"] = np.float32([1, 1, 2, 2])
    return by_hand(folder / "m.onnx", nodes, {"x": [1, 1, "h", "w"]}, constants)


CENTRED = ("Sub", "c,half", "d", {})
PICTURES = {
    "positive": [("Relu", "c", "d", {}), ("Sub", "half,d", "e", {}), ("Add", "e,half", "y", {})],
    "enlarged": [CENTRED, ("Resize", "d,,twice", "y", {})],
}
CORRECTIONS = {
    "alone": [CENTRED, ("Mul", "d,tenth", "y", {})],
    "added": [CENTRED, ("Mul", "d,tenth", "e", {}), ("Add", "x,e", "y", {})],
}


@pytest.mark.parametrize("name", PICTURES)
def test_a_coarse_picture_is_refused_unless_that_is_asked_for(name, tmp_path, capsys):
    samples = {"x": noise(1, 1, 32, 32)}
    source = coarse(tmp_path, PICTURES[name])
    for kind, least in (("int16", 45), ("int8", 40)):
        with pytest.raises(SystemExit, match=f"below the {least} required of a picture"):
            imported(source, kind, samples)
    imported(source, "int16", samples, "--quality", 25)
    assert "output 'y' is a picture, and has only 3" in capsys.readouterr().err


@pytest.mark.parametrize("name", CORRECTIONS)
def test_as_coarse_a_correction_passes(name, tmp_path, capsys):
    np.savez(tmp_path / "x.npz", x=noise(1, 1, 32, 32))
    _, text = run_importer(coarse(tmp_path, CORRECTIONS[name]), "--pictures", tmp_path / "x.npz")
    assert 25 < float(re.search(r"changes: ([\d.]+) dB", text)[1]) < 40
    assert "is a picture" not in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["float", "int16", "int8"])
@pytest.mark.parametrize("shape", [[1, 2, "h", "w"], [2, 81]])
def test_round_is_exact_and_takes_halves_to_even(kind, shape, tmp_path):
    source = by_hand(tmp_path / "m.onnx", [("Round", "x", "y", {})], {"x": shape})
    x = np.arange(-81, 81, dtype=np.float32).reshape([1, 2, 9, 9] if len(shape) == 4 else shape) / 8
    network = imported(source, kind, {"x": (noise(*x.shape) * 22 - 11)[None]})
    assert np.array_equal(network.run(x)[0], np.rint(x))


def test_values_that_round_the_other_way_do_not_refuse_a_codec(tmp_path):
    nodes = [("Conv", "x,w", "a", {}), ("Round", "a", "b", {}), ("ConvTranspose", "b,w", "y", {})]
    weight = {"w": noise(8, 1, 3, 3) * 3}
    source = by_hand(tmp_path / "m.onnx", nodes, {"x": [1, 1, "h", "w"]}, weight)
    network = imported(source, "int16", {"x": noise(2, 1, 40, 40)}, "--quality", 65)
    assert against_runtime(network, source, {"x": noise(1, 1, 40, 40, seed=1)}) > 45
