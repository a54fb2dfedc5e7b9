"""Flips, transposes and inverts the estimator's patches, and swaps their Cb and Cr.

None of that changes a clip's QP. Without these 32 variants, the estimator learns its training clips
by heart. include/pelnet/tools/video_filter/kernels/features.hpp gives the order of the channels.
"""

import torch
from torch import Tensor

from pelnet.train.video_filter import CHANNELS_PER_FRAME
from pelnet.train.video_host import PATCH_POSITIONS
from shared.symmetry import WAYS, turn
from video_filter.networks import (
    ESTIMATOR_FRAMES,
    GRADIENT_CHANNELS,
    input_channels,
    turned_channels,
)

CHANNELS = input_channels(ESTIMATOR_FRAMES)
CB, CR = 4, 6  # These are their places among a frame's channels.
SIDE_CHANNELS = [5, 7]  # These hold the QP, the grid or magnitudes, so they keep their sign.


def of_frames(channels: Tensor) -> Tensor:
    """Returns a view, [frame][channel], that leaves the gradients out."""
    return channels[GRADIENT_CHANNELS:].view(-1, CHANNELS_PER_FRAME)


def source_places(way: int, swaps_chroma: bool) -> Tensor:
    """For each byte of a changed patch, returns its place in the flattened original."""
    channels = turned_channels(CHANNELS, way)
    if swaps_chroma:
        of_frames(channels)[:, [CB, CR]] = of_frames(channels)[:, [CR, CB]]
    positions = turn(torch.arange(PATCH_POSITIONS**2).view(PATCH_POSITIONS, -1), way)
    return (positions[..., None] * CHANNELS + channels).flatten()


class PatchVariants:
    def __init__(self, device: torch.device) -> None:
        places = [source_places(way, swaps) for swaps in (False, True) for way in range(WAYS)]
        self.places = torch.stack(places).to(device)
        self.signs = torch.ones(2, CHANNELS, dtype=torch.int16, device=device)
        self.signs[1] = -1
        of_frames(self.signs[1])[:, SIDE_CHANNELS] = 1

    def apply(self, patches: Tensor, arrangements: Tensor, inverted: Tensor) -> Tensor:
        """`patches` is [estimate][patch][row][column][channel]. The others are [estimate].

        An arrangement is a way to turn, plus WAYS if it swaps chroma. `inverted` is 0 or 1.
        """
        flat = patches.flatten(2)
        moved = flat.gather(2, self.places[arrangements, None].expand_as(flat)).view_as(patches)
        signs = self.signs[inverted].view(-1, 1, 1, 1, CHANNELS)
        return ((moved.short() - 128) * signs + 128).clamp(max=255).to(torch.uint8)

    def draw(self, patches: Tensor) -> Tensor:
        """Gives all patches of an estimate the same random variant."""
        count, device = len(patches), patches.device
        arrangements = torch.randint(len(self.places), (count,), device=device)
        return self.apply(patches, arrangements, torch.randint(2, (count,), device=device))
