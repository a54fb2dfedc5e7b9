"""The recipes of the first generation of filters, which calibrate after training in float."""

import argparse
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from loop_filter import first_data, networks
from loop_filter.first_data import Pairs
from loop_filter.networks import UNIT
from pelnet.train.fit import fit
from pelnet.train.loop_filter import Attributes, pack, unpack
from pelnet.train.network import Network
from pelnet.train.optimiser import Projection
from shared import common, symmetry
from shared.pictures import split_420

# The network, crops in a batch, steps with tied weights, and steps with free ones.
MODELS: dict[str, tuple[Callable[[], tuple[Network, Attributes]], int, int, int]] = {
    "loop_filter": (
        lambda: networks.residual(networks.JOINT, 32, [(1, 80, 1), (1, 32)] * 4),
        16,
        14000,
        1200,
    ),
    "loop_filter_fast": (
        lambda: networks.residual(networks.JOINT, 16, [(1, 64, 1), (1, 16)] * 2),
        16,
        1500,
        3000,
    ),
    "loop_filter_depth": (lambda: networks.residual(networks.LUMA, 16, [(1, 48)] * 3), 16, 2500, 0),
    "multiscale": (networks.multiscale, 4, 840, 0),
    "vrcnn": (networks.vrcnn, 4, 840, 0),
}
SIDE = 48


def errors(network: Network, attributes: Attributes, arrays: list[np.ndarray]) -> list[Tensor]:
    """Each picture's squared error: luma before and after, then chroma."""
    luma, chroma, true_luma, true_chroma, qp = (torch.from_numpy(a).float() for a in arrays)
    corrections = unpack(network(pack(luma, chroma, qp, attributes)), qp, attributes)
    return [
        (error + change).square().mean((1, 2, 3))
        for error, correction in zip(
            (luma - true_luma, chroma - true_chroma), corrections, strict=True
        )
        for change in (0, correction)
    ]


def validate(network: Network, attributes: Attributes, pairs: Pairs) -> str:
    """Mean gain in dB, luma at each QP and then chroma."""
    gains = []
    for qp in np.unique(pairs.qp):
        at = pairs.qp == qp
        arrays = [*split_420(pairs.decoded[at]), *split_420(pairs.original[at]), pairs.qp[at]]
        before, after, chroma_before, chroma_after = (
            e + 0.1 for e in errors(network, attributes, arrays)
        )
        gains.append(
            [(10 * r.log10()).mean().item() for r in (before / after, chroma_before / chroma_after)]
        )
    luma, chroma = np.array(gains).T
    return f"luma {luma.round(3)} mean {luma.mean():.4f} chroma {chroma.mean():.3f} dB"


def draw(pairs: Pairs, count: int, side: int, random: np.random.Generator) -> list[np.ndarray]:
    arrays = pairs.crops(count, side, random)
    grey = random.random(count) < 0.1  # as the tool presents a lone plane
    arrays[1][grey] = arrays[3][grey] = 128
    return arrays


def loss(network: Network, attributes: Attributes, arrays: list[np.ndarray]) -> Tensor:
    """Error relative to the encoder's, so that every picture and QP counts alike, as in PSNR."""
    before, after, chroma_before, chroma_after = errors(network, attributes, arrays)
    floor = 4 * 2 ** ((torch.from_numpy(arrays[4]).float() - 32) / 4)
    luma = (after - before) / (before + floor)
    return (luma + 0.15 * (chroma_after - chroma_before) / (chroma_before + floor / 2)).mean()


def train(arguments: argparse.Namespace) -> None:
    random, name = common.start(arguments), arguments.model
    build, batch, steps, free_steps = MODELS[name]
    steps = arguments.steps or steps
    training, validation = first_data.load_depth() if "depth" in name else first_data.load()
    network, attributes = build()
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    tied = symmetry.projection(network, lambda way: networks.ends(network, attributes, way))

    def stage(title: str, count: int, rate: float, project: Projection | None) -> None:
        print(title)
        fit(
            network,
            lambda: loss(network, attributes, draw(training, batch, SIDE, random)),
            count,
            rate,
            common.CACHE / f"{name}_{title}.pt",
            lambda: validate(network, attributes, validation),
            project,
        )

    stage("symmetric", steps, 3e-3 if attributes["block"] == 1 else 6e-3, tied)
    if free_steps:  # intra coding is not quite symmetric, and the last gains are in the difference
        attributes = networks.add_grid_input(network, attributes)
        stage("free", free_steps, 3e-3 if "fast" in name else 1e-3, None)
    network.export(f"{name}_float", "loop_filter", attributes).write(
        common.CACHE / f"{name}_float.safetensors"
    )

    luma, chroma, _, _, qp = (
        torch.from_numpy(a).float() for a in draw(training, 300, SIDE, random)
    )
    # Depth maps need their rare large features, which 8 bits would clip.
    bits = 16 if "depth" in name else 8
    # Clipping even rare features of a deep network can cost a picture with hard edges decibels.
    precision = {"loop_filter": (14, 0.99999), "loop_filter_fast": (11, 0.9997)}
    network.weight_rms, keep = precision.get(name, (11, 0.999))
    trunk = tuple(layer["name"] for layer in network.layers if layer.get("activation") == "none")
    batches = [pack(luma, chroma, qp, attributes)]
    network.calibrate(batches, (1 / UNIT, 1 / UNIT), bits, trunk, keep)
    if bits == 8:
        stage("integer", 150, 1e-4, None if free_steps else tied)
    print(validate(network, attributes, validation))
    common.save(network.export(name, "loop_filter", attributes), arguments.out)
