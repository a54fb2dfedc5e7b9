"""What pelnet::LoopFilter does around its network (include/pelnet/tools/loop_filter).

Samples are real numbers in levels of 8 bits, as [crop][plane][row][column]. Chroma is 4:2:0, and a
crop starts on the 8x8 grid. `qp` has one value for each crop.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

from pelnet.train.network import Network

Attributes = dict[str, int]
MID_GREY = 128
CELL = 8  # This is the side of a cell of the grid.


def sample_runs(attributes: Attributes) -> list[int]:
    """Returns how many of the input's first channels hold luma, and then Cb and Cr."""
    return [attributes.get("block", 1) ** 2] + [1, 1] * attributes.get("chroma", 0)


def gain(qp: Tensor) -> Tensor:
    """Returns the network's units in one level. Coding noise then has one size at every QP."""
    return (2 ** ((32 - qp.clamp(16, 51)) / 8) / 16).view(-1, 1, 1, 1)


def fade(qp: Tensor) -> Tensor:
    """Returns the share of the correction that the tool applies."""
    return ((qp - 10) / 8).clamp(0, 1).view(-1, 1, 1, 1)


def pack(luma: Tensor, chroma: Tensor, qp: Tensor, attributes: Attributes) -> Tensor:
    """Returns the network's input."""
    parts = [F.pixel_unshuffle(luma, attributes.get("block", 1))]
    if attributes.get("chroma"):
        parts.append(chroma)
    if attributes.get("correction"):
        parts = [(part - MID_GREY) * gain(qp) for part in parts]
    else:
        parts = [part * (attributes.get("input_range", 1) / 255) for part in parts]
    if attributes.get("qp_input"):
        trained_qp = qp.clamp(attributes.get("lowest_qp", 17), attributes.get("highest_qp", 45))
        parts.append(((trained_qp - 32) / 8).view(-1, 1, 1, 1).expand_as(parts[0][:, :1]))
    if attributes.get("grid_input"):
        y, x = ((torch.arange(n, device=luma.device) + 1) % 4 < 2 for n in parts[0].shape[2:])
        parts.append((y[:, None].float() + x - 1).expand_as(parts[-1]))
    return torch.cat(parts, 1)


def unpack(output: Tensor, qp: Tensor, attributes: Attributes) -> tuple[Tensor, Tensor]:
    """Turns the network's corrections into luma's and chroma's. Without chroma, that is 0."""
    return _planes(output * (fade(qp) / gain(qp)), attributes)


def _planes(levels: Tensor, attributes: Attributes) -> tuple[Tensor, Tensor]:
    block = attributes.get("block", 1)
    luma = F.pixel_shuffle(levels[:, : block**2], block)
    if not attributes.get("chroma"):
        return luma, levels.new_zeros(())
    return luma, levels[:, block**2 :]


def flat_cells(plane: Tensor, cell: int) -> Tensor:
    """Says whether each cell, and a quarter of a cell around it, hold one value."""
    padded = F.pad(plane, [cell // 4] * 4, "replicate")
    most, least = (s * F.max_pool2d(s * padded, cell + cell // 2, cell) for s in (1, -1))
    return most == least


def changeable(luma: Tensor, chroma: Tensor) -> tuple[Tensor, Tensor]:
    """Returns 0 where the tool keeps the decoded samples, as flat.hpp says, and else 1."""
    flat = flat_cells(luma, CELL)
    neutral = chroma[..., :: CELL // 2, :: CELL // 2] == MID_GREY
    plain = flat_cells(chroma, CELL // 2) & (flat | neutral)
    return (
        F.interpolate(1 - flat.float(), scale_factor=CELL),
        F.interpolate(1 - plain.float(), scale_factor=CELL // 2),
    )


def changes(
    network: Network, attributes: Attributes, luma: Tensor, chroma: Tensor, qp: Tensor
) -> tuple[Tensor, Tensor]:
    """Returns what the filter adds to luma and to chroma."""
    x = pack(luma, chroma, qp, attributes)
    output = Network.forward(network, x)  # A Module's own `forward` has the file's layouts.
    if attributes.get("correction"):
        on_luma, on_chroma = unpack(output, qp, attributes)
    else:
        difference = output - x[:, : output.shape[1]]
        levels = difference * (255 / attributes.get("input_range", 1))
        on_luma, on_chroma = _planes(levels, attributes)
    if not attributes.get("keep_flat"):
        return on_luma, on_chroma
    luma_share, chroma_share = changeable(luma, chroma)
    return on_luma * luma_share, on_chroma * chroma_share
