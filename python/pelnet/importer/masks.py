"""Replaces the huge negative numbers that mask a softmax with ones that 16 bits can hold.

Beside minus infinity, or even -10000, a layer's integers would keep nothing of the other logits.
"""

import numpy as np

from pelnet import operators
from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.conditions import constant_part
from pelnet.importer.source import Feeds
from pelnet.layers import Layer

HIGHEST_MASK = -1e4  # A constant at or below this is taken for a mask.
LOGIT_FACTOR = 3  # A new mask allows for logits of so many times the largest in calibration.
MASK_DISTANCE = 16  # It lies so far below those, where the exponential rounds to 0 in 16 bits.


def _masks_of(graph: Graph, layer: Layer, consumers: dict[str, set[str]]) -> set[str]:
    """Returns the tensors with a mask that reach a layer unscaled, and reach nothing else."""
    masks = set()
    is_gate = layer.get("how") == "gate"
    for name in layer["inputs"][1:] if is_gate else layer["inputs"]:
        source = graph.layer(name)
        if len(consumers[name]) > 1 or source["op"] == "input":
            continue
        part = constant_part(graph, source)
        is_sum = source["op"] == "add" or source.get("how") in ("add", "gate")
        is_unscaled = is_sum and f"{name}.weight" not in graph.tensors
        if part is not None and graph.get(name, part).min() <= HIGHEST_MASK:
            masks.add(f"{name}.{part}")
        elif is_unscaled or operators.named(source["op"]).moves:
            masks |= _masks_of(graph, source, consumers)
    return masks


def with_finite_masks(graph: Graph, samples: list[Feeds]) -> Graph:
    consumers: dict[str, set[str]] = {}
    for layer in graph.layers:
        for name in layer.get("inputs", []):
            consumers.setdefault(name, set()).add(layer["name"])
    softmaxes = [layer for layer in graph.layers if layer["op"] == "softmax"]
    masks = {layer["inputs"][0]: _masks_of(graph, layer, consumers) for layer in softmaxes}
    largest = {logits: 0.0 for logits, keys in masks.items() if keys}
    if not largest:
        return graph

    for values in running.layer_values(graph, samples, list(largest)):
        for name, logits in values.items():
            unmasked = logits[logits > HIGHEST_MASK / 2]
            largest[name] = max(largest[name], float(np.abs(unmasked).max(initial=0)))
    graph = graph.copy()
    for name, logit in largest.items():
        mask = np.float32(-(LOGIT_FACTOR * logit + MASK_DISTANCE))
        for key in masks[name]:
            tensor = graph.tensors[key]
            graph.tensors[key] = np.where(tensor <= HIGHEST_MASK, mask, tensor)
    return graph
