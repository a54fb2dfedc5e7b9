"""Keeps the rectified branches of a linear trunk alive, and their features in 8 bits.

The jitter of a layer that joins the trunk adds straight to the picture's error. At the full rate
that outweighs what a young branch gains, so training shrinks its features, then turns them off.
"""

import torch
from torch import Tensor

from pelnet.layers import Layer
from pelnet.train.network import Network

LEAST_ACTIVITY = 2e-4  # the share of positions below which a feature counts as dead
LARGEST_GAIN = 16


def readers(network: Network, name: str) -> list[tuple[Layer, slice]]:
    """The convolutions that read a layer, with its place among their channels."""
    found, channels = [], network.layer(name)["channels"]
    for other in network.layers:
        inputs = other.get("inputs", [])
        if name in inputs and other["op"] == "concat":
            first = sum(network.layer(i)["channels"] for i in inputs[: inputs.index(name)])
            place = slice(first, first + channels)
            found += [(reader, place) for reader, _ in readers(network, other["name"])]
        elif name in inputs:
            found.append((other, slice(0, channels)))
    return found


def rectified(network: Network) -> list[Layer]:
    return [layer for layer in network.layers if layer.get("activation") == "relu"]


def reading_weights(network: Network, layer: Layer) -> list[Tensor]:
    """Views of the weights on a layer's features, [output][feature][row][column]."""
    return [parts(network, other)[0][:, place] for other, place in readers(network, layer["name"])]


def parts(network: Network, layer: Layer) -> tuple[Tensor, Tensor]:
    return network.tensors[f"{layer['name']}_weight"], network.tensors[f"{layer['name']}_bias"]


def paces(network: Network) -> dict[Tensor, float]:
    """For the layers that read features: the more they sum, the slower."""
    weights = (
        parts(network, reader)[0]
        for layer in rectified(network)
        for reader, _ in readers(network, layer["name"])
    )
    return {weight: 2 / weight[0].numel() ** 0.5 for weight in weights}


@torch.no_grad()
def fill_range(network: Network, batch: Tensor) -> None:
    """Scales up each feature that stays far below the ceiling, and its readers down."""
    assert network.ceiling
    values = network.values(batch)
    for layer in rectified(network):
        largest = values[layer["name"]].amax((0, 2, 3))
        gain = (network.ceiling / largest).clamp(1, LARGEST_GAIN)
        weight, bias = parts(network, layer)
        weight *= gain.view(-1, 1, 1, 1)
        bias *= gain
        for reading in reading_weights(network, layer):
            reading.div_(gain.view(1, -1, 1, 1))


@torch.no_grad()
def revive(network: Network, batch: Tensor) -> None:
    """Gives fresh weights, as yet unread, to features that are dead or feed only dead ones."""
    values = network.values(batch)
    dead = {
        layer["name"]: (values[layer["name"]] > 0).float().mean((0, 2, 3)) < LEAST_ACTIVITY
        for layer in rectified(network)
    }
    gone = {name for name, features in dead.items() if features.all()}
    for layer in rectified(network):
        unread = all(reader["name"] in gone for reader, _ in readers(network, layer["name"]))
        chosen = dead[layer["name"]] | unread
        if not chosen.any():
            continue
        weight, bias = parts(network, layer)
        weight[chosen], bias[chosen] = torch.randn_like(weight[chosen]), 0
        for reading in reading_weights(network, layer):
            reading[:, chosen] = 0
        sums = network.convolve(layer, network.values(batch)[layer["inputs"][0]])[:, chosen]
        deviation = sums.std((0, 2, 3)) + 1e-6
        weight[chosen] /= deviation.view(-1, 1, 1, 1)
        bias[chosen] = -sums.mean((0, 2, 3)) / deviation
