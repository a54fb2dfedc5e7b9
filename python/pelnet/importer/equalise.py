"""Scales channels so that they fill their layer's one integer range alike.

A convolution's channel may be multiplied by any positive number, through a ReLU or a leaky one, if
the convolutions that read it divide by the same (Nagel et al., 2019).
"""

import numpy as np

from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.source import Feeds
from pelnet.operators.base import Layer

WIDEST_SPREAD = 256  # a channel that is all but dead on the samples may still wake up


def is_convolution(layer: Layer) -> bool:
    return layer["op"] in ("conv", "conv_transpose")


def by_input(graph: Graph, layer: Layer) -> np.ndarray:
    """A view of a copy of the weights, as [group][output][input][tap]."""
    weight = graph.get(layer["name"], "weight").copy()
    return weight.reshape(layer.get("groups", 1), -1, weight.shape[1], weight[0, 0].size)


def equalised(graph: Graph, samples: list[Feeds]) -> Graph:
    graph, readers = graph.copy(), {}
    for layer in graph.layers:
        name = layer["name"]
        users = [other for other in graph.layers if name in other.get("inputs", [])]
        plain = all(is_convolution(user) and name not in user["inputs"][1:] for user in users)
        if is_convolution(layer) and not layer["inputs"][1:] and plain:
            readers[name] = users
    ranges = {name: np.zeros(graph.layer(name)["channels"]) for name in readers}
    for values in running.every_layer(graph, samples, list(readers)) if readers else ():
        ranges = {n: np.fmax(ranges[n], np.abs(y).max((0, 2, 3))) for n, y in values.items()}
    for name, users in reversed(readers.items()):
        if not 0 < ranges[name].max() < np.inf:
            continue
        own = np.maximum(ranges[name], ranges[name].max() / WIDEST_SPREAD)
        # The readers' weights share a range too, within each of their outputs. Where they mix
        # channels, the two meet half way.
        mixing = [np.abs(w) for user in users if (w := by_input(graph, user)).shape[2] > 1]
        factor = 1 / own
        if mixing:
            shares = [w / (w.max((2, 3), keepdims=True) + 1e-30) for w in mixing]
            weights = np.max([share.max((1, 3)).ravel() for share in shares], 0)
            factor = np.sqrt(np.maximum(weights, 1 / WIDEST_SPREAD) / own)
        factor *= own.max() / (factor * own).max()
        graph.set(name, "weight", graph.get(name, "weight") * factor[:, None, None, None])
        graph.set(name, "bias", graph.get(name, "bias") * factor)
        for user in users:
            weight = by_input(graph, user)
            weight /= factor.reshape(len(weight), 1, -1, 1)
            graph.set(
                user["name"], "weight", weight.reshape(graph.get(user["name"], "weight").shape)
            )
    return graph
