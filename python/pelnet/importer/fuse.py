"""Folds layers into the convolutions beside them."""

from collections import Counter

import numpy as np

from pelnet import operators
from pelnet.graph import Graph
from pelnet.operators.base import Layer

LARGEST_WINDOW_PAD = 256


def is_affine(layer: Layer) -> bool:
    return (
        layer["op"] == "conv"
        and (layer["kernel"], layer.get("stride", [1, 1]), layer["pads"])
        == ([1, 1], [1, 1], [0] * 4)
        and layer.get("groups") == layer["channels"]
        and "activation" not in layer
    )


class Fusion:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.named = graph, {layer["name"]: layer for layer in graph.layers}
        self.readers = Counter(name for layer in graph.layers for name in layer.get("inputs", []))
        self.replaced: dict[str, str] = {}

    def run(self) -> None:
        graph = self.graph
        kept: dict[str, Layer] = {}
        for layer in graph.layers:
            if "inputs" in layer:
                layer["inputs"] = [self.replaced.get(name, name) for name in layer["inputs"]]
            self.take_padding(layer)
            host = (
                self.into_convolution(layer)
                or self.into_activation(layer)
                or self.into_residual(layer)
            )
            if host:
                self.replaced[layer["name"]] = host["name"]
                self.readers[host["name"]] = self.readers[layer["name"]]
                del kept[host["name"]]  # it moves here, since it may now need a later layer
            kept[(host or layer)["name"]] = host or layer
        graph.layers = list(kept.values())
        graph.prune()

    def open_layer(self, name: str) -> Layer | None:
        """If nothing else reads it, and more can be fused into it."""
        layer = self.named[name]
        takes = layer["op"] != "input" and operators.named(layer["op"]).takes_activation
        return layer if takes and self.readers[name] == 1 and "activation" not in layer else None

    def take_padding(self, layer: Layer) -> None:
        if layer["op"] not in ("conv", "average_pool", "max_pool") or any(layer.get("pads", [])):
            return
        frame = self.named[layer["inputs"][0]]
        if (
            frame["op"] != "frame"
            or isinstance(frame["pads"], str)
            or f"{frame['name']}.value" in self.graph.tensors
        ):
            return
        pads, mode = np.array(frame["pads"]), frame["pad_mode"]
        extent = (np.array(layer["kernel"]) - 1) * layer.get("dilation", 1) + 1
        edge = (
            mode == "edge"
            and (pads < np.tile(extent, 2)).all()
            and (extent >= layer.get("stride", 1)).all()
        )
        if (mode == "constant" or edge) and 0 <= pads.min() <= pads.max() <= LARGEST_WINDOW_PAD:
            layer |= {"pads": frame["pads"], "pad_mode": "edge" if edge else "zero"}
            layer["inputs"][0] = frame["inputs"][0]
            self.readers[frame["name"]] -= 1
            self.readers[frame["inputs"][0]] += self.readers[frame["name"]] > 0

    def into_convolution(self, layer: Layer) -> Layer | None:
        host = self.open_layer(layer["inputs"][0]) if is_affine(layer) else None
        if (
            not host
            or not host["op"].startswith("conv")
            or host["inputs"][1:]
            or host["channels"] != layer["channels"]
        ):
            return None
        graph, name = self.graph, host["name"]
        factor, offset = (graph.get(layer["name"], part) for part in ("weight", "bias"))
        graph.set(name, "weight", graph.get(name, "weight") * factor)
        graph.set(name, "bias", graph.get(name, "bias") * factor.ravel() + offset)
        return host

    def into_activation(self, layer: Layer) -> Layer | None:
        host = (
            self.open_layer(layer["inputs"][0])
            if layer["op"] == "identity" and "activation" in layer
            else None
        )
        if host:
            host["activation"] = layer["activation"]
            if layer["activation"] != "relu":
                self.graph.set(host["name"], "slope", self.graph.get(layer["name"], "slope"))
        return host

    def into_residual(self, layer: Layer) -> Layer | None:
        for own, skip in (layer["inputs"], layer["inputs"][::-1]) if layer["op"] == "add" else ():
            host = self.open_layer(own)
            if host and host["op"] == "conv" and len(host["inputs"]) == 1:
                host["inputs"].append(skip)
                return host
        return None


def fused(graph: Graph) -> Graph:
    graph = graph.copy()
    Fusion(graph).run()
    return graph
