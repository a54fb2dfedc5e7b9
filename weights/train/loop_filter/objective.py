"""What the second generation minimises, and how it is validated."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from loop_filter.mix import Shard
from loop_filter.networks import Attributes, changes
from pelnet.train.network import Network
from shared.pictures import split_420

# Gains count less and less beyond this share of the error, or text would crowd out photographs.
GAIN_KNEE = 0.2
# A crop whose error grows by more than the margin is punished on top, even a nearly lossless one.
HARM_MARGIN = 0.015
# Shares of the usual error, below which a crop's own no longer raises its weight. Chroma is often
# exact, and with luma's floor such crops would make nine tenths of the gradient's noise.
GAIN_FLOOR, LUMA_HARM_FLOOR, CHROMA_HARM_FLOOR = 1 / 8, 1 / 1000, 1 / 100
LEAST_CHANGE = 0.42  # of a level, that counts as one; under a half, to leave some room


@dataclass(frozen=True)
class Emphasis:
    chroma: float = 0.1  # beside luma's 1
    harm: float = 0.5


def as_samples(change: Tensor) -> Tensor:
    """Rounded, as 8-bit output is. A change that rounds to nothing harms nothing, and punishing it
    would pin chroma at zero for the sake of grey pictures."""
    whole = (change + change.sign() * (0.5 - LEAST_CHANGE)).round()
    return torch.where(whole == 0, 0, change + (whole - change).detach())


def plane_loss(
    error: Tensor,
    change: Tensor,
    frame_error: Tensor,
    usual: Tensor,
    harm_weight: float,
    harm_floor: float,
) -> Tensor:
    """Relative to the encoder's error, as PSNR is, so that every picture and QP counts alike."""
    before = error.square().mean((1, 2, 3))
    growth, real_growth = (
        (error + c).square().mean((1, 2, 3)) - before for c in (change, as_samples(change))
    )
    scale = (before + frame_error) / 2
    relative = growth / (scale + usual * GAIN_FLOOR)
    harm = (real_growth / (scale + usual * harm_floor) - HARM_MARGIN).relu()
    tempered = relative.sign() * GAIN_KNEE * (relative.abs() / GAIN_KNEE).log1p()
    # sign() has no gradient at zero, where a fresh network starts.
    return (torch.where(relative == 0, relative, tempered) + harm_weight * harm.log1p()).mean()


def loss(
    network: Network, attributes: Attributes, crops: list[np.ndarray], emphasis: Emphasis
) -> Tensor:
    luma, chroma, true_luma, true_chroma, qp, errors = (torch.from_numpy(a).float() for a in crops)
    luma_change, chroma_change = changes(network, attributes, luma, chroma, qp)
    usual = 24 * 2 ** ((qp - 32) / 4)  # a photograph's luma error, roughly
    total = plane_loss(
        luma - true_luma, luma_change, errors[:, 0], usual, emphasis.harm, LUMA_HARM_FLOOR
    )
    if not attributes["chroma"]:
        return total
    return total + emphasis.chroma * plane_loss(
        chroma - true_chroma,
        chroma_change,
        errors[:, 1],
        usual / 2,
        emphasis.harm,
        CHROMA_HARM_FLOOR,
    )


def gains(network: Network, attributes: Attributes, shard: Shard) -> Tensor:
    """In dB, with the result rounded to samples: [frame][luma, chroma]."""
    original, decoded = (
        [torch.from_numpy(p).float() for p in split_420(x)] for x in shard.pictures
    )
    qp, result = torch.full((len(shard.error),), float(shard.qp)), []
    for truth, plane, change in zip(
        original, decoded, changes(network, attributes, decoded[0], decoded[1], qp), strict=True
    ):
        before, after = (
            (x - truth).square().mean((1, 2, 3)) + 0.01
            for x in (plane, (plane + change).round().clamp(0, 255))
        )
        result.append(10 * (before / after).log10())
    return torch.stack(result, 1)


def validate(network: Network, attributes: Attributes, sets: dict[str, list[Shard]]) -> str:
    """Each set's mean and least luma gain, and the mean chroma gain, in dB."""
    found = {
        title: torch.cat([gains(network, attributes, s) for s in shards])
        for title, shards in sets.items()
    }
    parts = [f"{title} {g[:, 0].mean():.3f} ({g[:, 0].min():.2f})" for title, g in found.items()]
    return f"{', '.join(parts)}, chroma {torch.cat(list(found.values()))[:, 1].mean():.3f}"
