"""The quality that each output must have. It depends on what the output is.

An error in a correction is a share of something small, whereas one in a picture is seen in full.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.quality import Quality, signal_power
from pelnet.importer.source import Feeds
from pelnet.layers import Layer

MOST_PICTURE_CHANNELS = 24  # A picture of 4:2:0 has this many samples in a block of 4x4.
# A filter changes its input by less than this share of the picture's variance.
LARGEST_CORRECTION_SHARE = 0.1
# A picture's samples lie between black and white, but for this share that overshoots.
MOST_NEGATIVE_SHARE = 0.02
LEAST_VARIANCE_SHARE = 0.01  # Its variance is at least this share of its power.


class Kind(Enum):
    CORRECTION = auto()  # Any output that is neither of the others counts as one too.
    FEATURES = auto()
    PICTURE = auto()


# All of these are in dB. At 45, a typical picture's error is that of its rounding to 8 bits.
LEAST_QUALITY = {
    "int16": {Kind.CORRECTION: 25.0, Kind.FEATURES: 25.0, Kind.PICTURE: 45.0},
    "int8": {Kind.CORRECTION: 20.0, Kind.FEATURES: 20.0, Kind.PICTURE: 40.0},
}
WANTED_IN_16_BITS = {Kind.CORRECTION: 25.0, Kind.FEATURES: 57.0, Kind.PICTURE: 57.0}
# In a quantised file, one value that rounds the other way tips more in each later layer. In the end
# two runs round independently, which doubles the noise. This has 1 dB more, for chance.
OWN_ROUNDING_LOSS = 4.0


class Demands(NamedTuple):
    """Each field has an entry for every output."""

    kinds: list[Kind]
    least: np.ndarray
    """Below this quality the import is refused."""
    wanted: np.ndarray
    """Below this quality the importer splits sums, which costs speed."""


def channels_of(layer: Layer, values: np.ndarray) -> int:
    """A whole tensor does not say where its channels are, so they are taken to be the fewer."""
    if "channels" in layer:
        return int(layer["channels"])
    return int(min(values.shape[1], values.shape[3])) if values.ndim == 4 else 1


def kind_of(
    graph: Graph, layer: Layer, outputs: Sequence[np.ndarray], samples: list[Feeds]
) -> Kind:
    """Judges one output by its values, of which `outputs` has an array for each sample."""
    if outputs[0].ndim != 4:
        return Kind.CORRECTION
    channels = channels_of(graph.layer(layer["inputs"][0]), outputs[0])
    if channels > MOST_PICTURE_CHANNELS:
        return Kind.FEATURES
    values = np.concatenate([y.ravel() for y in outputs]).astype(np.float64)
    if not np.isfinite(values).all():
        return Kind.CORRECTION  # Calibration refuses such an output, and names the layer.
    if signal_power(outputs, samples) < LARGEST_CORRECTION_SHARE * values.var():
        return Kind.CORRECTION

    input_positions = [x.size / channels_of(graph.layer(name), x) for name, x in samples[0].items()]
    is_enlarged = outputs[0].size / channels > max(input_positions)
    is_positive = np.mean(values < 0) < MOST_NEGATIVE_SHARE
    varies = values.var() > LEAST_VARIANCE_SHARE * running.power(values)
    return Kind.PICTURE if is_enlarged or (is_positive and varies) else Kind.CORRECTION


def demands_on(
    graph: Graph,
    quality: Quality,
    integer_type: str,
    given: float | None,
    known: Kind | None = None,
) -> Demands:
    """`given` is the user's least quality, which replaces the default of every output.

    `known` is the kind of every output, where that need not be judged from its values.
    """
    _, output_layers = graph.ends()
    by_output = zip(*quality.expected, strict=True)
    kinds = [
        known or kind_of(graph, layer, outputs, quality.samples)
        for layer, outputs in zip(output_layers, by_output, strict=True)
    ]
    least = np.array([LEAST_QUALITY[integer_type][kind] for kind in kinds])
    wanted = np.array([WANTED_IN_16_BITS[kind] for kind in kinds])
    if graph.stated_formats:
        # The float graph does not round, so its error is the noise of the file's own rounding.
        attainable = quality.decibels(graph) - OWN_ROUNDING_LOSS
        least = np.minimum(least, attainable)
        wanted = np.minimum(wanted, attainable)
    if given is not None:
        least = np.full(len(kinds), given)
    if integer_type == "int8":
        return Demands(kinds, least, least)
    return Demands(kinds, least, np.maximum(least, wanted))
