"""The options that make a filter of a network, and the steps that differ for one."""

import argparse
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pelnet import quantise
from pelnet._native import core
from pelnet.filter_ports import DECODED, UNUSED, FilterPorts, Samples
from pelnet.graph import Graph
from pelnet.importer import running, sizes
from pelnet.importer.demands import Kind
from pelnet.importer.errors import Unsupported
from pelnet.importer.filters import geometry, typical, words
from pelnet.importer.filters.geometry import Area
from pelnet.importer.input_shapes import InputShapes
from pelnet.importer.quality import LEAST_SIGNAL_SHARE, Quality
from pelnet.importer.samples import read_npz
from pelnet.importer.source import Feeds, Source
from pelnet.importer.tensors import CHANNELS_LAST, PLANAR, Axes, Tensor
from pelnet.importer.translate import Translation, Translator
from pelnet.modelfile import ModelFile
from pelnet.tools import LoopFilter

DEFAULT_OVERLAP = 8  # JVET's filters see this many luma samples around a block.
# The weights format has these two limits.
LARGEST_BLOCK_SIDE = 2048
LARGEST_OVERLAP = 256
# A filter's change, in levels of 8 bits, is implausible outside these root mean squares.
LEAST_CHANGE = 0.02
LARGEST_CHANGE = 16.0


def parse_block(text: str) -> Area:
    match = re.fullmatch(r"([1-9]\d*)(?:x([1-9]\d*))?", text)
    block = (int(match[1]), int(match[2] or match[1])) if match else None
    if block is None or max(block) > LARGEST_BLOCK_SIDE:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not SIDE or WIDTHxHEIGHT, up to {LARGEST_BLOCK_SIDE}"
        )
    return block


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("to make a LoopFilter, say what each channel holds")
    group.add_argument(
        "--takes",
        action="append",
        metavar="INPUT=WORD,...",
        help="such as x=rec.y2x2.cb.cr/256,pred.y2x2/256,qp/64,0. rec is the decoded picture and "
        "qp its QP; any other name is a further input",
    )
    group.add_argument(
        "--gives",
        action="append",
        metavar="OUTPUT=WORD,...",
        help="such as y=correction.y2x2.cb.cr/256, picture.y/255 or unused",
    )
    group.add_argument(
        "--bit-depth", type=int, help="the depth of the samples that the scales are for (8)"
    )
    group.add_argument(
        "--block", type=parse_block, help="run in blocks of SIDE or WIDTHxHEIGHT luma samples"
    )
    group.add_argument(
        "--overlap", type=int, help=f"the luma samples seen around a block ({DEFAULT_OVERLAP})"
    )
    group.add_argument(
        "--typical",
        action="append",
        metavar="NAME=VALUE",
        help="a further input for calibration: N, LOW..HIGH, or a file for each of --pictures, "
        "with commas between (qp=22..47)",
    )


def check_options(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    further = (arguments.bit_depth, arguments.block, arguments.overlap, arguments.typical)
    if bool(arguments.takes) != bool(arguments.gives):
        parser.error("a filter needs both --takes and --gives")
    if not arguments.takes and any(option is not None for option in further):
        parser.error("--bit-depth, --block, --overlap and --typical need --takes and --gives")
    if arguments.takes and arguments.scale != 1:
        parser.error("a filter's scales go into --takes and --gives, as in rec.y/255, not --scale")
    if arguments.takes and arguments.size:
        parser.error("a filter takes pictures of every size; for a network of one, give --block")
    if arguments.bit_depth is not None and not 8 <= arguments.bit_depth <= 16:
        parser.error("--bit-depth must be 8 to 16")
    if arguments.overlap is not None and not arguments.block:
        parser.error("--overlap needs --block")
    if arguments.overlap is not None and not 0 <= arguments.overlap <= LARGEST_OVERLAP:
        parser.error(f"--overlap must be 0 to {LARGEST_OVERLAP}")


def usual_shapes(inputs: InputShapes) -> dict[str, list[int]]:
    size = inputs.usual_size
    return {name: sizes.evaluated(shape, size) for name, shape in inputs.at(size).items()}


class FilterImport:
    """Translates a network for the size that its filter runs at, and places its ports."""

    def __init__(self, arguments: argparse.Namespace, translator: Translator) -> None:
        self.source: Source = translator.source
        self.stated_inputs = words.parse_inputs(arguments.takes, self.source.inputs)
        self.stated_outputs = words.parse_outputs(arguments.gives, self.source.outputs)
        self.block: Area | None = arguments.block
        self.overlap = 0
        if self.block:
            self.overlap = DEFAULT_OVERLAP if arguments.overlap is None else arguments.overlap
        self.layouts: dict[str, Axes] = {}
        """The order of each port's axes in the ONNX file."""
        self.translation = self._translate(translator)
        self.area, self.ports = self._place_ports(arguments.bit_depth or 8)
        self._check_blocks()
        self.typical = typical.parse_typical(arguments.typical or [], self.ports)
        self.unchanged: list[list[np.ndarray]] = []
        """For each tile of a picture, the outputs that would change nothing."""

    def _translate(self, translator: Translator) -> Translation:
        """The number of described channels settles whether they come first or last."""

        def fits(inputs: InputShapes) -> bool:
            shapes = usual_shapes(inputs)
            return all(
                geometry.layout_of(shapes[name], len(channels), inputs.layout)
                in (inputs.layout, None)
                for name, channels in self.stated_inputs.items()
            )

        inputs = next(filter(fits, translator.candidates), translator.candidates[0])
        translator.candidates = [inputs]
        grids = geometry.grids_of(self.stated_inputs, usual_shapes(inputs), inputs.layout)
        if not self.block:
            return translator.translate(None)

        usual_width, usual_height = geometry.input_area(self.stated_inputs, grids)
        width, height = (side + 2 * self.overlap for side in self.block)
        rows, row_rest = divmod(inputs.usual_size[0] * height, usual_height)
        columns, column_rest = divmod(inputs.usual_size[1] * width, usual_width)
        if row_rest or column_rest:
            raise Unsupported(f"a block and its overlap, {width}x{height}, are no whole positions")
        try:
            return translator.translate((rows, columns))
        except Unsupported as error:
            raise Unsupported(
                f"on a block and its overlap, of {width}x{height} luma samples: {error}"
            ) from error

    def _grids(
        self, stated: words.StatedPorts, shapes: dict[str, list[int]]
    ) -> dict[str, geometry.Grid]:
        """Also notes each port's layout. A whole tensor is planar if its shape allows that."""
        grids: dict[str, geometry.Grid] = {}
        for name, channels in stated.items():
            value = self.translation.reader.values[name]
            likely = value.axes if isinstance(value, Tensor) and value.is_picture else PLANAR
            if likely not in (PLANAR, CHANNELS_LAST):
                raise Unsupported(f"'{name}' is neither planar, nor has it its channels last")
            grids |= geometry.grids_of({name: channels}, shapes, likely)
            self.layouts[name] = geometry.layout_of(shapes[name], len(channels), likely) or PLANAR
        return grids

    def _place_ports(self, bit_depth: int) -> tuple[Area, FilterPorts]:
        shapes = self.translation.shapes_at(self.translation.size)
        try:
            results = self.source.run({name: np.zeros(shape) for name, shape in shapes.items()})
        except ValueError as error:
            raise Unsupported(f"ONNX Runtime refuses the shapes {shapes}: {error}") from error
        output_shapes = {
            port.name: list(y.shape) for port, y in zip(self.source.outputs, results, strict=True)
        }
        input_grids = self._grids(self.stated_inputs, shapes)
        output_grids = self._grids(self.stated_outputs, output_shapes)
        area = geometry.input_area(self.stated_inputs, input_grids)
        inputs = geometry.place_inputs(self.stated_inputs, input_grids, area)
        outputs, border = geometry.place_outputs(self.stated_outputs, output_grids, area)
        return area, FilterPorts(inputs, outputs, bit_depth, border, self.block, self.overlap)

    def _why_blocks(self) -> str | None:
        translation = self.translation
        whole = next((layer for layer in translation.graph.layers if "whole" in layer), None)
        single = next((port for port in self.ports.inputs if not port.spacing), None)
        if single:
            return f"input '{single.name}' has one value for all positions"
        if whole:
            return f"layer '{whole['name']}' ({whole['op']}) needs whole tensors"
        if translation.why_fixed:
            return f"the network holds for one size only ({translation.why_fixed})"
        return None

    def _check_blocks(self) -> None:
        border = self.ports.border
        if self.block and self.overlap < border:
            raise Unsupported(f"the outputs lack a border of {border}; --overlap must cover that")
        why_blocks = None if self.block else self._why_blocks()
        if why_blocks:
            overlap = max(border, DEFAULT_OVERLAP)
            width, height = (max(side - 2 * overlap, overlap) for side in self.area)
            raise Unsupported(
                f"{why_blocks}, so the filter must run in blocks. State their size, as in "
                f"--block {width}x{height} --overlap {overlap}"
            )

    def read_samples(self, paths: Sequence[Path]) -> list[Feeds]:
        """Reads the files of --pictures. An .npz file holds inputs that are packed already."""
        pictures = [path for path in paths if path.suffix != ".npz"]
        if pictures:
            typical.check_complete(self.typical, self.ports, len(pictures))
        shapes = self.translation.shapes_at(self.translation.size)
        samples = []
        for index, path in enumerate(pictures):
            tiles = typical.tiles_of_file(path, index, self.typical, self.ports, self.area)
            for sources, rect in tiles:
                sample = {}
                for name, planar in self.ports.pack(sources, rect).items():
                    sample[name] = planar.transpose(self.layouts[name]).reshape(shapes[name])
                samples.append(sample)
                decoded = sources[DECODED]
                assert isinstance(decoded, Samples)
                outputs = self.ports.targets(decoded, decoded, rect)
                self.unchanged.append(list(outputs.values()))
        for path in paths:
            if path.suffix == ".npz":
                samples += read_npz(path, self.source)
        return samples

    def _changes(self, expected: list[list[np.ndarray]], output: int) -> np.ndarray:
        """Returns what an output changes in the tiles of pictures, as [tile][channel][row][column].

        Those tiles are the first samples.
        """
        to_planar = np.argsort(self.layouts[self.ports.outputs[output].name])
        return np.concatenate(
            [
                outputs[output].transpose(to_planar) - unchanged[output]
                for outputs, unchanged in zip(expected, self.unchanged, strict=False)
            ]
        )

    def take_changes_as_signal(self, quality: Quality) -> Kind | None:
        """Measures each output beside what it changes, even one that is a whole picture.

        Returns what the outputs then count as, or None if all samples came packed, so that the
        changes are not known.
        """
        if not self.unchanged:
            return None
        for output, port in enumerate(self.ports.outputs):
            used = [i for i, channel in enumerate(port.channels) if channel.source != UNUSED]
            if not used:
                continue
            power = float(np.mean([running.power(each[output]) for each in quality.expected]))
            change = running.power(self._changes(quality.expected, output)[:, used])
            signal = max(change, LEAST_SIGNAL_SHARE * power)
            quality.signal_powers[output] = min(quality.signal_powers[output], signal)
        return Kind.CORRECTION

    def change_in_levels(self, expected: list[list[np.ndarray]]) -> float:
        """Returns the root mean square of the filter's change, in levels of 8 bits."""
        level = 2.0 ** (self.ports.bit_depth - 8)
        powers = []
        for output, port in enumerate(self.ports.outputs):
            changes = self._changes(expected, output)
            for index, channel in enumerate(port.channels):
                if channel.source != UNUSED:
                    powers.append(running.power(changes[:, index] / (float(channel.gain) * level)))
        return float(np.sqrt(np.mean(powers)))

    def warnings(self, expected: list[list[np.ndarray]]) -> Iterator[str]:
        """A wrong description gives a valid model, which shows only in how much it changes."""
        change = self.change_in_levels(expected) if self.unchanged else None
        if change is not None and not LEAST_CHANGE <= change <= LARGEST_CHANGE:
            yield (
                f"the filter changes the samples by {change:.3g} levels of 8 bits (rms), which is "
                "unlikely. Check the scales, and whether it gives a correction or a picture"
            )

    def model_of(self, graph: Graph, name: str) -> tuple[ModelFile, list[str]]:
        """Returns the weights file, once it has filtered a picture, and notes for the user."""
        model = quantise.export(graph, name, "network", {})
        self.ports.write(model)
        width, height = (round(side / 2) for side in self.area)
        grey = [np.full((height * scale, width * scale), 128, np.uint8) for scale in (2, 1, 1)]
        further = self.ports.further_inputs()
        inputs = {name: grey if is_picture else 0 for name, is_picture in further.items()}
        try:
            tool = LoopFilter(model)
            tool.apply(grey, typical.DEFAULT_QPS[0], inputs=inputs)
        except core.Error as error:
            raise Unsupported(f"as a filter: {error}") from error

        notes = [f"as a filter, it reads {tool.reach} luma samples around a region"]
        if self.block:
            notes[0] += f", in blocks of {self.block[0]}x{self.block[1]}"
        if further:
            notes.append(f"besides the decoded picture and the QP, it needs {', '.join(further)}")
        return model, notes
