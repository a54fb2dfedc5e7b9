"""Fuses padding, constants, activations and residual sums into the layers beside them."""

from collections import Counter

import numpy as np

from pelnet import operators
from pelnet.graph import Graph
from pelnet.layers import Layer, has_residual, is_convolution

LARGEST_FUSED_PAD = 256  # This is the engine's limit on the pads of a window.


def is_affine(layer: Layer) -> bool:
    """Says whether a layer only scales and shifts each channel; see elementwise.affine."""
    return (
        layer["op"] == "conv"
        and layer["kernel"] == [1, 1]
        and layer.get("stride", [1, 1]) == [1, 1]
        and layer["pads"] == [0] * 4
        and layer.get("groups") == layer["channels"]
        and "activation" not in layer
    )


def allows_edge_padding(layer: Layer, pads: np.ndarray) -> bool:
    """The weights format asks that the kernel exceed the pads and span the stride."""
    extent = (np.array(layer["kernel"]) - 1) * layer.get("dilation", 1) + 1
    return bool((pads < np.tile(extent, 2)).all() and (extent >= layer.get("stride", 1)).all())


class Fusion:
    """One pass over a graph, which it changes. A "host" is the layer that absorbs a later one."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.by_name = {layer["name"]: layer for layer in graph.layers}
        self.consumer_count = Counter(
            name for layer in graph.layers for name in layer.get("inputs", [])
        )

    def run(self) -> None:
        host_of: dict[str, str] = {}
        kept: dict[str, Layer] = {}  # It keeps the order in which its entries were made.
        for layer in self.graph.layers:
            if "inputs" in layer:
                layer["inputs"] = [host_of.get(name, name) for name in layer["inputs"]]
            self.absorb_padding(layer)
            host = self.fuse_affine(layer) or self.fuse_activation(layer) or self.fuse_sum(layer)
            if host is None:
                kept[layer["name"]] = layer
                continue
            host_of[layer["name"]] = host["name"]
            self.consumer_count[host["name"]] = self.consumer_count[layer["name"]]
            # The host moves to this layer's place, since its residual may come from a later layer.
            kept[host["name"]] = kept.pop(host["name"])
        self.graph.layers = list(kept.values())
        self.graph.prune()

    def as_host(self, name: str) -> Layer | None:
        """Returns a layer if it has only one consumer, and room for an activation."""
        layer = self.by_name[name]
        if layer["op"] == "input" or not operators.named(layer["op"]).takes_activation:
            return None
        return layer if self.consumer_count[name] == 1 and "activation" not in layer else None

    def absorb_padding(self, layer: Layer) -> None:
        """Lets a layer with a window pad its own input, in place of the `frame` before it."""
        if layer["op"] not in ("conv", "average_pool", "max_pool") or any(layer.get("pads", [])):
            return
        frame = self.by_name[layer["inputs"][0]]
        if frame["op"] != "frame":
            return
        pads_are_formulas = isinstance(frame["pads"], str)
        if pads_are_formulas or f"{frame['name']}.value" in self.graph.tensors:
            return
        pads = np.array(frame["pads"])
        if pads.min() < 0 or pads.max() > LARGEST_FUSED_PAD:
            return
        if frame["pad_mode"] == "constant":
            pad_mode = "zero"
        elif frame["pad_mode"] == "edge" and allows_edge_padding(layer, pads):
            pad_mode = "edge"
        else:
            return

        source = frame["inputs"][0]
        layer |= {"pads": frame["pads"], "pad_mode": pad_mode}
        layer["inputs"][0] = source
        self.consumer_count[frame["name"]] -= 1
        if self.consumer_count[frame["name"]] > 0:
            self.consumer_count[source] += 1  # The frame stays, so the source gains a consumer.

    # Each of these three returns the host if it has fused the layer.

    def fuse_affine(self, layer: Layer) -> Layer | None:
        if not is_affine(layer):
            return None
        host = self.as_host(layer["inputs"][0])
        if host is None or not is_convolution(host) or has_residual(host):
            return None
        if host["channels"] != layer["channels"]:
            return None
        graph = self.graph
        name = host["name"]
        factor = graph.get(layer["name"], "weight")
        offset = graph.get(layer["name"], "bias")
        graph.set(name, "weight", graph.get(name, "weight") * factor)
        graph.set(name, "bias", graph.get(name, "bias") * factor.ravel() + offset)
        return host

    def fuse_activation(self, layer: Layer) -> Layer | None:
        if layer["op"] != "identity" or "activation" not in layer:
            return None
        host = self.as_host(layer["inputs"][0])
        if host is None:
            return None
        host["activation"] = layer["activation"]
        if layer["activation"] != "relu":
            self.graph.set(host["name"], "slope", self.graph.get(layer["name"], "slope"))
        return host

    def fuse_sum(self, layer: Layer) -> Layer | None:
        """Makes one term of a sum the residual of the convolution that gives the other."""
        if layer["op"] != "add":
            return None
        for term, other_term in (layer["inputs"], layer["inputs"][::-1]):
            host = self.as_host(term)
            if host is not None and host["op"] == "conv" and not has_residual(host):
                host["inputs"].append(other_term)
                return host
        return None


def fused(graph: Graph) -> Graph:
    graph = graph.copy()
    Fusion(graph).run()
    return graph
