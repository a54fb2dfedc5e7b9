"""The image codec's training forms, against the files that they write."""

import zlib

import numpy as np
import pytest
import torch

import pelnet
from image_codec import branches, networks
from image_codec.codec import LEVELS, Codec, pack
from image_codec.entropy import Contexts
from image_codec.trellis import Trellis

QUALITY = torch.tensor([3, 3])


def crops():
    y, x = np.mgrid[:160, :160]
    waves = np.dstack([np.sin(x / (5 + p) + y * y / 900) * np.cos(y / 7) for p in range(3)])
    noise = np.random.default_rng(0).normal(0, 5, (2, 160, 160, 3))
    return (128 + 80 * waves + noise).astype(np.uint8)


def without_repairs(stream):
    """Training sees only the networks. For one stripe, whose latents' length takes two bytes."""
    assert stream[18] >= 128 > stream[19]
    kept = stream[: 20 + stream[18] - 128 + 128 * stream[19]] + bytes(1)
    return kept + zlib.crc32(kept).to_bytes(4, "little")


@pytest.fixture
def restored():
    torch.set_num_threads(1)
    torch.manual_seed(0)
    codec = Codec(networks.default_v2, 2, Contexts, len(LEVELS), crops())
    codec.entropy = Trellis(codec.entropy, len(LEVELS))
    codec.restore(pelnet.Model("image_codec_v2").file)
    return codec


@torch.no_grad()
def test_a_run_goes_on_from_the_shipped_weights_as_good_as_they_are(restored):
    tool, picture = pelnet.ImageCodec("image_codec_v2"), crops()[0]
    stream = without_repairs(tool.compress(picture, quality=4))
    bits, error = restored(picture[None], QUALITY[:1], False)
    real_error = np.mean((tool.decompress(stream) - picture.astype(float)) ** 2)
    assert error.item() / 3 * LEVELS[3].item() ** 2 == pytest.approx(real_error, rel=0.1)
    assert bits.item() * 160 * 160 / 8 == pytest.approx(len(stream), rel=0.1)
    with (
        torch.enable_grad()
    ):  # the differentiable form, which must have the tool's means and scales
        assert restored(picture[None], QUALITY[:1], False)[0].item() == pytest.approx(
            bits.item(), rel=0.15
        )


@torch.no_grad()
def test_dead_features_come_back_and_the_output_stays(restored):
    network, x = restored.analysis, pack(crops(), QUALITY, 2)
    layer = branches.rectified(network)[0]
    branches.parts(network, layer)[1][:5] = -1000
    before = network(x)
    branches.fill_range(network, x)
    branches.revive(network, x)
    assert (network.values(x)[layer["name"]][:, :5] > 0).float().mean() > 0.2
    assert (network(x) - before).square().mean().sqrt() < 0.05


@torch.no_grad()
def test_every_branch_passes_the_trunk_on_with_a_gain_of_exactly_one(restored):
    restored.to_integers(crops(), QUALITY)
    model = restored.export("again")
    joins = [layer for layer in model.layers if len(layer.get("inputs", [])) == 2][:-1]
    assert len(joins) > 10
    for layer in joins:
        weight, multiplier = (
            model.tensors[f"{layer['name']}.{part}"].astype(int)
            for part in ("residual_weight", "multiplier")
        )
        assert (weight * multiplier == 2 ** (layer["shift"] + layer["pre_shift"])).all()
