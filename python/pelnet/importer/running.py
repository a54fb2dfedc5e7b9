"""Runs a Graph in the engine, and says how far results are from others."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pelnet import quantise
from pelnet.graph import Graph
from pelnet.importer.source import Feeds
from pelnet.modelfile import ModelFile
from pelnet.network import Network

WATCHED_AT_ONCE = 256  # layers, which bounds the memory


def model_of(
    graph: Graph, name: str = "trial", attributes: dict[str, int] | None = None
) -> ModelFile:
    """In version 1 if it can be, where the last layer is itself the output."""
    model = quantise.export(graph, name, "network", attributes or {})
    *layers, output = model.layers
    last, shorter = layers[-1], ModelFile(name, model.tool, model.attributes, layers)
    if shorter.version() > 1 or last["op"] == "input" or output["inputs"] != [last["name"]]:
        return model
    for key, tensor in model.tensors.items():
        owner, _, part = key.rpartition(".")
        shorter.tensors[f"{output['name'] if owner == last['name'] else owner}.{part}"] = tensor
    last |= {key: output[key] for key in ("name", "axes", "dtype") if key in output}
    return shorter


def outputs(graph: Graph, samples: Iterable[Feeds]) -> list[list[np.ndarray]]:
    network = Network(model_of(graph))
    return [network.run_unchecked(sample) for sample in samples]


def every_layer(
    graph: Graph, samples: Iterable[Feeds], names: Sequence[str] = ()
) -> Iterator[dict[str, np.ndarray]]:
    """For each sample, the real values of all layers or of some, in their own order of axes."""
    model = quantise.export(graph, "trial", "network", {})
    names = names or [layer["name"] for layer in graph.layers]
    sources = {a["name"]: a["inputs"][0] for a in graph.layers if a["op"] == "output"}
    layers = [layer for layer in model.layers if layer["op"] != "output"]
    networks = []
    for first in range(0, len(names), WATCHED_AT_ONCE):
        part = names[first : first + WATCHED_AT_ONCE]
        # A unit of 1 gives the integers themselves, less the zero point.
        shown = [
            {"name": f"{n} ", "op": "output", "inputs": [sources.get(n, n)], "unit": 1}
            for n in part
        ]
        networks.append(
            Network(ModelFile("trial", "network", model.attributes, layers + shown, model.tensors))
        )
    for sample in samples:
        values = (y for network in networks for y in network.run_unchecked(sample))
        yield {
            n: y * np.float32(graph.formats[n][1]) if graph.formats else y
            for n, y in zip(names, values, strict=True)
        }


def power(x: np.ndarray) -> float:
    return float(np.mean(np.square(x, dtype=np.float64))) if x.size else 0.0


def decibels(signal: float, error: float) -> float:
    return float(10 * np.log10((signal + 1e-30) / (error + 1e-30)))
