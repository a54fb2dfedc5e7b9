"""Cross-layer equalisation: scales channels so that they fill their layer's integer range alike.

A convolution's channel may be multiplied by any positive number, even through a ReLU or a leaky
one, if the convolutions that read it divide by the same number (Nagel et al., 2019). A GDN can
take any such factors, on its inputs and on its outputs, into its beta and gamma.
"""

import numpy as np

from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.source import Feeds
from pelnet.layers import Layer, has_residual, is_convolution

# A channel is taken to span at least 1/256 of its layer's range. One that is nearly zero on the
# samples may be larger on other inputs.
WIDEST_SPREAD = 256


def is_gdn(layer: Layer) -> bool:
    return layer["op"] in ("gdn", "inverse_gdn")


def takes_factors(layer: Layer) -> bool:
    return is_convolution(layer) or is_gdn(layer)


def weights_by_input(graph: Graph, layer: Layer) -> np.ndarray:
    """Returns a copy of a convolution's weights, as [group][output][input][tap]."""
    weight = graph.get(layer["name"], "weight").copy()
    return weight.reshape(layer.get("groups", 1), -1, weight.shape[1], weight[0, 0].size)


def scalable_layers(graph: Graph) -> dict[str, list[Layer]]:
    """Returns the layers whose channels may be scaled, each with its consumers.

    A residual is added without a weight of its own, so it rules out both of its ends.
    """
    scalable = {}
    for layer in graph.layers:
        if not takes_factors(layer) or has_residual(layer):
            continue
        name = layer["name"]
        consumers = [other for other in graph.layers if name in other.get("inputs", [])]
        if all(takes_factors(other) and name not in other["inputs"][1:] for other in consumers):
            scalable[name] = consumers
    return scalable


def channel_ranges(graph: Graph, samples: list[Feeds], names: list[str]) -> dict[str, np.ndarray]:
    """Returns the largest magnitude in each channel of these layers."""
    ranges = {name: np.zeros(graph.layer(name)["channels"]) for name in names}
    for values in running.layer_values(graph, samples, names):
        for name, value in values.items():
            ranges[name] = np.fmax(ranges[name], np.abs(value).max((0, 2, 3)))
    return ranges


def channel_factors(graph: Graph, ranges: np.ndarray, consumers: list[Layer]) -> np.ndarray:
    """Returns the factor for each channel of a layer. The layer's largest value stays as it is."""
    ranges = np.maximum(ranges, ranges.max() / WIDEST_SPREAD)
    # Scaling a channel up scales its consumers' weights down, and within one output those weights
    # share a step too. This is how much of such a range the weights on each channel use.
    weight_shares = []
    for consumer in filter(is_convolution, consumers):
        magnitudes = np.abs(weights_by_input(graph, consumer))
        if magnitudes.shape[2] > 1:  # A depthwise convolution has a step for each channel.
            shares = magnitudes / (magnitudes.max((2, 3), keepdims=True) + 1e-30)
            weight_shares.append(shares.max((1, 3)).ravel())

    if weight_shares:
        # The geometric mean splits the imbalance evenly between the samples and the weights.
        weight_ranges = np.maximum(np.max(weight_shares, 0), 1 / WIDEST_SPREAD)
        factors = np.sqrt(weight_ranges / ranges)
    else:
        factors = 1 / ranges
    return np.asarray(factors * (ranges.max() / (factors * ranges).max()))


def multiply_outputs(graph: Graph, layer: Layer, factors: np.ndarray) -> None:
    name = layer["name"]
    if is_gdn(layer):
        under_root = factors ** (2 if layer["op"] == "inverse_gdn" else -2)
        graph.set(name, "gamma", graph.get(name, "gamma") * under_root[:, None])
        graph.set(name, "beta", graph.get(name, "beta") * under_root)
    else:
        graph.set(name, "weight", graph.get(name, "weight") * factors[:, None, None, None])
        graph.set(name, "bias", graph.get(name, "bias") * factors)


def divide_inputs(graph: Graph, layer: Layer, factors: np.ndarray) -> None:
    name = layer["name"]
    if is_gdn(layer):
        # An input appears twice: squared under every root, and as a factor of its own output.
        graph.set(name, "gamma", graph.get(name, "gamma") / factors**2)
        multiply_outputs(graph, layer, 1 / factors)
    else:
        weight = weights_by_input(graph, layer)
        weight /= factors.reshape(len(weight), 1, -1, 1)
        graph.set(name, "weight", weight.reshape(graph.get(name, "weight").shape))


def equalised(graph: Graph, samples: list[Feeds]) -> Graph:
    graph = graph.copy()
    scalable = scalable_layers(graph)
    if not scalable:
        return graph
    ranges = channel_ranges(graph, samples, list(scalable))
    for name, consumers in reversed(scalable.items()):
        if 0 < ranges[name].max() < np.inf:
            factors = channel_factors(graph, ranges[name], consumers)
            multiply_outputs(graph, graph.layer(name), factors)
            for consumer in consumers:
                divide_inputs(graph, consumer, factors)
    return graph
