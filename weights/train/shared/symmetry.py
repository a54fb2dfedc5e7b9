"""Ties a network's weights so that flipping or transposing its input does the same to its output.

Each picture then teaches as much as all eight of its orientations would.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from shared.network import Network
from shared.optimiser import Projection


def turn(x: Tensor, way: int) -> Tensor:
    x = x.flip([axis for bit, axis in ((1, -1), (2, -2)) if way & bit])
    return x.transpose(-1, -2) if way & 4 else x


def phases(sides: list[int], way: int) -> Tensor:
    """How channels that hold squares of neighbouring samples change places."""
    squares = torch.arange(sum(side**2 for side in sides)).split([side**2 for side in sides])
    return torch.cat(
        [turn(s.view(n, n), way).flatten() for s, n in zip(squares, sides, strict=True)]
    )


def orientations(channels: int, way: int) -> Tensor:
    """How hidden channels change places: each run of eight is one feature in every orientation."""
    probe = torch.arange(4).view(2, 2)
    all_ways = [turn(probe, other) for other in range(8)]
    order = torch.tensor(
        [[turn(p, way).equal(q) for q in all_ways].index(True) for p in all_ways]
    ).argsort()
    return (torch.arange(0, channels, 8)[:, None] + order).flatten()


def projection(network: Network, ends: Callable[[int], dict[str, Tensor]]) -> Projection:
    """Ties fresh weights, and returns what makes a tensor shaped like a parameter symmetric.

    `ends(way)` says how the channels of the layers that are not hidden change places.
    """
    orbits: dict[Tensor, list[Tensor]] = {}
    for way in range(8):
        order = {layer["name"]: orientations(layer["channels"], way) for layer in network.layers}
        order |= ends(way)
        for key, parameter in network.tensors.items():
            name = key.rsplit("_", 1)[0]
            index = torch.arange(parameter.numel()).view(parameter.shape)[order[name]]
            if index.dim() == 4:
                index = turn(index[:, order[network.layer(name)["inputs"][0]]], way)
            orbits.setdefault(parameter, []).append(index.flatten())
    labels = {parameter: torch.stack(members).amin(0) for parameter, members in orbits.items()}
    sizes = {parameter: label.bincount()[label] for parameter, label in labels.items()}

    def project(parameter: Tensor, tensor: Tensor) -> None:
        label = labels[parameter]
        sums = torch.zeros(len(label)).index_add_(0, label, tensor.flatten())
        tensor.copy_((sums[label] / sizes[parameter]).view(tensor.shape))

    with torch.no_grad():  # averaging fresh weights would shrink them
        for parameter, label in labels.items():
            parameter.copy_(parameter.flatten()[label].view(parameter.shape))
    return project
