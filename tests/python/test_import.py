"""The ONNX importer, and weights files shared between Python and the library."""

import json
import subprocess
import sys

import numpy as np
import pytest
import safetensors.numpy
import torch
from PIL import Image
from torch import nn
from torch.nn import functional as F

import importing
from pelnet import command
from pelnet.network import Network as Engine
from pelnet.train.network import Network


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
    return importing.export(module, path, {"x": (1, 1, 64, 64)})


@pytest.fixture
def convert(tmp_path):
    """Imports a model to out.json and gives the reported signal-to-error ratio."""
    y, x = np.mgrid[:70, :130]
    Image.fromarray((128 + 90 * np.sin(x / 5) * np.cos(y / 3) + x % 7).astype(np.uint8)).save(
        tmp_path / "a.png"
    )

    def run(source, kind):
        options = ["--type", kind, "--pictures", tmp_path / "a.png"]
        return importing.reported(
            importing.run_importer(source, *options, out=tmp_path / "out.json")[1]
        )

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
    assert json.loads((tmp_path / "out.json").read_text())["version"] == 1


def test_the_engine_repeats_what_training_saw_with_a_16_bit_trunk(tmp_path):
    torch.manual_seed(0)
    network = Network(4)
    trunk = network.conv("input", 8, activation="none")
    block = network.conv(network.conv(trunk, 8, 1), 8, 3, "none", trunk, gain=0.3)
    network.conv(block, 2, activation="none")
    network.weight_rms, x = 11, torch.randn(4, 4, 16, 16)
    network.calibrate([x], (1 / 1024, 1 / 1024), wide=(trunk, block))
    network.export("n", "network", {}).write(tmp_path / "n.safetensors")
    error = Engine(tmp_path / "n.safetensors").run(x.numpy())[0] - network(x).detach().numpy()
    assert error.std() < 0.004


def test_the_script_of_the_first_release_still_imports(tmp_path):
    source = export(nn.Conv2d(1, 1, 3), tmp_path / "m.onnx")
    script = importing.ROOT / "weights" / "train" / "import_onnx.py"
    subprocess.run(
        [sys.executable, script, source, "-o", tmp_path / "m.json", "--type", "float"], check=True
    )
    assert pelnet("inspect", tmp_path / "m.json").returncode == 0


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
