"""IV-PSNR as a loss. It takes the best match in a window, which smoothing makes harder to find."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

REACH = 2
WEIGHTS = torch.tensor([4.0, 1, 1])
LEAST_ERROR = 0.05  # a crop can be exact, where a whole view is not


def one_way(wanted: Tensor, offered: Tensor, mask: Tensor) -> Tensor:
    """Each picture's mean squared error in Y, Cb and Cr, at the best matches."""
    count, _, height, width = wanted.shape
    padded, side = F.pad(offered, [REACH] * 4, "replicate"), 2 * REACH + 1
    with torch.no_grad():
        costs = [
            torch.einsum(
                "nchw,c->nhw",
                (padded[..., y : y + height, x : x + width] - wanted).square(),
                WEIGHTS,
            )
            for y in range(side)
            for x in range(side)
        ]
        best = torch.stack(costs, 3).argmin(3)
        rows, columns = (
            torch.arange(height)[:, None] + best // side,
            torch.arange(width) + best % side,
        )
        at = (rows * padded.shape[3] + columns).view(count, 1, -1).expand(-1, 3, -1)
    matches = padded.flatten(2).gather(2, at).view_as(wanted)
    return ((matches - wanted).square() * mask).mean((2, 3))


def errors(camera: Sequence[Tensor], view: Sequence[Tensor], mask: Tensor) -> Tensor:
    """[picture][direction][component], from luma and 4:2:0 chroma."""
    a, b = (torch.cat([p[0], F.interpolate(p[1], scale_factor=2.0)], 1) for p in (camera, view))
    return torch.stack([one_way(a, b, mask), one_way(b, a, mask)], 1)


def growth(before: Tensor, after: Tensor) -> Tensor:
    """Of each picture's error in the worse direction, as a natural logarithm."""
    old, new = (
        ((e + LEAST_ERROR).log() @ WEIGHTS / WEIGHTS.sum()).amax(1) for e in (before, after)
    )
    return new - old
