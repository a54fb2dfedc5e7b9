"""Ties a network's weights so that flipping or transposing its input does the same to its output.

Each picture then teaches as much as all eight of its orientations would. An orientation is called a
`way`, and is a number from 0 to 7 made of the three bits below.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from pelnet.train.network import Network
from pelnet.train.optimiser import Projection

FLIP_COLUMNS = 1
FLIP_ROWS = 2
TRANSPOSE = 4
WAYS = 8


def turn(x: Tensor, way: int) -> Tensor:
    """Flips and then transposes the last two axes, as `way` says."""
    flipped_axes = [axis for bit, axis in ((FLIP_COLUMNS, -1), (FLIP_ROWS, -2)) if way & bit]
    x = x.flip(flipped_axes)
    return x.transpose(-1, -2) if way & TRANSPOSE else x


def phases(sides: list[int], way: int) -> Tensor:
    """Returns how channels change places if they hold squares of samples, with these sides."""
    areas = [side**2 for side in sides]
    squares = torch.arange(sum(areas)).split(areas)
    turned = [
        turn(square.view(side, side), way) for square, side in zip(squares, sides, strict=True)
    ]
    return torch.cat([square.flatten() for square in turned])


def orientations(channels: int, way: int) -> Tensor:
    """Returns how hidden channels change places. Each eight are one feature, in all ways."""
    probe = torch.arange(4).view(2, 2)
    oriented_probes = [turn(probe, other).tolist() for other in range(WAYS)]
    # This is the orientation that each one becomes when it is turned by `way`.
    becomes = [
        oriented_probes.index(turn(turn(probe, other), way).tolist()) for other in range(WAYS)
    ]
    order = torch.tensor(becomes).argsort()
    first_channels = torch.arange(0, channels, WAYS)
    return (first_channels[:, None] + order).flatten()


def _tie_labels(network: Network, ends: Callable[[int], dict[str, Tensor]]) -> dict[Tensor, Tensor]:
    """Labels each element of each parameter with the lowest index among those tied to it."""
    images: dict[Tensor, list[Tensor]] = {}
    for way in range(WAYS):
        order = {layer["name"]: orientations(layer["channels"], way) for layer in network.layers}
        order |= ends(way)
        for key, parameter in network.tensors.items():
            name = key.rsplit("_", 1)[0]
            indices = torch.arange(parameter.numel()).view(parameter.shape)[order[name]]
            if indices.dim() == 4:  # A kernel's input channels move too, and its taps turn.
                source = network.layer(name)["inputs"][0]
                indices = turn(indices[:, order[source]], way)
            images.setdefault(parameter, []).append(indices.flatten())
    return {parameter: torch.stack(indices).amin(0) for parameter, indices in images.items()}


def projection(network: Network, ends: Callable[[int], dict[str, Tensor]]) -> Projection:
    """Ties a network's fresh weights, and returns the projection that keeps them tied.

    `ends(way)` says how the channels of the layers that are not hidden change places.
    """
    labels = _tie_labels(network, ends)
    tie_sizes = {parameter: label.bincount()[label] for parameter, label in labels.items()}

    def project(parameter: Tensor, tensor: Tensor) -> None:
        """Replaces each element by the mean of those that are tied to it."""
        label = labels[parameter]
        sums = torch.zeros(len(label)).index_add_(0, label, tensor.flatten())
        tensor.copy_((sums[label] / tie_sizes[parameter]).view(tensor.shape))

    # Averaging random weights would shrink them, so one of each tied set is copied to the others.
    with torch.no_grad():
        for parameter, label in labels.items():
            parameter.copy_(parameter.flatten()[label].view(parameter.shape))
    return project
