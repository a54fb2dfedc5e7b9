"""Keeps the rectified branches of a linear trunk alive, and their features in 8 bits.

The jitter of a layer that joins the trunk adds straight to the picture's error. At the full rate
that outweighs what a young branch gains, so training shrinks its features, then turns them off.
"""

import torch
from torch import Tensor

from pelnet.operators.base import Layer
from shared.network import Network

LEAST_ACTIVITY = 2e-4  # the share of positions below which a feature counts as dead
LARGEST_GAIN = 16


def rectified(network: Network) -> list[tuple[Layer, Layer]]:
    """Each such layer, with the one that reads it."""
    return [
        (layer, next(other for other in network.layers if layer["name"] in other.get("inputs", [])))
        for layer in network.layers
        if layer.get("activation") == "relu"
    ]


def parts(network: Network, layer: Layer) -> tuple[Tensor, Tensor]:
    return network.tensors[f"{layer['name']}_weight"], network.tensors[f"{layer['name']}_bias"]


def paces(network: Network) -> dict[Tensor, float]:
    """For the layers that read features: the more they sum, the slower."""
    weights = (parts(network, reader)[0] for _, reader in rectified(network))
    return {weight: 2 / weight[0].numel() ** 0.5 for weight in weights}


@torch.no_grad()
def fill_range(network: Network, batch: Tensor) -> None:
    """Scales up each feature that stays far below the ceiling, and its readers down."""
    assert network.ceiling
    values = network.values(batch)
    for layer, reader in rectified(network):
        largest = values[layer["name"]].amax((0, 2, 3))
        gain = (network.ceiling / largest).clamp(1, LARGEST_GAIN)
        weight, bias = parts(network, layer)
        weight *= gain.view(-1, 1, 1, 1)
        bias *= gain
        parts(network, reader)[0].div_(gain.view(1, -1, 1, 1))


@torch.no_grad()
def revive(network: Network, batch: Tensor) -> None:
    """Gives fresh weights, as yet unread, to features that are dead or feed only dead ones."""
    pairs, values = rectified(network), network.values(batch)
    dead = {
        layer["name"]: (values[layer["name"]] > 0).float().mean((0, 2, 3)) < LEAST_ACTIVITY
        for layer, _ in pairs
    }
    for layer, reader in pairs:
        chosen = dead[layer["name"]] | dead.get(reader["name"], torch.tensor(False)).all()
        if not chosen.any():
            continue
        weight, bias = parts(network, layer)
        weight[chosen], bias[chosen] = torch.randn_like(weight[chosen]), 0
        parts(network, reader)[0][:, chosen] = 0
        sums = network.convolve(layer, network.values(batch)[layer["inputs"][0]])[:, chosen]
        deviation = sums.std((0, 2, 3)) + 1e-6
        weight[chosen] /= deviation.view(-1, 1, 1, 1)
        bias[chosen] = -sums.mean((0, 2, 3)) / deviation
