"""Tunes the shipped in-loop filters, and imported networks from one plane to one plane."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import torch

from pelnet.layers import is_convolution
from pelnet.modelfile import ModelFile
from pelnet.tools import LoopFilter
from pelnet.train import depth_filter, loop_filter
from pelnet.train.objective import PlaneChange, usual_error
from pelnet.train.tune.crops import Turn, draw_frame, draw_plane, draw_start, window
from pelnet.train.tune.pairs import Pair, levels
from pelnet.train.tune.task import Task
from pelnet.y4m import Frame

SIDE = 48
# An imported network may reach further, and may halve the resolution up to six times.
IMPORTED_SIDE = 64
# Rounded weights ignore the mean if their own mean is under this share of their RMS.
ZERO_MEAN_TOLERANCE = 0.01
QPS_AN_OCTAVE = 6


class LoopTask(Task):
    crops_a_step = 16  # With fewer, PyTorch takes a slower way through 1x1 convolutions.

    def __init__(self, model: ModelFile, pairs: Sequence[Pair], device: torch.device) -> None:
        super().__init__(model, pairs, device)
        self.attributes = model.attributes
        self.side = IMPORTED_SIDE if model.tool == "network" else SIDE
        self._keep_zero_mean()
        if any(pair.is_depth for pair in pairs):
            warnings.warn(
                "grey of over 12 bits is tuned as a picture, so filter it with --content picture; "
                "for depth, tune loop_filter_depth_v2",
                stacklevel=2,
            )

    def _keep_zero_mean(self) -> None:
        """The shipped filters ignore the local mean, which is far larger than the coding noise."""
        runs = loop_filter.sample_runs(self.attributes)
        network = self.network
        readers = [layer for layer in network.layers if "input" in layer.get("inputs", [])]
        if not readers or not all(map(is_convolution, readers)):
            return
        for layer in readers:
            weight = network.get(layer["name"], "weight").detach()
            if weight.shape[1] < sum(runs):
                return
            means = [run.mean((1, 2, 3)) for run in weight[:, : sum(runs)].split(runs, 1)]
            if torch.stack(means).abs().max() > ZERO_MEAN_TOLERANCE * weight.square().mean().sqrt():
                return
        network.zero_mean = runs

    def _crop(self, random: np.random.Generator) -> list[object]:
        """Returns luma and chroma, their errors, their frame's errors, the QP, and 1 with chroma.

        As in the tool, a plane that is not of 4:2:0 goes alone, as luma beside mid-grey.
        """
        pair, index = draw_frame(self.pairs, random)
        original = pair.original.frames[index]
        decoded = pair.decoded.frames[index]
        joint = bool(self.attributes.get("chroma")) and pair.format.chroma_format == "420"
        first = 0 if joint else draw_plane(decoded, random)
        top, left = (draw_start(length, self.side, random) for length in decoded[first].shape)
        turn = Turn.draw(random)

        def cut(plane: int, shift: int) -> tuple[np.ndarray, np.ndarray]:
            place = [length >> shift for length in (top, left, self.side, self.side)]
            truth, samples = (turn(window(frame[plane], *place)) for frame in (original, decoded))
            return levels(samples, pair.decoded), pair.error(truth, samples)

        luma, luma_error = cut(first, shift=0)
        frame_errors = pair.coding_errors(index)
        if joint:
            chroma, chroma_error = zip(cut(1, shift=1), cut(2, shift=1), strict=True)
            both_errors = [frame_errors[0], sum(frame_errors[1:]) / 2]
        else:
            zeros = np.zeros((self.side // 2, self.side // 2))
            chroma = (zeros + loop_filter.MID_GREY,) * 2
            chroma_error = (zeros, zeros)
            both_errors = [frame_errors[first], 0]
        return [[luma], chroma, [luma_error], chroma_error, both_errors, pair.fixed_qp, joint]

    def attempt(self, random: np.random.Generator) -> list[PlaneChange]:
        crops = [self._crop(random) for _ in range(self.batch)]
        luma, chroma, luma_error, chroma_error, frame_errors, qp, joint = map(
            self.stacked, zip(*crops, strict=True)
        )
        on_luma, on_chroma = loop_filter.changes(self.network, self.attributes, luma, chroma, qp)
        usual = usual_error(qp)
        planes = [PlaneChange(luma_error, on_luma, frame_errors[:, 0], usual)]
        if self.attributes.get("chroma"):
            used = on_chroma * joint.view(-1, 1, 1, 1)
            planes.append(PlaneChange(chroma_error, used, frame_errors[:, 1], usual, chroma=True))
        return planes


class DepthTask(Task):
    """Tunes a model with the attribute `differences`. As in the command, deep grey has holes."""

    crops_a_step = 16

    @staticmethod
    def own_qp(pair: Pair) -> int:
        """Returns the QP in the map's own units."""
        if pair.qp is None:
            raise ValueError(f"{pair.name} needs its QP, since that of depth is not estimated")
        if pair.is_depth:
            return pair.qp
        return pair.qp + QPS_AN_OCTAVE * (pair.format.bit_depth - 8)

    def _crop(self, random: np.random.Generator) -> list[object]:
        pair, index = draw_frame(self.pairs, random)
        decoded = pair.decoded.frames[index]
        plane = draw_plane(decoded, random)
        top, left = (draw_start(length, SIDE, random) for length in decoded[plane].shape)
        turn = Turn.draw(random)
        truth, depth = (
            turn(window(frame[plane], top, left, SIDE, SIDE))
            for frame in (pair.original.frames[index], decoded)
        )
        units_a_level = 2.0 ** (pair.format.bit_depth - 8)
        return [
            [depth],
            [pair.error(truth, depth) * units_a_level],
            [(depth == 0) & pair.is_depth],
            pair.coding_errors(index)[plane] * units_a_level**2,
            self.own_qp(pair),
        ]

    def attempt(self, random: np.random.Generator) -> list[PlaneChange]:
        crops = [self._crop(random) for _ in range(self.batch)]
        depth, error, holes, frame_error, qp = map(self.stacked, zip(*crops, strict=True))
        change = depth_filter.change(self.network, depth, holes, qp.long())
        return [PlaneChange(error, change, frame_error, depth_filter.usual_error(qp.long()))]

    def filtered(self, model: ModelFile, pair: Pair, indices: list[int]) -> Iterator[Frame]:
        qp = self.own_qp(pair)
        if not pair.is_depth:
            yield from super().filtered(model, pair, indices)
            return
        tool = LoopFilter(model, self.threads)
        for index in indices:
            yield [tool.apply_depth(pair.decoded.frames[index][0], qp)]
