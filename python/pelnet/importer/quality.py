"""Measures how good an integer model is, and warns of calibration inputs that cannot show that."""

from collections.abc import Iterator, Sequence

import numpy as np

from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.elementwise import LARGEST_FLOAT
from pelnet.importer.source import Feeds
from pelnet.layers import is_round

# The signal is taken to have at least this share of the output's power. Otherwise a network that
# changes next to nothing would have to be more exact than 16 bits can be.
LEAST_SIGNAL_SHARE = 1e-4
NARROW_SHARE = 0.25  # Pictures that span less of the range from black to white get a warning.
# So does a first layer whose outputs can vary by less than this share of its bias.
FAINT_SHARE = 0.02


def signal_power(outputs: Sequence[np.ndarray], samples: list[Feeds]) -> float:
    """Returns the power of the signal in one output, of which `outputs` has one for each sample."""
    pairs = list(zip(outputs, samples, strict=True))
    correction_powers = [
        np.mean([running.power(y - sample[name]) for y, sample in pairs])
        for name in samples[0]
        if all(y.shape == sample[name].shape for y, sample in pairs)
    ]
    values = np.concatenate([y.ravel() for y in outputs]).astype(np.float64)
    with np.errstate(all="ignore"):
        power = min([values.var(), *correction_powers])
        return float(max(power, LEAST_SIGNAL_SHARE * running.power(values)))


def error_power(actual: np.ndarray, expected: np.ndarray) -> float:
    """No result is right where ONNX Runtime's is not finite, so those places are left out."""
    finite = np.isfinite(expected)
    return running.power(actual[finite] - expected[finite])


def without_rounding(graph: Graph) -> Graph:
    """Returns the graph with each `round` replaced by a layer that changes nothing."""
    graph = graph.copy()
    for layer in filter(is_round, graph.layers):
        del layer["function"]
        layer["op"] = "clip"
        graph.set(layer["name"], "bounds", np.array([-LARGEST_FLOAT, LARGEST_FLOAT]))
    return graph


class Quality:
    """Quality is the SNR of an integer output against the float one.

    The signal is an output's variation about its mean or, if that is less, its difference from an
    input of the same shape. So for a filter the signal is its correction, and not the picture.

    However small its error, a value near a half may round the other way. So a graph with a `round`
    is measured with that layer left out, in float too.
    """

    def __init__(self, samples: list[Feeds], expected: list[list[np.ndarray]]) -> None:
        """`expected` is what ONNX Runtime gives, as [sample][output]."""
        self.samples = samples
        self.expected = expected
        by_output = zip(*expected, strict=True)
        self.signal_powers = np.array([signal_power(outputs, samples) for outputs in by_output])

    def relative_errors(self, graph: Graph, sample_stride: int = 1) -> np.ndarray:
        """Returns each output's ratio of error to signal, on every `sample_stride`th sample."""
        samples = self.samples[::sample_stride]
        expected = self.expected[::sample_stride]
        if any(map(is_round, graph.layers)):
            graph = without_rounding(graph)
            in_float = graph.copy()
            in_float.formats = {}
            expected = running.outputs(in_float, samples)
        error_powers = [
            [error_power(a, b) for a, b in zip(outputs, exact, strict=True)]
            for outputs, exact in zip(running.outputs(graph, samples), expected, strict=True)
        ]
        return np.asarray(np.mean(error_powers, 0) / (self.signal_powers + running.TINY_POWER))

    def relative_error(self, graph: Graph, sample_stride: int = 1) -> float:
        """Returns that of the worst output."""
        return float(self.relative_errors(graph, sample_stride).max())

    def decibels(self, graph: Graph) -> np.ndarray:
        """Returns the quality of each output."""
        return np.array([running.decibels(1, error) for error in self.relative_errors(graph)])


def range_warnings(graph: Graph, samples: list[Feeds], white: float | None) -> Iterator[str]:
    """Yields warnings of calibration inputs that span too little. Only pictures have a `white`."""
    ranges = {}
    for name in samples[0]:
        low = min(sample[name].min() for sample in samples)
        high = max(sample[name].max() for sample in samples)
        ranges[name] = (low, high)

    # One input may well be constant, as a QP is, so long as it is not zero and another varies.
    all_constant = all(low == high for low, high in ranges.values())
    for name, (low, high) in ranges.items():
        low_contrast = white and high - low < NARROW_SHARE * white
        if all_constant or low == high == 0 or low_contrast:
            yield (
                f"input '{name}' has the narrow range {low:.4g}..{high:.4g} in --pictures. "
                "The model saturates on anything much wider, however good the figure below"
            )

    if all_constant or len(ranges) != 1:
        return
    input_name, (low, high) = ranges.popitem()
    for layer in graph.layers:
        if layer["op"] != "conv" or layer["inputs"][0] != input_name:
            continue
        weight = graph.get(layer["name"], "weight")
        largest_gain = np.abs(weight.reshape(len(weight), -1)).sum(1).max()
        largest_bias = np.abs(graph.get(layer["name"], "bias")).max()
        if 0 < largest_gain * (high - low) < FAINT_SHARE * largest_bias:
            yield (
                f"inputs in the narrow range {low:.4g}..{high:.4g} hardly move layer "
                f"'{layer['name']}'. If the network takes samples up to 255 or 1023, give that as "
                "--scale"
            )
