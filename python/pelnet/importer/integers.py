"""Chooses an imported network's integers: as many layers in 8 bits as its quality allows."""

import copy
import sys
from collections.abc import Collection, Iterator

import numpy as np

from pelnet import quantise
from pelnet._native import core
from pelnet.graph import Graph
from pelnet.importer import running, split_sums
from pelnet.importer.demands import Demands, Kind
from pelnet.importer.equalise import equalised
from pelnet.importer.errors import Unsupported
from pelnet.importer.quality import Quality
from pelnet.layers import Layer, has_residual, is_convolution, is_round, owner_of
from pelnet.requantise import LIMITS
from pelnet.rounding import LARGEST_FAN_IN, Rounding

# Calibration keeps about so many values of each layer in all, but at least so many of each sample.
KEPT_VALUES = 200_000
LEAST_VALUES_A_SAMPLE = 1000
TRIAL_SAMPLES = 4  # Each layer's share of the error is measured on about so many samples.
SNR_OF_16_BITS = 80.0  # This is, in dB, about what quantisation leaves of an input.
SPLIT_TRIALS = 3  # A plan for splitting sums rests on an estimate, so it may need correcting.
SPLIT_MARGIN = 1.0  # Each plan aims so many dB beyond what is wanted.
LEAST_SPLIT_GAIN = (
    2.0  # More parts that gain fewer dB than this, and still fall short, are dropped.
)
NOTABLE_SHORTFALL = 2.0  # A picture that stays so many dB below what is wanted gets a warning.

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
        self.graph = equalised(graph, quality.samples)
        self.graph.roundings = roundings_for(self.graph)
        values_a_sample = max(KEPT_VALUES // len(quality.samples), LEAST_VALUES_A_SAMPLE)
        self.sizes: dict[str, int] = {}  # This is each layer's number of values, for one sample.
        self.seen = quantise.gather(self._observe_samples(), values_a_sample)
        for layer in self.graph.layers:
            name = layer["name"]
            if not np.isfinite(self.seen[name]).all():
                raise Unsupported(
                    f"layer '{name}' is not finite on these inputs, so integers cannot hold it"
                )
            if layer["op"] == "input" and not self.seen[name].any():
                # Zeros say nothing of the input's range, so it is taken to reach 1.
                self.seen[name] = np.ones(1, np.float32)

        self.partial_sums: list[str] = []  # `with_split_sums` adds these layers.
        self._choose_formats()

    def _choose_formats(self) -> None:
        self.same_type = quantise.groups_of_one_type(self.graph)
        self.formats_in_16_bits = quantise.formats_for(self.graph, self.seen, set(self.seen))
        self.formats_in_8_bits = self.formats_in_16_bits  # `with_most_8_bits` fills these in.

    def _observe_samples(self) -> Iterator[dict[str, np.ndarray]]:
        """Yields all layers' values for each sample, and shows them to the roundings on the way."""
        for values in running.layer_values(self.graph, self.quality.samples):
            for rounding in self.graph.roundings.values():
                rounding.observe(values[rounding.layer["inputs"][0]])
            self.sizes = {name: value.size for name, value in values.items()}
            yield values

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
        return graph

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
        self.formats_in_8_bits = quantise.formats_for(self.graph, self.seen, always_wide)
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


def describe_worst_layer(float_graph: Graph, graph: Graph, quality: Quality) -> str:
    """Names the layer of an integer graph whose SNR falls furthest below that of its inputs."""
    samples = quality.samples[:: trial_stride(quality)]
    signal = {layer["name"]: 0.0 for layer in graph.layers}
    error = dict(signal)
    float_runs = running.layer_values(float_graph, samples)
    integer_runs = running.layer_values(graph, samples)
    for exact_values, values in zip(float_runs, integer_runs, strict=True):
        for name, exact in exact_values.items():
            signal[name] += float(exact.var()) or running.power(exact)
            error[name] += running.power(values[name] - exact)
    snr = {name: running.decibels(signal[name], error[name]) for name in signal}

    def snr_of_inputs(layer: Layer) -> float:
        inputs = [name for name in layer.get("inputs", []) if signal[name]]
        return min([SNR_OF_16_BITS, *(snr[name] for name in inputs)])

    worst = max(
        (layer for layer in graph.layers if signal[layer["name"]]),
        key=lambda layer: snr_of_inputs(layer) - snr[layer["name"]],
        default=graph.layers[0],
    )
    largest = graph.step_of(worst["name"]) * quantise.FULL_SCALE
    return (
        f"The error arises at layer '{worst['name']}' ({worst['op']}), where the ratio falls from "
        f"{snr_of_inputs(worst):.0f} to {snr[worst['name']]:.0f} dB; its values reach {largest:.3g}"
    )


def split_as_needed(calibration: Calibration, wanted: np.ndarray) -> tuple[Calibration, np.ndarray]:
    """Splits sums until each output has the wanted quality in 16 bits, or that no longer helps.

    Returns the calibration of the resulting graph, and the quality of its outputs.
    """
    quality = calibration.quality
    unsplit = calibration.with_8_bits_in([])
    best = calibration
    best_quality = quality.decibels(unsplit)
    best_shortfall = float((wanted - best_quality).max())
    gain = 0.0
    parts: split_sums.Parts = {}
    shortfall = best_shortfall
    for _ in range(SPLIT_TRIALS):
        if not shortfall > 0:  # A NaN ends the search too.
            break
        gain += shortfall + SPLIT_MARGIN
        more_parts = split_sums.parts_for(unsplit, calibration.sizes, gain)
        if more_parts == parts:
            break
        parts = more_parts
        trial = calibration.with_split_sums(parts)
        reached = quality.decibels(trial.with_8_bits_in([]))
        shortfall = float((wanted - reached).max())
        if shortfall <= 0 or shortfall <= best_shortfall - LEAST_SPLIT_GAIN:
            best = trial
            best_quality = reached
            best_shortfall = shortfall
    return best, best_quality


def warn_of_coarse_pictures(graph: Graph, demands: Demands, reached: np.ndarray) -> None:
    _, outputs = graph.ends()
    is_coarse = reached < demands.wanted - NOTABLE_SHORTFALL
    for index in np.flatnonzero(is_coarse):
        if demands.kinds[index] == Kind.PICTURE:
            name = outputs[index]["name"]
            message = f"output '{name}' is a picture, and has only {reached[index]:.1f} dB"
            print(f"warning: {message}", file=sys.stderr)


def quantised(
    graph: Graph, quality: Quality, allow_8_bits: bool, demands: Demands
) -> tuple[Graph, list[str]]:
    """Returns the graph with integer formats, and notes on them for the user."""
    calibration = Calibration(graph, quality)
    try:
        calibration, reached = split_as_needed(calibration, demands.wanted)
        graph = calibration.with_8_bits_in([])
        if allow_8_bits and all(reached >= demands.least):
            graph = calibration.with_most_8_bits(demands.least)
            reached = quality.decibels(graph)
    except core.Error as error:
        raise Unsupported(f"{error} in integers; try --type float") from error
    worst = int(np.argmin(reached - demands.least))
    if not reached[worst] >= demands.least[worst]:  # This refuses a NaN too.
        cause = describe_worst_layer(calibration.graph, graph, quality)
        of_what = " of a picture" if demands.kinds[worst] == Kind.PICTURE else ""
        raise Unsupported(
            f"even in 16 bits the quality is {reached[worst]:.1f} dB, below the "
            f"{demands.least[worst]:g} required{of_what}, so nothing was written. {cause}. "
            "Try more typical --pictures and the right --scale, --type float, or a lower --quality"
        )

    warn_of_coarse_pictures(graph, demands, reached)
    notes = [f"quality, beside what the network changes: {reached.min():.1f} dB"]
    if any(map(is_round, graph.layers)):
        notes.append("that leaves out Round, where a value near a half may go the other way")
    if calibration.partial_sums:
        notes.append(
            f"for precision, wide layers are split into {len(calibration.partial_sums)} parts"
        )
    if allow_8_bits:
        narrow = {name for name in graph.formats if graph.type_of(name) == "u8"}
        all_weights = max(calibration.weights_that_read(graph.formats), 1)
        share = calibration.weights_that_read(narrow) / all_weights
        notes.append(f"{share:.0%} of the weights work on 8 bits")
    inputs, _ = graph.ends()
    for layer in inputs:
        limit = graph.step_of(layer["name"]) * LIMITS["i16"][1]
        notes.append(f"input '{layer['name']}' saturates outside {-limit:.4g}..{limit:.4g}")
    return graph, notes
