"""Chooses an imported network's integers: as many layers in 8 bits as its quality allows."""

import numpy as np

from pelnet import quantise
from pelnet._native import core
from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.equalise import equalised
from pelnet.importer.errors import Unsupported
from pelnet.importer.quality import Quality
from pelnet.requantise import LIMITS
from pelnet.rounding import LARGEST_FAN_IN, Rounding

KEPT_SAMPLES = 200_000  # of each layer, in all
TRIAL_SAMPLES = 4  # on which each layer's share of the error is measured


class Calibration:
    def __init__(self, graph: Graph, quality: Quality) -> None:
        self.quality, samples = quality, quality.samples
        self.graph = equalised(graph, samples)
        each = max(KEPT_SAMPLES // len(samples), 1000)
        fans = {
            a["name"]: self.graph.get(a["name"], "weight")[0].size
            for a in self.graph.layers
            if a["op"] == "conv"
        }
        self.graph.roundings = {
            n: Rounding(self.graph.layer(n), fan)
            for n, fan in fans.items()
            if 1 < fan <= LARGEST_FAN_IN
        }
        self.seen = quantise.gather(
            map(self.observed, running.every_layer(self.graph, samples)), each
        )
        for layer in self.graph.layers:
            name = layer["name"]
            if not np.isfinite(self.seen[name]).all():
                raise Unsupported(
                    f"layer '{name}' is not finite on these inputs, so integers cannot hold it"
                )
            if layer["op"] == "input" and not self.seen[name].any():
                self.seen[name] = np.ones(1, np.float32)  # nothing is known of its range
        self.always_wide = quantise.needing_16_bits(self.graph)
        self.always_wide |= {
            key.rpartition(".")[0] for key in self.graph.tensors if key.endswith(".value")
        }
        self.same_type = quantise.groups_of_one_type(self.graph)
        self.wide_formats = quantise.formats_for(self.graph, self.seen, set(self.seen))
        self.byte_formats = self.wide_formats

    def observed(self, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        for rounding in self.graph.roundings.values():
            rounding.observe(values[rounding.layer["inputs"][0]])
        return values

    def allow_bytes(self) -> list[frozenset[str]]:
        """Gives the groups of layers that may be 8-bit."""
        self.byte_formats = quantise.formats_for(self.graph, self.seen, self.always_wide)
        groups = (self.same_type[name] for name, own in self.byte_formats.items() if own[0] == "u8")
        return list(dict.fromkeys(map(frozenset, groups)))

    def with_bytes(self, groups: list[frozenset[str]]) -> Graph:
        graph, narrow = self.graph.copy(), set().union(*groups)
        # A sum of byte products is too coarse to take a 16-bit residual.
        sums = [
            layer["inputs"]
            for layer in graph.layers
            if layer["op"] == "conv" and layer["inputs"][1:]
        ]
        while clash := [own for own, skip in sums if own in narrow and skip not in narrow]:
            narrow -= self.same_type[clash[0]]
        graph.formats = self.wide_formats | {name: self.byte_formats[name] for name in narrow}
        return graph

    def products(self, names: frozenset[str] | set[str]) -> int:
        """Weights that read these layers: a rough measure of the time that they take."""
        readers = (
            a for a in self.graph.layers if a["op"].startswith("conv") and a["inputs"][0] in names
        )
        return sum(self.graph.get(layer["name"], "weight").size for layer in readers)

    def fewest_wide(self, least: float) -> Graph:
        groups = self.allow_bytes()
        graph = self.with_bytes(groups)
        if self.quality.decibels(graph) >= least:
            return graph
        every = max(len(self.quality.samples) // TRIAL_SAMPLES, 1)
        floor = self.quality.error(self.with_bytes([]), every)
        costs = {g: self.quality.error(self.with_bytes([g]), every) - floor for g in groups}
        groups.sort(key=lambda group: costs[group] / (self.products(group) + 1))
        low, high = 0, len(groups)  # so many of the most harmless are good enough, and so many not
        while high - low > 1:
            middle = (low + high) // 2
            good = self.quality.decibels(self.with_bytes(groups[:middle])) >= least
            low, high = (middle, high) if good else (low, middle)
        return self.with_bytes(groups[:low])


def blame(exact: Graph, graph: Graph, quality: Quality) -> str:
    """The layer whose error grows most beyond that of its inputs."""
    samples = quality.samples[:: max(len(quality.samples) // TRIAL_SAMPLES, 1)]
    signal, error = ({layer["name"]: 0.0 for layer in graph.layers} for _ in range(2))
    for real, own in zip(
        running.every_layer(exact, samples), running.every_layer(graph, samples), strict=True
    ):
        for name, y in real.items():
            signal[name] += float(y.var()) or running.power(y)
            error[name] += running.power(own[name] - y)
    ratios = {name: running.decibels(signal[name], error[name]) for name in signal}
    best = 80.0  # what 16 bits give an input

    def before(layer: dict) -> float:
        return min([best, *(ratios[name] for name in layer.get("inputs", []) if signal[name])])

    worst = max(
        (a for a in graph.layers if signal[a["name"]]),
        key=lambda a: before(a) - ratios[a["name"]],
        default=graph.layers[0],
    )
    reach = graph.formats[worst["name"]][1] * quantise.FULL_SCALE
    return (
        f"The error arises at layer '{worst['name']}' ({worst['op']}), where the ratio falls from "
        f"{before(worst):.0f} to {ratios[worst['name']]:.0f} dB; its values reach {reach:.3g}"
    )


def quantised(
    graph: Graph, quality: Quality, with_bytes: bool, least: float
) -> tuple[Graph, list[str]]:
    """The graph with formats, and what its owner should know of them."""
    calibration = Calibration(graph, quality)
    try:
        graph = calibration.with_bytes([])
        if (reached := quality.decibels(graph)) >= least and with_bytes:
            reached = quality.decibels(graph := calibration.fewest_wide(least))
    except core.Error as error:
        raise Unsupported(f"{error} in integers; try --type float") from error
    if not reached >= least:
        raise Unsupported(
            f"even in 16 bits the quality is {reached:.1f} dB, below the {least:g} required, so "
            f"nothing was written. {blame(calibration.graph, graph, quality)}. Try more typical "
            "--pictures and the right --scale, --type float, or a lower --quality"
        )
    notes = [f"quality, beside what the network changes: {reached:.1f} dB"]
    if with_bytes:
        narrow = calibration.products({n for n, own in graph.formats.items() if own[0] == "u8"})
        share = narrow / max(calibration.products(set(graph.formats)), 1)
        notes.append(f"{share:.0%} of the weights work on 8 bits")
    for layer in graph.ends()[0]:
        reach = graph.formats[layer["name"]][1] * LIMITS["i16"][1]
        notes.append(f"input '{layer['name']}' saturates outside {-reach:.4g}..{reach:.4g}")
    return graph, notes
