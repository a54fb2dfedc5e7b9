"""Runs a Graph in the engine, and measures errors."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pelnet import quantise
from pelnet._native import core
from pelnet.graph import Graph
from pelnet.importer.source import Feeds
from pelnet.modelfile import ModelFile
from pelnet.network import Network

LAYERS_A_RUN = 256  # One run of the engine shows at most so many layers, which bounds its memory.
TINY_POWER = 1e-30  # It keeps a ratio of powers finite where one of them is 0.


def model_of(
    graph: Graph, name: str = "trial", attributes: dict[str, int] | None = None
) -> ModelFile:
    """Exports an imported graph, in version 1 of the weights format if that can hold it.

    Version 1 has no `output` layer. Its last layer is the output, and so takes that one's name.
    """
    model = quantise.export(graph, name, "network", attributes or {})
    *layers, output = model.layers
    last = layers[-1]
    without_output = ModelFile(name, model.tool, model.attributes, layers)
    if without_output.version() > 1 or last["op"] == "input" or output["inputs"] != [last["name"]]:
        return model

    for key, tensor in model.tensors.items():
        owner, _, part = key.rpartition(".")
        new_owner = output["name"] if owner == last["name"] else owner
        without_output.tensors[f"{new_owner}.{part}"] = tensor
    last |= {key: output[key] for key in ("name", "axes", "dtype") if key in output}
    return without_output


def outputs(graph: Graph, samples: Iterable[Feeds]) -> list[list[np.ndarray]]:
    """Returns the graph's outputs, as [sample][output]."""
    network = Network(model_of(graph))
    return [network.run_unchecked(sample) for sample in samples]


def _network_that_shows(model: ModelFile, names: Sequence[str]) -> Network:
    """Returns a network whose outputs are these layers, in place of the model's own outputs."""
    hidden_layers = [layer for layer in model.layers if layer["op"] != "output"]
    source_of_output = {
        layer["name"]: layer["inputs"][0] for layer in model.layers if layer["op"] == "output"
    }
    # The space makes each name a new one. A unit of 1 gives the integers, less the zero point.
    shown = [
        {
            "name": f"{name} ",
            "op": "output",
            "inputs": [source_of_output.get(name, name)],
            "unit": 1,
        }
        for name in names
    ]
    layers = hidden_layers + shown
    return Network(ModelFile(model.name, model.tool, model.attributes, layers, model.tensors))


def _networks_that_show(model: ModelFile, names: Sequence[str]) -> list[Network]:
    """Divides the layers among as many networks as the engine's limits on memory ask for."""
    if len(names) <= LAYERS_A_RUN:
        try:
            return [_network_that_shows(model, names)]
        except core.Error:
            if len(names) == 1:
                raise
    half = len(names) // 2
    return _networks_that_show(model, names[:half]) + _networks_that_show(model, names[half:])


def layer_values(
    graph: Graph, samples: Iterable[Feeds], names: Sequence[str] = ()
) -> Iterator[dict[str, np.ndarray]]:
    """Yields, for each sample, the real values of these layers, or by default of all layers.

    Each is in its layer's own order of axes.
    """
    model = quantise.export(graph, "trial", "network", {})
    names = names or [layer["name"] for layer in graph.layers]
    networks = _networks_that_show(model, names)
    for sample in samples:
        results = (y for network in networks for y in network.run_unchecked(sample))
        yield {
            name: y * np.float32(graph.step_of(name)) if graph.formats else y
            for name, y in zip(names, results, strict=True)
        }


def power(x: np.ndarray) -> float:
    """Returns the mean square."""
    return float(np.mean(np.square(x, dtype=np.float64))) if x.size else 0.0


def decibels(signal_power: float, error_power: float) -> float:
    return float(10 * np.log10((signal_power + TINY_POWER) / (error_power + TINY_POWER)))
