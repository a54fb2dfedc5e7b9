"""Trains, quantises and exports the paper's atlas filter."""

import argparse

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from atlas_filter import data as atlas_data
from atlas_filter.data import Pairs
from loop_filter.networks import UNIT
from pelnet.train.fit import fit
from pelnet.train.loop_filter import pack, unpack
from pelnet.train.network import Network
from shared import common, symmetry

LAYOUT = {"block": 2, "chroma": 1, "qp_input": 1, "correction": 1}
WIDTH, BATCH, CROP = 16, 24, 40


def atlas_network() -> Network:
    """Twelve hidden layers at half resolution; ten of them form residual pairs."""
    network = Network(12)
    network.zero_mean = [4, 1, 1]
    x = network.conv("input", 2 * WIDTH, pad_mode="edge")
    x = network.conv(x, WIDTH, 1, "none")
    for _ in range(5):
        x = network.conv(network.conv(x, 2 * WIDTH, 1), WIDTH, 3, "none", x, gain=0.3)
    network.conv(x, 6, 3, "none", gain=0)
    return network


def features(luma: Tensor, chroma: Tensor, mask: Tensor, qp: Tensor) -> Tensor:
    """What pelnet::AtlasFilter feeds the network."""
    return torch.cat(
        [pack(luma, chroma, qp, LAYOUT), F.max_pool2d(mask, 2), F.pixel_unshuffle(mask, 2)], 1
    )


def errors(network: Network, arrays: list[np.ndarray]) -> list[Tensor]:
    """Each picture's squared error on occupied samples: luma before and after, then chroma."""
    luma, chroma, true_luma, true_chroma, mask, qp = (torch.from_numpy(a).float() for a in arrays)
    changes = unpack(network(features(luma, chroma, mask, qp)), qp, LAYOUT)
    parts = zip(
        (luma - true_luma, chroma - true_chroma),
        changes,
        (mask, F.max_pool2d(mask, 2)),
        strict=True,
    )
    return [
        ((error + c).square() * m).sum((1, 2, 3)) for error, change, m in parts for c in (0, change)
    ]


def loss(network: Network, pairs: Pairs, random: np.random.Generator) -> Tensor:
    """Squared error, in units that make the rates count alike and temper the worst crops."""
    arrays = pairs.crops(BATCH, CROP, random)
    lone = random.random(BATCH) < 0.06  # as the tool presents a plane that is not part of 4:2:0
    arrays[1][lone] = arrays[3][lone] = 128
    before, after, chroma_before, chroma_after = errors(network, arrays)
    usual = 10 * CROP**2 * 2 ** ((torch.from_numpy(arrays[5]).float() - 32) / 4.5)
    return ((after - before + 0.5 * (chroma_after - chroma_before)) / (before + usual)).mean() * 4


def validate(network: Network, pairs: Pairs) -> str:
    parts = []
    for qp in np.unique(pairs.qp):
        for padded in (False, True):
            tiles = np.flatnonzero((pairs.qp == qp) & (pairs.padded == padded))
            before, after = (e.sum() for e in errors(network, pairs.arrays(tiles))[:2])
            parts.append(
                f"QP {qp} {'padded' if padded else 'grey'} {10 * (before / after).log10():+.3f}"
            )
    return ", ".join(parts) + " dB"


def train(arguments: argparse.Namespace) -> None:
    random = common.start(arguments)
    training, held_out = atlas_data.load()
    network, steps = atlas_network(), arguments.steps or 3000
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    squares = {"input": [2, 1, 1, 1, 1, 2], network.layers[-1]["name"]: [2, 1, 1]}
    tied = symmetry.projection(
        network, lambda way: {k: symmetry.phases(v, way) for k, v in squares.items()}
    )

    def run(stage: str, count: int, rate: float) -> None:
        checkpoint = common.CACHE / f"atlas_filter-{arguments.seed}-{steps}-{stage}.pt"
        fit(
            network,
            lambda: loss(network, training, random),
            count,
            rate,
            checkpoint,
            lambda: validate(network, held_out),
            tied,
        )

    run("float", steps, 8e-3)
    batches = []
    for _ in range(8):
        luma, chroma, _, _, mask, qp = (
            torch.from_numpy(a).float() for a in training.crops(BATCH, 64, random)
        )
        batches.append(features(luma, chroma, mask, qp))
    network.weight_rms = 11
    network.calibrate(batches, (1 / UNIT, 1 / UNIT), keep=0.9999)
    run("integer", steps // 15, 3e-4)
    model = network.export("atlas_filter", "atlas_filter", {})
    common.save(model, arguments.out)
