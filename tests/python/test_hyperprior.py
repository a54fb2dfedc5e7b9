"""The recipe in examples/embed/hyperprior makes a codec that matches its float model."""

import math
import os
import runpy
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from PIL import Image
from torch import nn

from hyperpriors import down, transform, up
from importing import ROOT
from pelnet import command

RECIPE = ROOT / "examples" / "embed" / "hyperprior" / "convert.py"
HOST = (command.find() or ROOT / "pelnet").with_name("embed-hyperprior")
pytestmark = pytest.mark.skipif(not HOST.exists(), reason="embed-hyperprior is not built")

WIDTH, LATENTS = 8, 12
PRIOR = np.array([1, 2, 4, 16, 4, 2, 2, 1])  # The values -3 to 3, and the escape.
SCALES = np.geomspace(0.11, 256, 64)


def picture(height, width, seed):
    coarse = np.random.default_rng(seed).integers(0, 256, (height // 8 + 1, width // 8 + 1, 3))
    return np.asarray(Image.fromarray(coarse.astype(np.uint8)).resize((width, height)))


def as_tensor(pixels):
    return torch.from_numpy(pixels / np.float32(255)).permute(2, 0, 1)[None]


@torch.no_grad()
def excite(model, has_means):
    """Scales random weights so that latents, scales and samples have their usual ranges."""
    x = as_tensor(picture(256, 256, 0))

    def normalise(layer, outputs, deviation, mean):
        factor = deviation / outputs.std((0, 2, 3))
        is_transposed = isinstance(layer, nn.ConvTranspose2d)
        layer.weight *= factor.view(-1, 1, 1) if is_transposed else factor.view(-1, 1, 1, 1)
        layer.bias.copy_((layer.bias - outputs.mean((0, 2, 3))) * factor + mean)

    normalise(model.g_a[-1], model.g_a(x), 3, 0)
    y = model.g_a(x)
    hyper_input = y if has_means else y.abs()
    normalise(model.h_a[-1], model.h_a(hyper_input), 1.5, 0)
    z = model.h_a(hyper_input)
    centres = torch.tensor([3.0] * LATENTS + [0.0] * LATENTS * has_means)
    normalise(model.h_s[4], model.h_s[:5](z), 0.5, centres)
    normalise(model.g_s[-1], model.g_s(y), 0.15, 0.5)


def stand_in(has_means):
    torch.manual_seed(0)
    active = nn.LeakyReLU if has_means else nn.ReLU
    first = nn.Conv2d(LATENTS, WIDTH, 3, padding=1)
    last = nn.Conv2d(WIDTH, LATENTS * (2 if has_means else 1), 3, padding=1)
    model = SimpleNamespace(
        g_a=transform(down, 3, WIDTH, LATENTS),
        g_s=transform(up, LATENTS, WIDTH, 3),
        h_a=nn.Sequential(first, active(), down(WIDTH, WIDTH), active(), down(WIDTH, WIDTH)),
        h_s=nn.Sequential(up(WIDTH, WIDTH), active(), up(WIDTH, WIDTH), active(), last),
        entropy_bottleneck=SimpleNamespace(
            quantiles=torch.rand(WIDTH, 1, 3) - 0.5,
            offset=[-3] * WIDTH,
            cdf_length=[len(PRIOR) + 1] * WIDTH,
            quantized_cdf=[np.cumsum([0, *PRIOR])] * WIDTH,
        ),
    )
    excite(model, has_means)
    return model


def bits_of_hyper_latent(value):
    distance = abs(value) - 3
    if distance <= 0:
        return -math.log2(PRIOR[value + 3] / PRIOR.sum())
    return -math.log2(PRIOR[-1] / PRIOR.sum()) + 2 * distance.bit_length()


@torch.no_grad()
def in_float(model, has_means, pixels):
    """Returns the ideal number of bits, and the decoded picture."""
    medians = model.entropy_bottleneck.quantiles[:, 0, 1].view(1, -1, 1, 1)
    y = model.g_a(as_tensor(pixels))
    z = torch.round(model.h_a(y if has_means else y.abs()) - medians)
    parameters = model.h_s(z + medians)
    scales, means = parameters.chunk(2, 1) if has_means else (parameters, 0)
    values = torch.round(y - means)
    normal = torch.distributions.Normal(
        0, torch.tensor(SCALES[np.searchsorted(SCALES, scales.numpy())])
    )
    odds = normal.cdf(0.5 - values.abs()) - normal.cdf(-0.5 - values.abs())
    odds = odds.clamp(min=2**-16)  # No symbol of a table is rarer.
    bits = -odds.log2().sum() + sum(bits_of_hyper_latent(int(value)) for value in z.ravel())
    return float(bits), as_pixels(model.g_s(values + means))


def as_pixels(tensor):
    return (tensor[0].permute(1, 2, 0) * 255).round().clamp(0, 255).numpy()


def host(*arguments):
    return subprocess.run([HOST, *arguments], capture_output=True, text=True)


def through_host(folder, pixels, work):
    """Returns the stream and the decoded picture."""
    Image.fromarray(pixels).save(work / "in.ppm")
    assert host("compress", folder, work / "in.ppm", work / "stream").stderr == ""
    assert host("decompress", folder, work / "stream", work / "out.ppm").stderr == ""
    return (work / "stream").read_bytes(), np.asarray(Image.open(work / "out.ppm"))


def psnr(a, b):
    return 10 * np.log10(255**2 / np.mean((a.astype(float) - b) ** 2))


@pytest.fixture(scope="module", params=["scale", "mean-scale"])
def codec(request, tmp_path_factory):
    has_means = request.param == "mean-scale"
    model, folder = stand_in(has_means), tmp_path_factory.mktemp("codec")
    pictures = torch.cat([as_tensor(picture(128, 128, seed)) for seed in range(4)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT / "python"), prepend=os.pathsep)
        runpy.run_path(str(RECIPE))["convert"](model, pictures, folder)
    return SimpleNamespace(model=model, has_means=has_means, folder=folder)


def test_it_has_the_bits_and_the_picture_of_the_float_model(codec, tmp_path):
    pixels = picture(320, 448, seed=9)
    bits, expected = in_float(codec.model, codec.has_means, pixels)
    stream, decoded = through_host(codec.folder, pixels, tmp_path)
    assert 8 * len(stream) == pytest.approx(bits, rel=0.01)
    assert psnr(decoded, expected) > 45


@pytest.mark.parametrize("size", [(1, 1), (65, 127)])
def test_any_size_is_coded_as_if_its_edges_went_on(codec, size, tmp_path):
    pixels = picture(*size, seed=9)
    padded = np.pad(pixels, [(0, -size[0] % 64), (0, -size[1] % 64), (0, 0)], "edge")
    _, expected = through_host(codec.folder, padded, tmp_path)
    _, decoded = through_host(codec.folder, pixels, tmp_path)
    assert np.array_equal(decoded, expected[: size[0], : size[1]])


def test_bad_input_is_refused_with_its_cause(codec, tmp_path):
    stream, _ = through_host(codec.folder, picture(64, 64, seed=9), tmp_path)

    def refusal(action, content, folder=codec.folder):
        (tmp_path / "bad").write_bytes(content)
        done = host(action, folder, tmp_path / "bad", tmp_path / "never")
        assert done.returncode == 1 and not (tmp_path / "never").exists()
        return done.stderr

    for damaged in (b"", stream[:-1], stream[:20] + bytes([stream[20] ^ 1]) + stream[21:]):
        assert "damaged" in refusal("decompress", damaged)
    assert "not a binary PPM of 8 bits" in refusal("compress", b"P6 1 1 65535\n123456")
    assert "has 3 samples, not 6" in refusal("compress", b"P6\n# two\n2 1 255\n123")
    assert "must be 1..8192" in refusal("compress", b"P6 99999 99999 255\n")

    other = shutil.copytree(codec.folder, tmp_path / "other")
    prior = (other / "prior.txt").read_text()
    (other / "prior.txt").write_text(prior.replace("-3", "-2", 1))
    assert "another codec" in refusal("decompress", stream, other)
    (other / "prior.txt").write_text(prior[:50])
    assert "lacks the table" in refusal("decompress", stream, other)


@pytest.mark.parametrize("name", ["ScaleHyperprior", "MeanScaleHyperprior"])
def test_a_checkpoint_of_compressai_keeps_its_bits_and_its_picture(name, tmp_path, monkeypatch):
    models = pytest.importorskip("compressai.models")
    torch.manual_seed(0)
    model = getattr(models, name)(WIDTH, LATENTS).eval()
    excite(model, has_means=name == "MeanScaleHyperprior")
    torch.save({"state_dict": model.state_dict()}, tmp_path / "model.pth.tar")
    Image.fromarray(picture(200, 300, seed=0)).save(tmp_path / "typical.png")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python"), prepend=os.pathsep)
    arguments = ["model.pth.tar", "-o", "codec", "--pictures", "typical.png"]
    subprocess.run([sys.executable, RECIPE, *arguments], cwd=tmp_path, check=True)

    pixels = picture(320, 448, seed=9)
    model.update()
    with torch.no_grad():
        coded = model.compress(as_tensor(pixels))
        expected = as_pixels(model.decompress(coded["strings"], coded["shape"])["x_hat"])
    stream, decoded = through_host(tmp_path / "codec", pixels, tmp_path)
    assert len(stream) == pytest.approx(sum(len(part) for (part,) in coded["strings"]), rel=0.01)
    assert psnr(decoded, expected) > 45
