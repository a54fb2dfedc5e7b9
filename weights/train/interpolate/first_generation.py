"""Trains, quantises and exports `interpolate`: a U-Net that gives each sample four 1-D kernels."""

import argparse
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from interpolate import first_data
from pelnet.train.fit import fit
from pelnet.train.network import Network
from shared import common, symmetry

NAME, STEPS = "interpolate", 2400
LEVEL = 1 / 1024  # network units in one integer step of the aligned pictures
OFFSETS = (-2, -1, 1, 2)


def build() -> tuple[Network, str]:
    """The network, and its layer of heads: for both pictures, horizontal taps, vertical, share."""
    net = Network(8)
    net.zero_mean = [8]
    pool: dict[str, Any] = {"kernel": [2, 2], "stride": [2, 2], "pads": [0] * 4}
    top = net.conv(net.conv("input", 24, pad_mode="edge"), 16, gain=1.4)
    half = net.conv(net.conv(net.add("average_pool", [top], **pool), 32, gain=1.4), 32, gain=1.4)
    low = net.conv(net.conv(net.add("average_pool", [half], **pool), 32, gain=1.4), 32, gain=1.4)
    half = net.conv(net.add("add", [half, net.add("upsample_bilinear", [low], factor=2)]), 16)
    top = net.conv(net.add("add", [top, net.add("upsample_bilinear", [half], factor=2)]), 16)
    heads = net.conv(top, 18, activation="none", gain=0)
    net.add("upsample_bilinear", [heads], factor=2)
    return net, heads


def ends(heads: str, way: int) -> dict[str, Tensor]:
    cross = torch.full((5, 5), -1)
    taps = torch.tensor(OFFSETS) + 2
    cross[2, taps], cross[taps, 2] = torch.arange(4), torch.arange(4, 8)
    cross = symmetry.turn(cross, way)
    orders = {
        "input": symmetry.phases([2], way),
        heads: torch.cat([cross[2, taps], cross[taps, 2], torch.tensor([8])]),
    }
    return {
        name: (2 * order[:, None] + torch.arange(2)).flatten() for name, order in orders.items()
    }


def features(pair: Tensor) -> Tensor:
    return F.pixel_unshuffle(pair, 2).unflatten(1, (2, 4)).transpose(1, 2).flatten(1, 2)


def interpolate(network: Network, pair: Tensor) -> Tensor:
    """What the separable kernel computes, without the two outer samples on each side."""
    kernels = network(features(pair))[:, :, 2:-2, 2:-2].contiguous().unflatten(1, (9, 2)).unbind(1)
    height, width = kernels[0].shape[2:]

    def along_row(dy: int) -> Tensor:
        rows = pair[:, :, 2 + dy : 2 + dy + height]
        result = centre = rows[..., 2:-2]
        for tap, dx in zip(kernels, OFFSETS, strict=False):
            result = torch.addcmul(result, tap, rows[..., 2 + dx : 2 + dx + width] - centre)
        return result

    result = centre = along_row(0)
    for tap, dy in zip(kernels[4:], OFFSETS, strict=False):
        result = torch.addcmul(result, tap, along_row(dy) - centre)
    return torch.lerp(result[:, 1], result[:, 0], (kernels[8][:, 0] + 0.5).clamp(0, 1))


def errors(network: Network, triplets: np.ndarray) -> tuple[Tensor, Tensor]:
    """Squared error in 8-bit levels, of the aligned average and of the network."""
    pair, truth = (torch.from_numpy(triplets) * LEVEL).split([2, 1], 1)
    truth = truth[:, 0, 2:-2, 2:-2]
    before = (pair.mean(1)[:, 2:-2, 2:-2] - truth).square().mean((1, 2))
    return 256 * before, 256 * (interpolate(network, pair) - truth).square().mean((1, 2))


class Crops:
    """Draws crops more often where the error is, in proportion to their picture's total."""

    side = 48

    def __init__(self, triplets: np.ndarray, random: np.random.Generator) -> None:
        self.triplets, self.random = triplets, random
        maps = [
            torch.from_numpy((t[0] / 128 + t[1] / 128 - t[2] / 64) ** 2).float() for t in triplets
        ]
        self.errors = torch.cat([F.avg_pool2d(m[None], self.side, 8) for m in maps]).numpy() + 1
        self.totals = self.errors.mean((1, 2), keepdims=True)
        self.sums = np.cumsum((self.errors / self.totals) ** 0.7, dtype=np.float64)

    def draw(self, count: int) -> tuple[np.ndarray, Tensor]:
        at = np.unravel_index(
            np.searchsorted(self.sums, self.random.random(count) * self.sums[-1]), self.errors.shape
        )
        crops = [
            self.triplets[i, :, 8 * y :, 8 * x :][:, : self.side, : self.side]
            for i, y, x in zip(*at, strict=True)
        ]
        crops = [crop[[1, 0, 2]] if self.random.random() < 0.5 else crop for crop in crops]
        return np.stack(crops), torch.from_numpy(
            self.errors[at] ** -0.7 * self.totals[at[0], 0, 0] ** -0.3
        )


def train(arguments: argparse.Namespace) -> None:
    crops = Crops(first_data.load(False), common.start(arguments))
    validation, steps = first_data.load(True)[::3], arguments.steps or STEPS
    network, heads = build()
    project = symmetry.projection(network, lambda way: ends(heads, way))

    def loss() -> Tensor:
        triplets, weights = crops.draw(12)
        return (errors(network, triplets)[1] * weights).mean()

    def report() -> str:
        before, after = errors(network, validation)
        return f"{(10 * (before / after).log10()).mean():.3f} dB over the aligned average"

    fit(network, loss, steps, 3e-3, common.CACHE / f"{NAME}.pt", report, project)
    network.weight_rms = 12
    batch = features(torch.from_numpy(crops.draw(200)[0][:, :2]) * LEVEL)
    network.calibrate([batch], (LEVEL, 1 / 4096), wide=(heads,), keep=0.9999)
    fit(network, loss, steps // 12, 3e-4, common.CACHE / f"{NAME}_integer.pt", report, project)
    common.save(network.export(NAME, "interpolate", {}), arguments.out)
