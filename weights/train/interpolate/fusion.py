"""The network of the second and third generations, and what the tool does with its outputs."""

import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from interpolate.mix import EVIDENCE, Batch
from pelnet.train.network import Network
from shared import symmetry

ATTRIBUTES = {"hypotheses": 4}
OFFSETS = (-2, -1, 1, 2)
TAPS = 2 * 2 * len(OFFSETS)  # channels: for each direction and offset, both pictures
# Then, for each of a square's four samples: the first picture's share and a correction; and for
# each further hypothesis, its first picture's share and its weight.
SAMPLE_HEADS = 8
CORRECTION_LEVELS = 4
STILLNESS_WEIGHT = 4
LOGIT = 2 * math.log(2)
INPUT_FORMAT, RECTIFIED_FORMAT = ("u8", 1 / 32, 128), ("u8", 1 / 48, 0)
HEADS_FORMAT = ("i16", 1 / 4096, 0)


@dataclass(frozen=True)
class Shape:
    """Counts of channels. The defaults are the second generation's."""

    inputs: int = EVIDENCE
    side_branch: int = 0
    """A 1x1 layer from the input that bypasses the U-Net, for choices that a sample makes alone."""
    halved: int = 48
    """The layer that halves the resolution for the first time."""
    half: int = 40
    """The other layers at that resolution."""
    low: int = 56
    """The layers at the lowest resolution."""
    returned: int = 16
    """The layer that returns to the first resolution."""


SECOND_SHAPE = Shape()


def build(shape: Shape = SECOND_SHAPE) -> Network:
    """A U-Net over squares of 2x2 samples, in bytes throughout."""
    net = Network(shape.inputs)
    halve: dict[str, Any] = {"size": 2, "stride": [2, 2], "pads": [0] * 4, "gain": 1.4}

    def doubled(source: str, channels: int) -> str:
        return net.add("upsample_nearest", [net.conv(source, channels, 1, gain=1.4)], factor=2)

    seen = net.conv("input", 40, 1, gain=1.4)
    top = net.conv(seen, 24, gain=1.4)
    half = net.conv(net.conv(top, shape.halved, **halve), shape.half, gain=1.4)
    low = net.conv(half, shape.low, **halve)
    low = net.conv(net.conv(low, shape.low, gain=1.4), shape.low, gain=1.4)
    half = net.conv(net.add("concat", [half, doubled(low, 24)]), shape.half, gain=1.4)
    top = net.conv(net.add("concat", [top, doubled(half, shape.returned)]), 24, gain=1.4)
    side = [net.conv("input", shape.side_branch, 1, gain=1.4)] if shape.side_branch else []
    mixed = net.conv(net.add("concat", [top, seen, *side]), 48, 1, gain=1.4)
    heads = net.conv(mixed, TAPS + 4 * SAMPLE_HEADS, 1, "none", gain=0)
    bias = torch.zeros(TAPS + 4 * SAMPLE_HEADS)
    bias[TAPS:].view(4, 4, 2)[:, 1:, 1] = torch.tensor([-1.0, -1, -2.5])
    net.set(heads, "bias", bias)
    net.formats = {layer["name"]: RECTIFIED_FORMAT for layer in net.layers}
    net.formats |= {"input": INPUT_FORMAT, heads: HEADS_FORMAT}
    net.weight_rms, net.round_weights = 14, False
    return net


def ends(network: Network, way: int) -> dict[str, Tensor]:
    """For symmetry.projection."""

    def spread(order: Tensor, each: int) -> Tensor:
        return (each * order[:, None] + torch.arange(each)).flatten()

    # Up, left, right, down.
    compass = torch.tensor([[-1, 0, -1], [1, -1, 2], [-1, 3, -1]])
    directions = symmetry.turn(compass, way).flatten()[1::2]
    samples = symmetry.phases([2] * 8 + [1] * 4 + [2], way)
    cross, at = torch.full((5, 5), -1), torch.tensor(OFFSETS) + 2
    cross[2, at], cross[at, 2] = torch.arange(4), torch.arange(4, 8)
    cross = symmetry.turn(cross, way)
    taps = spread(torch.cat([cross[2, at], cross[at, 2]]), 2)
    return {
        "input": torch.cat([samples, 40 + directions, 44 + directions]),
        network.layers[-1]["name"]: torch.cat(
            [taps, TAPS + spread(symmetry.phases([2], way), SAMPLE_HEADS)]
        ),
    }


def squares(x: Tensor, side: int = 2) -> Tensor:
    """[...][row][column] to [...][row in a square][column in it][square's row][its column]."""
    return x.unfold(-2, side, 2).unfold(-2, side, 2).movedim((-2, -1), (-4, -3)).contiguous()


def filtered(pair: Tensor, taps: Tensor) -> Tensor:
    """Both pictures through their separable kernels, as squares."""
    result = squares(pair, 6)
    for axis, kernel in zip((3, 2), taps.unflatten(1, (2, 4, 2, 1, 1)).unbind(1), strict=True):
        whole = result
        result = centre = whole.narrow(axis, 2, 2)
        for tap, offset in zip(kernel.unbind(1), OFFSETS, strict=True):
            result = torch.addcmul(result, tap, whole.narrow(axis, 2 + offset, 2) - centre)
    return result


def misjudgement(pair: Tensor, logit: Tensor, truth: Tensor, best_error: Tensor) -> Tensor:
    """The cross-entropy of a hypothesis's weight, where its pair agrees and the case is clear.

    Overlays and fast objects are so rare that their weight sinks to where the error no longer moves
    it. So where such a pair is clearly right, or clearly wrong, the network is told so.
    """
    error = (pair.mean(1) - truth).abs()
    agrees = (pair[:, 0] - pair[:, 1]).abs() < 6
    right = agrees & (best_error > 4 * error + 8)
    wrong = agrees & (error > 4 * best_error + 8)
    return F.softplus(LOGIT * logit * (wrong.float() - right.float())) * (right | wrong)


def errors(
    network: Network, batch: Batch, judged: tuple[int, ...] = (3,)
) -> tuple[Tensor, Tensor, Tensor]:
    """Of the aligned average and of the tool, in levels; and of the weights of `judged`."""
    taps, rest = network(batch.evidence).contiguous().split([TAPS, 4 * SAMPLE_HEADS], 1)
    share, correction, *logits = rest.unflatten(1, (2, 2, SAMPLE_HEADS)).unbind(3)
    first, second = filtered(batch.pairs[:, 0], taps).unbind(1)
    value = torch.lerp(second, first, F.hardtanh(share + 0.5, 0, 1))
    pairs, truth = squares(batch.pairs[..., 2:-2, 2:-2]), squares(batch.truth[:, 0])
    for h in range(1, 4):
        share, weight = ((LOGIT * logit).sigmoid() for logit in logits[2 * h - 2 : 2 * h])
        value = torch.lerp(value, torch.lerp(pairs[:, h, 1], pairs[:, h, 0], share), weight)
    before = pairs[:, 0].mean(1) - truth
    misjudged = torch.stack(
        [misjudgement(pairs[:, h], logits[2 * h - 1], truth, before.abs()) for h in judged]
    ).sum(0)
    return before, value + CORRECTION_LEVELS * correction - truth, misjudged


def loss(network: Network, batch: Batch) -> Tensor:
    """The RMS error of each 16x16 patch, over its crop's error without the network.

    Squares would count only the places that no reference could serve, and logarithms only noise.
    """
    *both, misjudged = errors(network, batch)
    before, after = (F.avg_pool2d(e.square().mean((1, 2)), 8) + 0.5 for e in both)
    relative = after.sqrt().mean((1, 2)) / before.sqrt().mean((1, 2))
    return relative.mean() + STILLNESS_WEIGHT * misjudged.mean()
