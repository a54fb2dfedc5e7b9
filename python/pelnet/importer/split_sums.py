"""Splits the sums of wide 16-bit convolutions, so that their weights keep more bits.

No input may overflow a 32-bit accumulator. So the magnitudes of an output's weights share a fixed
total, and the more weights there are, the coarser each is. A split layer becomes several
convolutions, each on a run of the input channels, and an `add` of their partial sums. Each part has
that total to itself, so twice the parts give the weights one more bit.

The multiply-adds are the same in number. The parts are ordinary layers, which the engine proves
free of overflow like any other.
"""

import math

import numpy as np

from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.source import Feeds
from pelnet.layers import Layer, is_convolution

MOST_PARTS = 32  # With more, the rounding of the partial sums costs what the weights gain.
CHANNELS_A_WORD = 2  # The kernels multiply pairs of 16-bit channels, so a part takes whole pairs.
ROUNDING_NOISE = 1 / 12  # This is the power of the error of rounding, in squared steps.

Parts = dict[str, int]
"""The number of parts of each layer that is split."""


def weight_noise(graph: Graph, layer: Layer) -> float:
    """Returns the power of the rounding errors in a convolution's weights, over that of those."""
    weight = graph.get(layer["name"], "weight")
    steps = graph.weight_steps(layer, weight)
    return ROUNDING_NOISE * running.power(steps) / (running.power(weight) + running.TINY_POWER)


def most_parts(graph: Graph, layer: Layer) -> int:
    """Returns the number of parts beyond which a convolution's weights get no finer."""
    weight = graph.get(layer["name"], "weight")
    finest_step = np.abs(weight).max() / graph.weight_limit
    if finest_step == 0:
        return 1
    useful = int(graph.weight_steps(layer, weight).max() / finest_step)
    return max(min(useful, weight.shape[1] // CHANNELS_A_WORD, MOST_PARTS), 1)


def parts_for(graph: Graph, sizes: dict[str, int], gain: float) -> Parts:
    """Plans to lower the weights' total noise by `gain` dB, in the least time.

    `graph` has 16-bit formats. A layer's noise falls with the square of its number of parts. Each
    part takes time in proportion to the layer's number of samples, which is in `sizes`.
    """
    layers = [layer for layer in graph.layers if is_convolution(layer)]
    noise = {layer["name"]: weight_noise(graph, layer) for layer in layers}
    limits = {layer["name"]: most_parts(graph, layer) for layer in layers}
    allowed_noise = sum(noise.values()) / 10 ** (gain / 10)
    parts = dict.fromkeys(noise, 1)

    def noise_left(name: str) -> float:
        return noise[name] / parts[name] ** 2

    def worth_of_another_part(name: str) -> float:
        noise_then = noise[name] / (parts[name] + 1) ** 2
        return (noise_left(name) - noise_then) / sizes[name]

    while sum(map(noise_left, parts)) > allowed_noise:
        divisible = [name for name in parts if parts[name] < limits[name]]
        if not divisible:
            break
        parts[max(divisible, key=worth_of_another_part)] += 1
    return {name: count for name, count in parts.items() if count > 1}


def channel_runs(channels: int, count: int) -> list[range]:
    """Divides channels into runs of nearly equal length. Only the last may be of odd length."""
    words = math.ceil(channels / CHANNELS_A_WORD)
    starts = [words * i // count * CHANNELS_A_WORD for i in range(count)]
    return list(map(range, starts, [*starts[1:], channels]))


def split_layer(graph: Graph, layer: Layer, count: int) -> list[Layer]:
    """Returns the layers that replace a convolution, and gives `graph` their tensors.

    The last is the `add`. It keeps the convolution's name, residual and activation.
    """
    name = layer["name"]
    source, *residual = layer["inputs"]
    weight = graph.tensors.pop(f"{name}.weight")
    bias = graph.tensors.pop(f"{name}.bias")
    rounding = graph.roundings.pop(name, None)
    group_inputs = weight.shape[1]
    group_starts = range(0, group_inputs * layer.get("groups", 1), group_inputs)
    window = {key: value for key, value in layer.items() if key != "activation"}

    layers: list[Layer] = []
    terms = []
    for index, run in enumerate(channel_runs(group_inputs, count)):
        picks = [start + channel for start in group_starts for channel in run]
        select = {"name": f"{name}#inputs{index}", "op": "select", "inputs": [source]}
        part: Layer = window | {"name": f"{name}#part{index}", "inputs": [select["name"]]}
        layers += [select | {"channels": len(picks), "picks": picks}, part]
        terms.append(part["name"])
        graph.set(part["name"], "weight", weight[:, run.start : run.stop])
        graph.set(part["name"], "bias", bias / count)
        if rounding is not None:
            graph.roundings[part["name"]] = rounding.of_channels(run)

    kept = {key: layer[key] for key in ("name", "channels", "activation") if key in layer}
    return [*layers, kept | {"op": "add", "inputs": terms + residual}]


def split(graph: Graph, parts: Parts) -> Graph:
    """Returns a float graph that computes the same with these layers split."""
    result = graph.copy()
    result.roundings = dict(graph.roundings)
    layers = []
    for layer in result.layers:
        count = parts.get(layer["name"], 1)
        layers += split_layer(result, layer, count) if count > 1 else [layer]
    result.layers = layers
    return result


def largest_magnitudes(graph: Graph, samples: list[Feeds], names: list[str]) -> np.ndarray:
    """Returns the largest magnitude in each of these layers of a float graph.

    The engine reduces each to one channel first, since all partial sums of a large picture would
    take gigabytes.
    """
    graph = graph.copy()
    peaks = []
    for name in names:
        magnitude = {"name": f"{name}#abs", "op": "function", "function": "abs", "inputs": [name]}
        peak = {"name": f"{name}#max", "op": "reduce", "how": "max", "inputs": [f"{name}#abs"]}
        channels = graph.layer(name)["channels"]
        graph.layers += [magnitude | {"channels": channels}, peak | {"channels": 1}]
        peaks.append(f"{name}#max")
    runs = running.layer_values(graph, samples, peaks)
    return np.asarray(np.max([[values[peak].max() for peak in peaks] for values in runs], 0))
