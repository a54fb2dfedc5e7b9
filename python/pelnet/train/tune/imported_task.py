"""Tunes a filter that was imported with a description of its inputs and outputs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from pelnet.filter_ports import DECODED, QP, UNUSED, FilterPorts, PortContents, Samples
from pelnet.modelfile import ModelFile
from pelnet.train.loop_filter import CELL
from pelnet.train.objective import PlaneChange, usual_error
from pelnet.train.tune.crops import Turn, draw_frame, draw_start
from pelnet.train.tune.pairs import Pair
from pelnet.train.tune.task import Task

# Imported networks reach far, so their crops are large, and the loss leaves out a margin in which
# they mostly see their own padding. Both are in luma samples.
SIDE = 128
MARGIN = 8

Arrays = dict[str, np.ndarray]


class Crop(NamedTuple):
    inputs: Arrays
    ideal: Arrays
    """These outputs would give the original."""
    neutral: Arrays
    """These would leave the picture as it is."""
    frame_errors: list[float]
    qp: int


class ImportedTask(Task):
    crops_a_step = 4

    def __init__(self, model: ModelFile, pairs: Sequence[Pair], device: torch.device) -> None:
        super().__init__(model, pairs, device)
        self.ports = FilterPorts.read(model)
        self.size = self.ports.block or (SIDE, SIDE)
        # The network's input has `surround` more on each side of a crop, and the loss leaves out
        # `margin` of its output.
        self.surround = self.ports.overlap if self.ports.block else self.ports.border
        self.margin = self.surround - self.ports.border if self.ports.block else MARGIN

    @staticmethod
    def check(model: ModelFile) -> None:
        Task.check(model)
        if further := FilterPorts.read(model).further_inputs():
            raise ValueError(
                f"{model.name} also needs the inputs {', '.join(further)}, and a pair has only the "
                "decoded picture and its QP"
            )

    def _crop(self, random: np.random.Generator) -> Crop:
        pair, index = draw_frame(self.pairs, random)
        layout = pair.format
        # Turning another picture would move its grid of blocks, or change its chroma format.
        on_grid = layout.width % CELL == 0 and layout.height % CELL == 0
        symmetric = layout.chroma_format in ("mono", "420", "444")
        turn = Turn.draw(random) if on_grid and symmetric else Turn()
        original, decoded = (
            Samples([turn(plane) for plane in video.frames[index]], video.bit_depth)
            for video in (pair.original, pair.decoded)
        )
        width, height = self.size
        rows, columns = decoded.planes[0].shape
        rect = (
            draw_start(columns, width, random) - self.surround,
            draw_start(rows, height, random) - self.surround,
            width + 2 * self.surround,
            height + 2 * self.surround,
        )
        luma_error, *chroma_errors = pair.coding_errors(index)
        return Crop(
            self.ports.pack({DECODED: decoded, QP: pair.fixed_qp}, rect),
            self.ports.targets(original, decoded, rect),
            self.ports.targets(decoded, decoded, rect),
            [luma_error, sum(chroma_errors) / 2],
            pair.fixed_qp,
        )

    def _joined(self, arrays: Sequence[Arrays]) -> dict[str, Tensor]:
        return {name: self.stacked([each[name][0] for each in arrays]) for name in arrays[0]}

    def _in_levels(self, port: PortContents, difference: Tensor, channels: list[int]) -> Tensor:
        """Returns some channels of a difference of two outputs, in levels of 8 bits."""
        units_a_level = 2 ** (self.ports.bit_depth - 8)
        gains = self.stacked([float(port.channels[c].gain) * units_a_level for c in channels])
        cut = self.margin // port.spacing
        rows, columns = difference.shape[2:]
        inner = difference[:, channels, cut : rows - cut, cut : columns - cut]
        return inner / gains.view(-1, 1, 1)

    def attempt(self, random: np.random.Generator) -> list[PlaneChange]:
        crops = [self._crop(random) for _ in range(self.batch)]
        outputs = self.network.run(self._joined([crop.inputs for crop in crops]))
        ideal = self._joined([crop.ideal for crop in crops])
        neutral = self._joined([crop.neutral for crop in crops])
        frame_errors = self.stacked([crop.frame_errors for crop in crops])
        usual = usual_error(self.stacked([crop.qp for crop in crops]))

        planes = []
        for chroma in (False, True):
            for port in self.ports.outputs:
                channels = [
                    index
                    for index, channel in enumerate(port.channels)
                    if channel.source != UNUSED and bool(channel.plane) == chroma
                ]
                if channels:
                    error = self._in_levels(port, neutral[port.name] - ideal[port.name], channels)
                    change = self._in_levels(
                        port, outputs[port.name] - neutral[port.name], channels
                    )
                    frame_error = frame_errors[:, int(chroma)]
                    planes.append(PlaneChange(error, change, frame_error, usual, chroma))
        return planes
