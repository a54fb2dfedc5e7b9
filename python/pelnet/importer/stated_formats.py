"""Keeps, in an integer model, the scales that an already quantised file states.

The layer before a quantiser writes bytes in the quantiser's own format, which rounds and limits
them just as the file does. A convolution can read those bytes only with weights within ±64, and a
sum only if their zero points agree. So a "copy", which is an `identity` layer, first widens them to
16 bits. Where a copy gets 8 bits after all, it is left out:

    in the file          conv -> QuantizeLinear -> DequantizeLinear -> conv
    in calibration       conv -> clip -> copy -> conv
    in 16 bits           conv (u8) -> copy (i16) -> conv
    in 8 bits            conv (u8) -> conv
"""

from collections import Counter

import numpy as np

from pelnet import operators, quantise
from pelnet.graph import BYTE_WEIGHT_LIMIT, Graph
from pelnet.importer.quantisers import HIGHEST_BYTE
from pelnet.layers import Format, Layer, has_residual, is_convolution

WIDENING = 128  # A copy in 16 bits holds each level as so many steps, which fills its range.
MOST_WEIGHT_LEVELS = 255  # An 8-bit weight lies at most so many levels from its zero point.
LARGEST_SIGNED_BYTE = 127
LEVEL_TOLERANCE = 1e-3  # A weight that is so near a whole number of levels is taken to be one.
SIEVE_LENGTH = 16  # Most numbers of levels can be ruled out on so few of a channel's weights.

Range = np.ndarray
"""The lowest and the highest real value."""


def _consumers(graph: Graph) -> dict[str, list[Layer]]:
    consumers: dict[str, list[Layer]] = {layer["name"]: [] for layer in graph.layers}
    for layer in graph.layers:
        for name in layer.get("inputs", []):
            consumers[name].append(layer)
    return consumers


def stated_ranges(graph: Graph) -> dict[str, Range]:
    """Returns the range that a layer must hold, for the layers where the quantisers settle that."""
    consumers = _consumers(graph)
    ranges: dict[str, Range] = {}
    for layer in graph.layers:
        name = layer["name"]
        inputs = layer.get("inputs", [])
        readers = [consumer["name"] for consumer in consumers[name]]
        moves = bool(inputs) and (operators.named(layer["op"]).moves or _is_copy(layer))
        if name in graph.stated_formats:
            parts = [graph.get(name, "bounds")]
        elif moves and all(source in ranges for source in inputs):
            parts = [ranges[source] for source in inputs]
        elif readers and all(reader in graph.stated_formats for reader in readers):
            parts = [graph.get(reader, "bounds") for reader in readers]
        else:
            continue
        if f"{name}.value" in graph.tensors:
            parts.append(graph.get(name, "value"))
        values = np.concatenate(parts)
        ranges[name] = np.array([values.min(), values.max()])
    return ranges


def first_layer_without_scale(graph: Graph) -> str | None:
    """Names a layer that needs typical inputs to calibrate on, if there is one."""
    ranges = stated_ranges(graph)
    names = (layer["name"] for layer in graph.layers if layer["op"] != "constant")
    return next((name for name in names if name not in ranges), None)


def _is_copy(layer: Layer) -> bool:
    return layer["op"] == "identity" and "activation" not in layer


def weight_levels(weight: np.ndarray) -> np.ndarray | None:
    """Returns how many levels each output channel's largest weight has, if all weights are levels.

    This looks at the weights and not at the file's scales, so it holds after any fusion too.
    """
    candidates = np.arange(1, MOST_WEIGHT_LEVELS + 1)

    def are_whole(shares: np.ndarray, counts: np.ndarray) -> np.ndarray:
        levels = np.multiply.outer(counts, shares)
        return np.asarray((np.abs(levels - np.rint(levels)) < LEVEL_TOLERANCE).all(1))

    result = []
    for channel in weight.reshape(len(weight), -1).astype(np.float64):
        shares = channel / (np.abs(channel).max() or 1)
        likely = candidates[are_whole(shares[:SIEVE_LENGTH], candidates)]
        fitting = likely[are_whole(shares, likely)]
        if not fitting.size:
            return None
        result.append(fitting[0])
    return np.array(result)


class StatedFormats:
    """`graph` is the given one with its copies, and is the one to calibrate."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph.copy()
        self.copies: dict[str, Format] = {}
        """The format of the bytes that each copy widens."""
        self.weight_levels: dict[str, np.ndarray] = {}
        consumers = _consumers(self.graph)
        layers = []
        for layer in self.graph.layers:
            layers.append(layer)
            if self._writes_bytes(layer):
                layers += self._add_copies(layer, consumers[layer["name"]])
        self.graph.layers = layers

    def _writes_bytes(self, layer: Layer) -> bool:
        """A whole tensor cannot have 8 bits, so there a quantiser only limits."""
        stated = self.graph.stated_formats.get(layer["name"])
        return stated is not None and stated[0] == "u8" and "whole" not in layer

    def _add_copies(self, clip: Layer, consumers: list[Layer]) -> list[Layer]:
        """Convolutions get a copy to themselves, so that a sum does not hold them to 16 bits."""
        name = clip["name"]
        copies = {}
        for consumer in consumers:
            for index, source in enumerate(consumer["inputs"]):
                if source != name:
                    continue
                is_convolved = is_convolution(consumer) and index == 0
                copy = f"{name}#convolved" if is_convolved else f"{name}#wide"
                copies[copy] = clip | {"name": copy, "op": "identity", "inputs": [name]}
                self.copies[copy] = self.graph.stated_formats[name]
                consumer["inputs"][index] = copy
        return list(copies.values())

    def find_weight_levels(self, graph: Graph) -> None:
        """Looks at each convolution that reads a copy, in the graph as it will be exported."""
        groups = quantise.groups_of_one_format(graph)
        for layer in filter(is_convolution, graph.layers):
            if has_residual(layer) or groups[layer["inputs"][0]].isdisjoint(self.copies):
                continue
            weight = graph.get(layer["name"], "weight")
            # A channel's only weight is exact in any step, and can make up for its multiplier.
            levels = weight_levels(weight) if weight[0].size > 1 else None
            if levels is not None:
                self.weight_levels[layer["name"]] = levels

    def _groups_with_copies(
        self, graph: Graph, groups: dict[str, set[str]]
    ) -> list[tuple[set[str], set[Format], bool]]:
        """Returns each such group, its copies' formats, and whether it holds only their samples."""
        moving = {
            layer["name"]
            for layer in graph.layers
            if layer["op"] not in ("input", "constant") and operators.named(layer["op"]).moves
        }
        moving -= {name for name in moving if f"{name}.value" in graph.tensors}
        found = []
        for group in {frozenset(groups[name]) for name in self.copies}:
            formats = {self.copies[name] for name in group if name in self.copies}
            found.append((set(group), formats, group <= moving | self.copies.keys()))
        return found

    def in_16_bits(self, graph: Graph, formats: dict[str, Format]) -> dict[str, Format]:
        """Returns these formats, with steps at which the copies are exact where they can be."""
        formats = dict(formats)
        _, outputs = graph.ends()
        groups = quantise.groups_of_one_format(graph)
        for group, stated, only_copies in self._groups_with_copies(graph, groups):
            if only_copies and not any(layer["name"] in group for layer in outputs):
                coarsest = max(step for _, step, _ in stated)
                formats |= dict.fromkeys(group, ("i16", coarsest / WIDENING, 0))
        return formats

    def in_8_bits(self, graph: Graph, formats: dict[str, Format]) -> dict[str, Format]:
        """Returns these formats, in which a copy has 8 bits only in the format of its input."""
        formats = dict(formats)
        groups = quantise.groups_of_one_type(graph)
        for group, stated, only_copies in self._groups_with_copies(graph, groups):
            may_have_8_bits = all(formats[name][0] == "u8" for name in group)
            if may_have_8_bits and only_copies and len(stated) == 1:
                formats |= dict.fromkeys(group, stated.pop())
            else:
                formats = {name: own for name, own in formats.items() if name not in group}
        return formats

    def lowered(self, graph: Graph) -> Graph:
        """Changes a graph with formats so that its bytes do what its quantisers' clips did."""
        if not self.copies:
            return graph
        consumer_count = Counter(name for layer in graph.layers for name in layer.get("inputs", []))
        kept: dict[str, Layer] = {}
        replaced: dict[str, str] = {}
        first_copies: dict[tuple[str, Format], str] = {}
        for layer in graph.layers:
            name = layer["name"]
            sources = layer.get("inputs", [])
            if sources:
                layer["inputs"] = [replaced.get(source, source) for source in sources]
            kept[name] = layer
            if self._writes_bytes(layer):
                is_free = consumer_count[sources[0]] == 1 and sources[0] not in self.copies
                host = kept[sources[0]] if is_free else None
                replaced[name] = self._write_bytes(graph, layer, host, kept)
            elif name in self.copies:
                (source_name,) = layer["inputs"]
                first_copies[source_name, graph.formats[source_name]] = source_name
                replaced[name] = first_copies.setdefault((source_name, graph.formats[name]), name)
        graph.layers = list(kept.values())
        graph.prune()
        self._keep_weights(graph)
        return graph

    def _write_bytes(
        self, graph: Graph, clip: Layer, host: Layer | None, kept: dict[str, Layer]
    ) -> str:
        """Returns the layer that holds a quantiser's levels: the `host` before it, or a new one."""
        name = clip["name"]
        stated = graph.stated_formats[name]
        low, high = graph.get(name, "bounds")
        saturation_suffices = round((high - low) / stated[1]) == HIGHEST_BYTE
        can_host = host and host["op"] != "input" and operators.named(host["op"]).takes_activation
        if host and can_host and saturation_suffices:
            writer = host
        else:
            inputs = clip["inputs"] if saturation_suffices else [name]
            writer = clip | {"name": f"{name}#bytes", "op": "identity", "inputs": inputs}
            kept[writer["name"]] = writer
        graph.formats[writer["name"]] = stated
        return str(writer["name"])

    def _keep_weights(self, graph: Graph) -> None:
        """Gives each convolution whose levels the engine can hold the steps of those levels."""
        graph.stated_weight_steps = {}
        for layer in filter(is_convolution, graph.layers):
            name = layer["name"]
            if name not in self.weight_levels:
                continue
            levels = self.weight_levels[name]
            reads_bytes = graph.type_of(layer["inputs"][0]) == "u8"
            limit = BYTE_WEIGHT_LIMIT if reads_bytes else LARGEST_SIGNED_BYTE
            if reads_bytes and levels.max() > limit:
                continue
            # A whole multiple of the levels is just as exact, and gives the bias a finer step.
            largest = np.abs(graph.get(name, "weight")).max((1, 2, 3)).astype(np.float64)
            steps = largest / (levels * np.maximum(limit // levels, 1))
            if steps.any():
                graph.stated_weight_steps[name] = np.where(steps > 0, steps, steps.max())
        graph.roundings = {
            name: rounding
            for name, rounding in graph.roundings.items()
            if name not in graph.stated_weight_steps
        }
