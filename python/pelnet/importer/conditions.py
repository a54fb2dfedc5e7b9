"""Prepares the integers of comparisons, of quotients, and of the branches that Where chooses from.

Unlike a convolution, these can turn an error of one step into a wholly different result.
"""

import numpy as np

from pelnet.graph import Graph
from pelnet.importer.elementwise import FUNCTIONS_WITH_GAPS, ON_EACH_ELEMENT
from pelnet.importer.tensors import CHANNEL
from pelnet.layers import Format, Layer, is_convolution
from pelnet.requantise import LIMITS

Values = dict[str, np.ndarray]
"""Each layer's values for one sample."""

TINY_BIAS_SHARE = 1e-3  # A bias below this share of the largest weight only guards a division.


def _how(layer: Layer) -> str:
    return str(layer["how"]) if layer["op"] == "combine" else ""


def _any_over_broadcast(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Returns, for an input of this shape, which elements reach an element that `mask` marks."""
    mask = np.asarray(mask.any(tuple(range(max(mask.ndim - len(shape), 0)))))
    sides = shape[len(shape) - mask.ndim :]
    axes = tuple(axis for axis, side in enumerate(sides) if side == 1)
    return np.asarray(mask.any(axes, keepdims=True))


def _needed_of_input(layer: Layer, index: int, needed: np.ndarray, values: Values) -> np.ndarray:
    """Returns which elements of an input matter, if the `needed` ones of its layer do."""
    shape = values[layer["inputs"][index]].shape
    if _how(layer) == "gate" and index == 1:
        needed = needed & (values[layer["inputs"][0]] != 0)
    elif layer["op"] == "conv" and index == 0:
        is_pointwise = layer["kernel"] == layer.get("stride", [1, 1]) == [1, 1]
        if not is_pointwise or any(layer["pads"]):
            return np.array(True)
        mixes_channels = not layer.get("groups", 1) == layer["channels"] == shape[CHANNEL]
        if mixes_channels and needed.ndim:
            needed = np.asarray(needed.any(CHANNEL, keepdims=True))
    elif layer["op"] not in (*ON_EACH_ELEMENT, "conv"):  # A convolution's residual is only added.
        return np.array(True)
    return _any_over_broadcast(needed, shape)


def needed_values(graph: Graph, values: Values) -> Values:
    """Returns the values that the integers must hold, which leaves out a quotient's infinities.

    A value in a branch that is not chosen becomes 0. The result of a quotient or a function that is
    only clipped is limited to the clip's bounds, since it may saturate beyond them.
    """
    result = dict(values)
    needed = {layer["name"]: np.array(True) for layer in graph.ends()[1]}
    consumers: dict[str, list[Layer]] = {}
    for layer in reversed(graph.layers):
        name = layer["name"]
        own = needed.get(name, np.array(True))
        if not own.all():
            result[name] = np.where(own, values[name], np.float32(0))
        readers = consumers.get(name, [])
        if _has_gaps(layer) and len(readers) == 1 and readers[0]["op"] == "clip":
            result[name] = result[name].clip(*graph.get(readers[0]["name"], "bounds"))
        for index, source in enumerate(layer.get("inputs", [])):
            consumers.setdefault(source, []).append(layer)
            of_input = _needed_of_input(layer, index, own, values)
            needed[source] = needed.get(source, np.array(False)) | of_input
    return result


def _has_gaps(layer: Layer) -> bool:
    return _how(layer) == "divide" or layer.get("function") in FUNCTIONS_WITH_GAPS


def with_ranges_for_zeros(graph: Graph, seen: Values) -> Values:
    """Gives each layer that was always zero a range that follows from those of its inputs.

    Such a layer is a condition that never held, or a branch that was never chosen.
    """
    seen = dict(seen)
    for layer in graph.layers:
        name = layer["name"]
        if seen[name].any() or not layer.get("inputs"):
            continue
        largest = max(np.abs(seen[source]).max() for source in layer["inputs"])
        if _how(layer) == "greater":
            largest = 1
        elif is_convolution(layer):
            gain = np.abs(graph.get(name, "weight")).sum((1, 2, 3)).max()
            largest = max(gain * largest, np.abs(graph.get(name, "bias")).max())
        seen[name] = np.array([0, largest], np.float32)
    return seen


def convolutions_that_keep_zeros(graph: Graph) -> set[str]:
    """Returns those without a bias that a comparison or a quotient depends on.

    Where all of their inputs are zero they must give exactly zero, so they must not gain a bias.
    """
    upstream: set[str] = set()
    found = set()
    for layer in reversed(graph.layers):
        name = layer["name"]
        if name in upstream or _how(layer) == "greater" or _has_gaps(layer):
            upstream.update(layer.get("inputs", []))
        if name in upstream and layer["op"] == "conv":
            largest_weight = np.abs(graph.get(name, "weight")).max()
            if np.abs(graph.get(name, "bias")).max() <= TINY_BIAS_SHARE * largest_weight:
                found.add(name)
    return found


def constant_part(graph: Graph, layer: Layer) -> str | None:
    """Names the tensor that holds a layer's values, if those are constant.

    A constant picture is a convolution whose weights are zero; see elementwise.filled_like.
    """
    if layer["op"] == "constant":
        return "value"
    is_filled = layer["op"] == "conv" and not graph.get(layer["name"], "weight").any()
    return "bias" if is_filled and len(layer["inputs"]) == 1 else None


def with_exact_ties(graph: Graph, formats: dict[str, Format]) -> dict[str, Format]:
    """Gives a threshold the format of what it is compared with, so that equal values stay equal."""
    formats = dict(formats)
    names = [name for layer in graph.layers for name in layer.get("inputs", [])]
    for layer in graph.layers:
        if _how(layer) != "greater":
            continue
        for threshold, other in (layer["inputs"], layer["inputs"][::-1]):
            part = constant_part(graph, graph.layer(threshold))
            if part is None or names.count(threshold) > 1:
                continue
            if np.abs(graph.get(threshold, part)).max() < formats[other][1] * LIMITS["i16"][1]:
                formats[threshold] = formats[other]
    return formats


def unchosen_branches(graph: Graph, seen: Values) -> list[str]:
    """Returns the gates whose condition never held in calibration."""
    gates = [layer for layer in graph.layers if _how(layer) == "gate"]
    return [gate["name"] for gate in gates if not seen[gate["inputs"][0]].any()]
