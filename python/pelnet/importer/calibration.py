"""Measures a float graph's ranges, and gives it formats of 16 and of 8 bits."""

import copy
from collections.abc import Collection, Iterator

import numpy as np

from pelnet import quantise
from pelnet.graph import Graph
from pelnet.importer import conditions, running, split_sums
from pelnet.importer.equalise import equalised
from pelnet.importer.errors import Unsupported
from pelnet.importer.quality import Quality
from pelnet.importer.source import Feeds
from pelnet.importer.stated_formats import StatedFormats, stated_ranges
from pelnet.layers import has_residual, is_convolution, owner_of
from pelnet.rounding import LARGEST_FAN_IN, Rounding

# Calibration keeps about so many values of each layer in all, but at least so many of each sample.
KEPT_VALUES = 200_000
LEAST_VALUES_A_SAMPLE = 1000
TRIAL_SAMPLES = 4  # Each layer's share of the error is measured on about so many samples.

Group = frozenset[str]
"""Layers that must all have the same type."""


def trial_stride(quality: Quality) -> int:
    return max(len(quality.samples) // TRIAL_SAMPLES, 1)


def roundings_for(graph: Graph) -> dict[str, Rounding]:
    """Returns a Rounding for each convolution that can gain from one, and is small enough."""
    roundings = {}
    for layer in graph.layers:
        if layer["op"] == "conv":
            fan_in = graph.get(layer["name"], "weight")[0].size
            if 1 < fan_in <= LARGEST_FAN_IN:
                roundings[layer["name"]] = Rounding(layer, fan_in)
    return roundings


class Calibration:
    """An equalised graph, and what its layers' values are on the user's samples."""

    def __init__(self, graph: Graph, quality: Quality) -> None:
        self.quality = quality
        self.stated = StatedFormats(graph)
        self.graph = equalised(self.stated.graph, quality.samples)
        self.stated.find_weight_levels(self.graph)
        self.graph.roundings = roundings_for(self.graph)
        values_a_sample = max(KEPT_VALUES // len(quality.samples), LEAST_VALUES_A_SAMPLE)
        self.sizes: dict[str, int] = {}  # This is each layer's number of values, for one sample.
        self.seen = quantise.gather(self._observe_samples(), values_a_sample)
        for name in conditions.convolutions_that_keep_zeros(self.graph):
            if name in self.graph.roundings:
                self.graph.roundings[name].keep_bias()
        self.stated_ranges = stated_ranges(self.graph)
        self.seen |= self.stated_ranges
        for layer in self.graph.layers:
            name = layer["name"]
            if not np.isfinite(self.seen[name]).all():
                raise Unsupported(
                    f"layer '{name}' is not finite on these inputs, so integers cannot hold it. "
                    "Guard a division with Where or with an epsilon, or take --type float"
                )
            if layer["op"] == "input" and not self.seen[name].any():
                # Zeros say nothing of the input's range, so it is taken to reach 1.
                self.seen[name] = np.ones(1, np.float32)

        self.partial_sums: list[str] = []  # `with_split_sums` adds these layers.
        self._choose_formats()

    def _choose_formats(self) -> None:
        self.same_type = quantise.groups_of_one_type(self.graph)
        seen = conditions.with_ranges_for_zeros(self.graph, self.seen)
        formats = quantise.formats_for(self.graph, seen, set(seen))
        formats = self.stated.in_16_bits(self.graph, formats)
        self.formats_in_16_bits = conditions.with_exact_ties(self.graph, formats)
        self.formats_in_8_bits = self.formats_in_16_bits  # `with_most_8_bits` fills these in.

    def _needed_values(self, samples: list[Feeds]) -> Iterator[dict[str, np.ndarray]]:
        for values in running.layer_values(self.graph, samples):
            yield conditions.needed_values(self.graph, values)

    def _observe_samples(self) -> Iterator[dict[str, np.ndarray]]:
        """Yields all layers' values for each sample, and shows them to the roundings on the way."""
        for values in self._needed_values(self.quality.samples):
            for rounding in self.graph.roundings.values():
                rounding.observe(values[rounding.layer["inputs"][0]])
            self.sizes = {name: value.size for name, value in values.items()}
            yield values

    def widened(self, samples: list[Feeds]) -> "Calibration":
        """Returns a calibration whose ranges also hold what is finite on these samples."""
        other = copy.copy(self)
        other.seen = dict(self.seen)
        for values in self._needed_values(samples):
            for name in values.keys() - self.stated_ranges.keys():
                finite = values[name][np.isfinite(values[name])]
                extremes = [finite.min(initial=0), finite.max(initial=0)]
                other.seen[name] = np.append(other.seen[name], extremes)
        other._choose_formats()
        return other

    def with_split_sums(self, parts: split_sums.Parts) -> "Calibration":
        other = copy.copy(self)
        other.graph = split_sums.split(self.graph, parts)
        other.seen = dict(self.seen)
        other.partial_sums = []
        for layer in other.graph.layers:
            if layer["op"] == "select":
                other.seen.setdefault(layer["name"], other.seen[layer["inputs"][0]])
            elif layer["name"] not in self.seen:
                other.partial_sums.append(layer["name"])
        peaks = split_sums.largest_magnitudes(other.graph, self.quality.samples, other.partial_sums)
        other.seen.update(zip(other.partial_sums, peaks[:, None], strict=True))
        other._choose_formats()
        return other

    def with_8_bits_in(self, groups: list[Group]) -> Graph:
        """Returns the graph with formats: 8 bits in these groups where it can, and else 16."""
        narrow = set().union(*groups)
        # The accumulator of a convolution on 8-bit input is too coarse to take a 16-bit residual.
        # Such an input goes back to 16 bits, which may in turn affect another convolution.
        inputs_and_residuals = [
            layer["inputs"]
            for layer in self.graph.layers
            if layer["op"] == "conv" and has_residual(layer)
        ]
        while True:
            conflicts = [
                source
                for source, residual in inputs_and_residuals
                if source in narrow and residual not in narrow
            ]
            if not conflicts:
                break
            narrow -= self.same_type[conflicts[0]]

        graph = self.graph.copy()
        graph.formats = self.formats_in_16_bits | {n: self.formats_in_8_bits[n] for n in narrow}
        return self.stated.lowered(graph)

    def weights_that_read(self, names: Collection[str]) -> int:
        """Counts the weights on these layers' samples, as a rough measure of the time they take."""
        return sum(
            self.graph.get(layer["name"], "weight").size
            for layer in self.graph.layers
            if is_convolution(layer) and layer["inputs"][0] in names
        )

    def with_most_8_bits(self, least_quality: np.ndarray) -> Graph:
        """Returns the graph with as many groups in 8 bits as each output's least quality allows."""
        # A layer's constant value is stored in 16 bits.
        with_values = {owner_of(key) for key in self.graph.tensors if key.endswith(".value")}
        always_wide = quantise.needing_16_bits(self.graph) | with_values | set(self.partial_sums)
        seen = conditions.with_ranges_for_zeros(self.graph, self.seen)
        formats = quantise.formats_for(self.graph, seen, always_wide)
        self.formats_in_8_bits = self.stated.in_8_bits(self.graph, formats)
        narrow = [name for name, (kind, _, _) in self.formats_in_8_bits.items() if kind == "u8"]
        groups = list(dict.fromkeys(frozenset(self.same_type[name]) for name in narrow))

        graph = self.with_8_bits_in(groups)
        if all(self.quality.decibels(graph) >= least_quality):
            return graph

        # Order the groups by the error that each adds alone, for each weight that it speeds up.
        stride = trial_stride(self.quality)
        base_error = self.quality.relative_error(self.with_8_bits_in([]), stride)

        def error_a_weight(group: Group) -> float:
            error = self.quality.relative_error(self.with_8_bits_in([group]), stride)
            return (error - base_error) / (self.weights_that_read(group) + 1)

        groups.sort(key=error_a_weight)

        # Bisect. With the first `enough` groups the quality holds, and with `too_many` it does not.
        enough = 0
        too_many = len(groups)
        while too_many - enough > 1:
            middle = (enough + too_many) // 2
            if all(self.quality.decibels(self.with_8_bits_in(groups[:middle])) >= least_quality):
                enough = middle
            else:
                too_many = middle
        return self.with_8_bits_in(groups[:enough])
