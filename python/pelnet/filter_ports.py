"""What each channel of an imported filter holds (docs/reference/weights_format.md).

This module reads and writes that part of a weights file, and packs pictures into a network's inputs
in float, as the C++ tool does in integers.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pelnet.layers import Layer
from pelnet.modelfile import ModelFile

TOOL = "imported_filter"
PLANES = ("y", "cb", "cr")

# These are the sources whose names have a fixed meaning. Any other names a further input.
DECODED = "rec"
QP = "qp"
CONSTANT = "constant"
# An output's channel holds one of these.
PICTURE = "picture"
CORRECTION = "correction"
UNUSED = "unused"

Rect = tuple[int, int, int, int]
"""The x, y, width and height of a network's input, in luma samples. It may leave the picture."""


@dataclass(frozen=True)
class Samples:
    """A picture of one plane or three."""

    planes: Sequence[np.ndarray]
    bit_depth: int = 8


@dataclass(frozen=True)
class NumberMap:
    """One number for each square of `block` luma samples a side."""

    numbers: np.ndarray
    block: int


Sources = Mapping[str, Samples | NumberMap | int]
"""The decoded picture, the QP and the further inputs, by name."""


@dataclass(frozen=True)
class Channel:
    """Its real value is x * gain + offset, for a number x or a sample at the model's bit depth."""

    source: str
    plane: int | None = None
    """It is an index into PLANES, or None for anything but samples."""
    phase: int = 0
    """The luma sample of a position that the channel belongs to: row * spacing + column."""
    gain: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)

    def word(self) -> str:
        return self.source if self.plane is None else f"{self.source}.{PLANES[self.plane]}"

    def scale(self) -> list[int]:
        """Returns the multiplier, the offset and the divisor that the file states."""
        divisor = math.lcm(self.gain.denominator, self.offset.denominator)
        return [int(self.gain * divisor), int(self.offset * divisor), divisor]


@dataclass(frozen=True)
class PortContents:
    name: str
    spacing: int
    """The luma samples from one position to the next, or 0 for one position a block."""
    channels: Sequence[Channel]

    @staticmethod
    def read(layer: Layer) -> "PortContents":
        words = layer["holds"].split(" ")
        phases = np.reshape(layer.get("phases", [0] * len(words)), -1).tolist()
        scales = np.reshape(layer["scales"], (-1, 3)).tolist()
        channels = []
        for word, phase, (multiplier, offset, divisor) in zip(words, phases, scales, strict=True):
            source, _, plane = word.partition(".")
            index = PLANES.index(plane) if plane else None
            gain = Fraction(multiplier, divisor)
            channels.append(Channel(source, index, phase, gain, Fraction(offset, divisor)))
        return PortContents(layer["name"], layer.get("spacing", 1), channels)

    def layer_keys(self) -> Layer:
        return {
            "holds": " ".join(channel.word() for channel in self.channels),
            "spacing": self.spacing,
            "phases": [channel.phase for channel in self.channels],
            "scales": [term for channel in self.channels for term in channel.scale()],
        }


def _subsampling(luma: int, chroma: int) -> int:
    """Returns how many luma samples one of a plane's covers, along one axis."""
    return next(factor for factor in (2, 1, 4) if chroma == -(-luma // factor))


def inset(rect: Rect, margin: int) -> Rect:
    x, y, width, height = rect
    return x + margin, y + margin, width - 2 * margin, height - 2 * margin


@dataclass(frozen=True)
class FilterPorts:
    inputs: Sequence[PortContents]
    outputs: Sequence[PortContents]
    bit_depth: int = 8
    """The scales are written for samples of this depth. Others are shifted to it."""
    border: int = 0
    """The outputs lack this many luma samples on each side of the inputs."""
    block: tuple[int, int] | None = None
    """The width and the height of the blocks, if the filter runs in blocks."""
    overlap: int = 0
    """A block's input has this many more luma samples on each side."""

    @staticmethod
    def read(model: ModelFile) -> "FilterPorts":
        if model.tool != TOOL:
            raise ValueError(f"model '{model.name}' is made for '{model.tool}', not '{TOOL}'")
        attributes = model.attributes
        block = (attributes.get("block_width", 0), attributes.get("block_height", 0))
        return FilterPorts(
            [PortContents.read(layer) for layer in model.layers if layer["op"] == "input"],
            [PortContents.read(layer) for layer in model.layers if layer["op"] == "output"],
            attributes.get("bit_depth", 8),
            attributes.get("border", 0),
            block if any(block) else None,
            attributes.get("overlap", 0),
        )

    def write(self, model: ModelFile) -> None:
        """Makes a filter of a model that has an `output` layer for each output."""
        model.tool = TOOL
        model.attributes |= {"bit_depth": self.bit_depth, "border": self.border}
        if self.block:
            model.attributes["block_width"], model.attributes["block_height"] = self.block
            model.attributes["overlap"] = self.overlap
        for op, ports in (("input", self.inputs), ("output", self.outputs)):
            by_name = {port.name: port for port in ports}
            for layer in model.layers:
                if layer["op"] == op:
                    layer |= by_name[layer["name"]].layer_keys()

    def further_inputs(self) -> dict[str, bool]:
        """Says of each input, besides the decoded picture and the QP, whether it is a picture."""
        return {
            channel.source: channel.plane is not None
            for port in self.inputs
            for channel in port.channels
            if channel.source not in (DECODED, QP, CONSTANT)
        }

    def pack(self, sources: Sources, rect: Rect) -> dict[str, np.ndarray]:
        """Returns each input, as [1][channel][row][column]."""
        decoded = sources[DECODED]
        assert isinstance(decoded, Samples)
        inputs = {}
        for port in self.inputs:
            area = rect if port.spacing else inset(rect, self.overlap)
            planes = []
            for channel in port.channels:
                source = 0 if channel.source == CONSTANT else sources[channel.source]
                numbers = self._gather(source, decoded, channel, port.spacing, area)
                planes.append(numbers * float(channel.gain) + float(channel.offset))
            inputs[port.name] = np.asarray([planes], np.float32)
        return inputs

    def targets(self, original: Samples, decoded: Samples, rect: Rect) -> dict[str, np.ndarray]:
        """Returns the outputs that would turn `decoded` into `original`. Unused channels are 0."""
        area = inset(rect, self.border)
        outputs = {}
        for port in self.outputs:
            planes = []
            for channel in port.channels:
                source = 0 if channel.source == UNUSED else original
                numbers = self._gather(source, decoded, channel, port.spacing, area)
                if channel.source == CORRECTION:
                    numbers -= self._gather(decoded, decoded, channel, port.spacing, area)
                planes.append(numbers * float(channel.gain) + float(channel.offset))
            outputs[port.name] = np.asarray([planes], np.float32)
        return outputs

    def _gather(
        self,
        source: Samples | NumberMap | int,
        decoded: Samples,
        channel: Channel,
        spacing: int,
        area: Rect,
    ) -> np.ndarray:
        """Returns a channel's samples or numbers. Beyond its edges, the picture repeats them."""
        x, y, width, height = area
        picture_height, picture_width = decoded.planes[0].shape
        phase_y, phase_x = divmod(channel.phase, max(spacing, 1))
        rows = np.arange(y + phase_y, y + height, spacing or height).clip(0, picture_height - 1)
        columns = np.arange(x + phase_x, x + width, spacing or width).clip(0, picture_width - 1)

        if isinstance(source, NumberMap):
            entries = np.ix_(rows // source.block, columns // source.block)
            return source.numbers[entries].astype(np.float64)
        if not isinstance(source, Samples):
            return np.full((len(rows), len(columns)), float(source))
        assert channel.plane is not None
        if channel.plane >= len(source.planes):  # The chroma of a monochrome picture is mid-grey.
            return np.full((len(rows), len(columns)), 2.0 ** (self.bit_depth - 1))
        plane = source.planes[channel.plane]
        rows //= _subsampling(picture_height, plane.shape[0])
        columns //= _subsampling(picture_width, plane.shape[1])
        return np.asarray(plane[np.ix_(rows, columns)] * 2.0 ** (self.bit_depth - source.bit_depth))
