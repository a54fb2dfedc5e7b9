"""Turns a division of a tensor by its own Euclidean norm, as in F.normalize, into a layer norm.

Written out, the squares have only 16 bits, which leaves next to nothing of a dark picture. A
`layer_norm` sums them in 64. This works on the graph, since area_sums.py must first have removed
any dependence on the picture's size.
"""

from collections.abc import Mapping

import numpy as np

from pelnet.graph import Graph
from pelnet.importer.area_sums import LARGEST_EPSILON
from pelnet.importer.elementwise import LARGEST_FLOAT
from pelnet.importer.sizes import Dim
from pelnet.layers import Layer


def _is(layer: Layer, op: str, kind: str) -> bool:
    return bool(layer["op"] == op and layer.get("how", layer.get("function")) == kind)


def _before_guard(graph: Graph, name: str) -> tuple[Layer, float]:
    """Skips a broadcast, and an epsilon that is a lower bound or a term. Returns that too."""
    layer = graph.layer(name)
    if layer["op"] == "expand":
        layer = graph.layer(layer["inputs"][0])
    guards = []
    if layer["op"] == "clip" and graph.get(layer["name"], "bounds")[1] >= LARGEST_FLOAT:
        guards = [graph.get(layer["name"], "bounds")[0]]
    elif _is(layer, "combine", "add") and f"{layer['name']}.weight" not in graph.tensors:
        term = graph.layer(layer["inputs"][1])
        guards = list(graph.get(term["name"], "value")) if term["op"] == "constant" else []
    if len(guards) == 1 and 0 <= guards[0] <= LARGEST_EPSILON:
        return graph.layer(layer["inputs"][0]), float(guards[0])
    return layer, 0.0


def _as_layer_norm(graph: Graph, quotient: Layer, lengths: Mapping[str, Dim]) -> list[Layer]:
    """Returns the layers that replace a quotient of whole tensors, which may be just itself."""
    x, divisor = quotient["inputs"]
    root, outer_guard = _before_guard(graph, divisor)
    if not _is(root, "function", "sqrt"):
        return [quotient]
    total, inner_guard = _before_guard(graph, root["inputs"][0])
    if total["op"] != "reduce" or total["how"] not in ("mean", "sum") or "whole" not in total:
        return [quotient]
    squares = graph.layer(total["inputs"][0])
    length = lengths[total["name"]] if total["how"] == "sum" else 1
    is_own_norm = _is(squares, "combine", "multiply") and squares["inputs"] == [x, x]
    if not is_own_norm or not isinstance(length, int):
        return [quotient]

    name = quotient["name"] if length == 1 else f"{quotient['name']}#norm"
    norm = {"name": name, "op": "layer_norm", "inputs": [x], "whole": 1, "centre": 0}
    norm |= {key: total[key] for key in ("axis", "last_axis")}
    graph.set(name, "epsilon", np.array([(inner_guard + outer_guard**2) / length]))
    if length == 1:
        return [norm]
    # The norm divides by the root of the mean, so the root of the length is still to come.
    graph.set(quotient["name"], "weight", np.array([length**-0.5, 0]))
    return [norm, quotient | {"how": "add", "inputs": [name, name]}]


def with_layer_norms(graph: Graph, lengths: Mapping[str, Dim]) -> Graph:
    """`lengths` has the number of terms of each sum."""
    graph = graph.copy()
    layers = []
    for layer in graph.layers:
        is_quotient = _is(layer, "combine", "divide") and "whole" in layer
        layers += _as_layer_norm(graph, layer, lengths) if is_quotient else [layer]
    graph.layers = layers
    graph.prune()
    return graph
