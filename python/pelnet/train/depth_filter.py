"""What pelnet::LoopFilter does around a network for depth (tools/loop_filter/differences.hpp).

Depth is in the map's own units, as [crop][1][row][column], and `holes` is 1 at a hole. `qp` has one
whole number for each crop.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from pelnet.train.loop_filter import CELL, flat_cells
from pelnet.train.network import Network

INPUT_UNIT = 32
DIRECTIONS = ((0, -1), (0, 1), (-1, 0), (1, 0))  # These lead to a sample's neighbours, as (y, x).


def step_of(qp: Tensor) -> Tensor:
    """Returns the quantiser step, as HEVC has it."""
    first_octave = torch.tensor([40.0, 45, 51, 57, 64, 72], device=qp.device)
    return (first_octave[qp % 6] * 2 ** (qp // 6)).view(-1, 1, 1, 1) / 64


def usual_error(qp: Tensor) -> Tensor:
    """Returns, roughly, the mean squared error of a coded depth map."""
    return step_of(qp).flatten().square() / 100


def features(depth: Tensor, holes: Tensor, qp: Tensor) -> Tensor:
    """Returns the network's input."""
    height, width = depth.shape[2:]
    wide, missing = (F.pad(x, (1, 1, 1, 1), "replicate") for x in (depth, holes))
    parts = []
    for dy, dx in DIRECTIONS:
        at = np.s_[..., 1 + dy : 1 + dy + height, 1 + dx : 1 + dx + width]
        difference = (wide[at] - depth) * (1 - holes) * (1 - missing[at])
        index = (difference.abs() * 64 / step_of(qp)).floor().clamp(max=32 * 64)
        size = (127 * index / (index + 2 * 64) + 0.5).floor()
        parts.append(F.pixel_unshuffle(difference.sign() * size / INPUT_UNIT, 2))
    y, x = ((torch.arange(n, device=depth.device) + 1) % CELL < 2 for n in (height, width))
    grid = ((y[:, None].float() + x) / 2).expand_as(depth)
    marks = F.pixel_unshuffle(torch.cat([holes, grid], 1), 2)
    return torch.cat([torch.stack(parts, 2).flatten(1, 2), marks], 1)


def change(network: Network, depth: Tensor, holes: Tensor, qp: Tensor) -> Tensor:
    """Returns what the filter adds. Holes and flat areas stay as they are."""
    output = F.pixel_shuffle(network(features(depth, holes, qp)), 2) * step_of(qp) / 2
    changeable = F.interpolate(1 - flat_cells(depth, CELL).float(), scale_factor=CELL)
    return output * (1 - holes) * changeable
