"""What the second generation minimises, and how it is validated."""

import numpy as np
import torch
from torch import Tensor

from loop_filter.mix import Shard
from pelnet.train.loop_filter import Attributes, changes
from pelnet.train.network import Network
from pelnet.train.objective import Emphasis, PlaneChange, total_loss, usual_error
from shared.pictures import split_420


def loss(
    network: Network, attributes: Attributes, crops: list[np.ndarray], emphasis: Emphasis
) -> Tensor:
    luma, chroma, true_luma, true_chroma, qp, errors = (torch.from_numpy(a).float() for a in crops)
    luma_change, chroma_change = changes(network, attributes, luma, chroma, qp)
    planes = [PlaneChange(luma - true_luma, luma_change, errors[:, 0], usual_error(qp))]
    if attributes["chroma"]:
        error = chroma - true_chroma
        planes.append(PlaneChange(error, chroma_change, errors[:, 1], usual_error(qp), chroma=True))
    return total_loss(planes, emphasis)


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
