"""How good an integer model is, and whether its calibration inputs could show that."""

from collections.abc import Iterator

import numpy as np

from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.source import Feeds

NARROW_SHARE = 0.25  # of the range from black to white
# A first layer whose outputs vary less than this, beside its bias, hardly sees its input.
FAINT_SHARE = 0.02


class Quality:
    """The ratio of what a network does to the error in it, for the worst of its outputs.

    What it does is an output's variation about its mean or, if that is less, its difference from
    an input of the same shape. So a filter's error is set against its correction, not the picture.
    """

    def __init__(self, samples: list[Feeds], expected: list[list[np.ndarray]]) -> None:
        self.samples, self.expected, self.signals = samples, expected, []
        for ys in zip(*expected, strict=True):
            flat = np.concatenate([y.ravel() for y in ys]).astype(np.float64)
            changes = [
                np.mean(
                    [running.power(y - sample[name]) for y, sample in zip(ys, samples, strict=True)]
                )
                for name in samples[0]
                if all(y.shape == sample[name].shape for y, sample in zip(ys, samples, strict=True))
            ]
            # A network that does next to nothing is not asked to be exact beyond 16 bits.
            with np.errstate(all="ignore"):
                self.signals.append(max(min([flat.var(), *changes]), 1e-4 * running.power(flat)))

    def error(self, graph: Graph, every: int = 1) -> float:
        """Over the signal, on every so many samples."""
        made = running.outputs(graph, self.samples[::every])
        errors = [
            [running.power(a - b) for a, b in zip(own, expected, strict=True)]
            for own, expected in zip(made, self.expected[::every], strict=True)
        ]
        return float((np.mean(errors, 0) / (np.array(self.signals) + 1e-30)).max())

    def decibels(self, graph: Graph) -> float:
        return running.decibels(1, self.error(graph))


def range_warnings(graph: Graph, samples: list[Feeds], white: float | None) -> Iterator[str]:
    """`white` is known if the samples are from pictures."""
    spans = {
        n: (min(s[n].min() for s in samples), max(s[n].max() for s in samples)) for n in samples[0]
    }
    still = all(low == high for low, high in spans.values())
    for name, (low, high) in spans.items():
        if still or low == high == 0 or (white and high - low < NARROW_SHARE * white):
            yield (
                f"input '{name}' has the narrow range {low:.4g}..{high:.4g} in --pictures. "
                "The model saturates on anything much wider, however good the figure below"
            )
    first = [a["name"] for a in graph.layers if a["op"] == "conv" and a["inputs"][0] in spans]
    for name in first if not still and len(spans) == 1 else ():
        low, high = spans[graph.layer(name)["inputs"][0]]
        weight, bias = graph.get(name, "weight"), graph.get(name, "bias")
        swing = np.abs(weight.reshape(len(weight), -1)).sum(1).max() * (high - low)
        if swing < FAINT_SHARE * np.abs(bias).max():
            yield (
                f"inputs in the narrow range {low:.4g}..{high:.4g} hardly move layer '{name}'. "
                "If the network takes samples up to 255 or 1023, give that as --scale"
            )
