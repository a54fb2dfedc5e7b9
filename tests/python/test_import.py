"""The ONNX importer, and weights files shared between Python and the library."""

import json
import re
import subprocess
import sys

import numpy as np
import onnx
import pytest
import safetensors.numpy
import torch
from onnx import helper, numpy_helper
from PIL import Image
from torch import nn
from torch.nn import functional as F

from pelnet import command
from pelnet.importer import main as importer
from shared.network import Network


class Everything(nn.Module):
    def __init__(self):
        super().__init__()
        self.first, self.slope = nn.Conv2d(4, 8, 3, padding=1), nn.PReLU(8)
        self.down, self.norm = nn.Conv2d(8, 8, 3, 2, 1), nn.BatchNorm2d(8)
        self.depthwise = nn.Conv2d(8, 8, 3, padding=2, dilation=2, groups=8)
        self.up, self.last = nn.ConvTranspose2d(8, 6, 3, 2, 1, 1), nn.Conv2d(14, 4, 3)

    def forward(self, x):
        top = self.slope(self.first(F.pixel_unshuffle(x - 0.5, 2)))
        low = F.leaky_relu(self.norm(self.down(top)), 0.1)
        low = F.relu(self.depthwise(low) + low) + F.avg_pool2d(top, 2)
        both = [self.up(low), F.interpolate(low, scale_factor=2, mode="bilinear")]
        return x - F.pixel_shuffle(self.last(F.pad(torch.cat(both, 1), [1] * 4, "replicate")), 2)


class Gdn(nn.Module):
    """Each way of writing it that exports differently."""

    def __init__(self, form):
        super().__init__()
        self.form = form
        self.beta, self.gamma = nn.Parameter(torch.rand(5) + 0.5), nn.Parameter(torch.rand(5, 5))

    def forward(self, x):
        gamma = (torch.max(self.gamma, torch.tensor([0.1])) ** 2 - 2.0**-36).reshape(5, 5, 1, 1)
        norm = F.conv2d(x**2 if self.form != "divide" else x * x, gamma, self.beta)
        return {
            "rsqrt": lambda: x * torch.rsqrt(norm),
            "divide": lambda: x / torch.sqrt(norm),
            "power": lambda: norm**-0.5 * x,
            "inverse": lambda: x * torch.sqrt(norm),
        }[self.form]()


def export(module, path):
    free = {"x": {2: "rows", 3: "columns"}}
    torch.onnx.export(
        module.eval(),
        (torch.rand(1, 1, 64, 64),),
        path,
        input_names=["x"],
        dynamic_axes=free,
        dynamo=False,
    )
    return path


@pytest.fixture
def convert(tmp_path, monkeypatch, capsys):
    """Imports a model to out.json and gives the reported signal-to-error ratio."""
    y, x = np.mgrid[:70, :130]
    Image.fromarray((128 + 90 * np.sin(x / 5) * np.cos(y / 3) + x % 7).astype(np.uint8)).save(
        tmp_path / "a.png"
    )

    def run(source, kind):
        arguments = [
            source,
            "-o",
            tmp_path / "out.json",
            "--type",
            kind,
            "--pictures",
            tmp_path / "a.png",
        ]
        monkeypatch.setattr(sys, "argv", ["import_onnx.py", *map(str, arguments)])
        importer.main()
        return float(re.search(r"([\d.]+) dB", capsys.readouterr().out)[1])

    return run


def pelnet(*arguments):
    return subprocess.run([command.path(), *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(("kind", "least"), [("float", 110), ("int16", 60), ("int8", 35)])
def test_every_operator(tmp_path, convert, kind, least):
    torch.manual_seed(0)
    assert convert(export(Everything(), tmp_path / "m.onnx"), kind) > least
    # Its sides do not divide evenly, which the filter must make up for.
    done = pelnet(
        "filter",
        tmp_path / "a.png",
        "-o",
        tmp_path / "b.png",
        "--qp",
        "30",
        "--model",
        tmp_path / "out.json",
    )
    assert done.returncode == 0, done.stderr
    assert Image.open(tmp_path / "b.png").size == (130, 70)


def test_keras_layout_and_padding(tmp_path, convert):
    random = np.random.default_rng(0)
    weights = [
        numpy_helper.from_array(random.normal(0, 0.3, (4, 3, k, k)).astype(np.float32), f"w{k}")
        for k in (3, 4)
    ]
    nodes = [
        helper.make_node("Transpose", ["x"], ["planar"], perm=[0, 3, 1, 2]),
        helper.make_node("Conv", ["planar", "w3"], ["a"], strides=[2, 2], auto_pad="SAME_UPPER"),
        helper.make_node("Conv", ["planar", "w4"], ["b"], strides=[2, 2], pads=[0, 1, 2, 1]),
        helper.make_node("Mean", ["a", "b"], ["c"]),
        helper.make_node("Transpose", ["c"], ["y"], perm=[0, 2, 3, 1]),
    ]
    ends = [
        [helper.make_tensor_value_info(name, 1, [None, None, None, n])]
        for name, n in (("x", 3), ("y", 4))
    ]
    graph = helper.make_graph(nodes, "keras", *ends, weights)
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8),
        tmp_path / "k.onnx",
    )
    assert convert(tmp_path / "k.onnx", "int16") > 60
    layers = json.loads((tmp_path / "out.json").read_text())["layers"]
    assert sorted(layer["pads"] for layer in layers if "pads" in layer) == [
        [0, 0, 1, 1],
        [0, 1, 2, 1],
    ]


def test_the_engine_repeats_what_training_saw_with_a_16_bit_trunk(tmp_path):
    torch.manual_seed(0)
    network = Network(4)
    trunk = network.conv("input", 8, activation="none")
    block = network.conv(network.conv(trunk, 8, 1), 8, 3, "none", trunk, gain=0.3)
    network.conv(block, 2, activation="none")
    network.weight_rms, x = 11, torch.randn(4, 4, 16, 16)
    network.calibrate([x], (1 / 1024, 1 / 1024), wide=(trunk, block))
    network.export("n", "network", {}).write(tmp_path / "n.safetensors")
    error = (
        importer.run_pelnet(tmp_path / "n.safetensors", x.numpy())
        - network(x).detach().numpy().ravel()
    )
    assert error.std() < 0.004


def test_an_unsupported_operator_is_named(tmp_path, convert):
    with pytest.raises(SystemExit, match="operator Tanh is not supported"):
        convert(export(nn.Sequential(nn.Conv2d(1, 1, 3), nn.Tanh()), tmp_path / "m.onnx"), "int16")
    assert not (tmp_path / "out.json").exists()


def test_safetensors_reads_and_writes_our_files(tmp_path):
    ours, theirs = tmp_path / "ours.safetensors", tmp_path / "theirs.safetensors"
    assert pelnet("inspect", "loop_filter_fast", "-o", ours).returncode == 0
    with safetensors.safe_open(ours, "np") as file:
        metadata = file.metadata()
    tensors = safetensors.numpy.load_file(ours)
    safetensors.numpy.save_file(tensors, theirs, metadata)
    assert pelnet("inspect", theirs).stdout == pelnet("inspect", "loop_filter_fast").stdout != ""
    safetensors.numpy.save_file(tensors, theirs, {"format": "pt"})
    torch.save(nn.Linear(2, 2).state_dict(), tmp_path / "state.pt")
    for bare in (theirs, tmp_path / "state.pt"):
        assert "bare PyTorch state dict" in pelnet("inspect", bare).stderr


@pytest.mark.parametrize(("kind", "least"), [("float", 100), ("int16", 55)])
def test_gdn_becomes_one_layer(convert, tmp_path, kind, least):
    torch.manual_seed(0)
    forms = ("rsqrt", "inverse", "divide", "power")
    module = nn.Sequential(nn.Conv2d(1, 5, 3), *map(Gdn, forms), nn.ReLU(), nn.Conv2d(5, 1, 1))
    assert convert(export(module, tmp_path / "gdn.onnx"), kind) > least
    layers = json.loads((tmp_path / "out.json").read_text())["layers"]
    assert [layer["op"] for layer in layers[2:6]] == ["gdn", "inverse_gdn", "gdn", "gdn"]
