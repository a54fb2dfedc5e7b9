"""What the filters minimise: the change in squared error, relative to the encoder's error."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

# Gains count less and less beyond this share of the error, or text would crowd out photographs.
GAIN_KNEE = 0.2
# A crop whose error grows by more than the margin has a penalty, even a nearly lossless one.
HARM_MARGIN = 0.015
# Below these shares of the usual error, a crop's own error no longer raises its weight. Chroma is
# often exact, and with luma's floor such crops would make nine tenths of the gradient's noise.
GAIN_FLOOR = 1 / 8
LUMA_HARM_FLOOR = 1 / 1000
CHROMA_HARM_FLOOR = 1 / 100
USUAL_CHROMA_SHARE = 0.5  # Chroma usually has this share of luma's error.
# This share of a level counts as a change of one. It is under a half, to leave some room.
LEAST_CHANGE = 0.42


@dataclass(frozen=True)
class Emphasis:
    """The weights of chroma and of the penalty, beside luma's 1."""

    chroma: float = 0.1
    harm: float = 0.5


@dataclass
class PlaneChange:
    """What a filter does to the luma or the chroma of some crops, in levels of 8 bits."""

    error: Tensor
    """The decoded less the original samples, as [crop][channel][row][column]."""
    change: Tensor
    """What the filter adds, in the same shape."""
    frame_error: Tensor
    """The mean squared error of each crop's whole frame."""
    usual: Tensor
    """The mean squared error that is usual for luma at each crop's QP."""
    chroma: bool = False


def usual_error(qp: Tensor) -> Tensor:
    """Returns, roughly, the mean squared error that x265 leaves in a photograph's luma."""
    return 24 * 2 ** ((qp - 32) / 4)


def as_samples(change: Tensor) -> Tensor:
    """Rounds a change, as 8-bit output does.

    A change that rounds to nothing harms nothing, so it has no gradient. A penalty on it would hold
    chroma at zero for the sake of grey pictures.
    """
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
    """It is relative to the encoder's error, as PSNR is, so every picture and QP counts alike."""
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


def total_loss(planes: Sequence[PlaneChange], emphasis: Emphasis) -> Tensor:
    terms = []
    for plane in planes:
        usual = plane.usual * USUAL_CHROMA_SHARE if plane.chroma else plane.usual
        floor = CHROMA_HARM_FLOOR if plane.chroma else LUMA_HARM_FLOOR
        loss = plane_loss(plane.error, plane.change, plane.frame_error, usual, emphasis.harm, floor)
        terms.append(emphasis.chroma * loss if plane.chroma else loss)
    return torch.stack(terms).sum()
