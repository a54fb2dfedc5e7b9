"""Trains the depth filter that sees differences (tools/loop_filter/differences.hpp)."""

import argparse
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from loop_filter import networks, stages
from pelnet.modelfile import ModelFile
from pelnet.train import objective
from pelnet.train.depth_filter import DIRECTIONS, INPUT_UNIT, change, usual_error
from pelnet.train.network import Network
from shared import coded_depth, common, symmetry
from shared.coded_depth import Coded

NAME = "loop_filter_depth_v2"
SCHEDULE = stages.Schedule(
    minutes=134,
    rate=4e-3,
    integer_share=0.05,
    integer_rate=1e-4,
    last_layer_pace=0.25,
    weight_decay=0.03,
)
# For a shorter run from trained weights, which could recover neither from the full rate nor, in a
# twentieth of its time, from rounding.
TUNING = replace(SCHEDULE, rate=1e-3, integer_share=0.25)
TUNING_BELOW_MINUTES = 30
BATCH, SIDE = 10, 64
HARM_WEIGHT, HARM_FLOOR = 0.5, 1 / 100
ATTRIBUTES = {"differences": 1, "keep_flat": 1}


def build() -> Network:
    network = Network(4 * len(DIRECTIONS) + 4 + 4)
    x = network.conv("input", 32, activation="none", gain=2, pad_mode="edge")
    for inner, back in [(80, 1), (32, 3)] * 4:
        x = network.conv(network.conv(x, inner, 1), 32, back, "none", x, gain=0.3)
    network.conv(x, 4, activation="none", gain=0)
    networks.in_bytes(network, {})
    network.formats["input"] = ("u8", 1 / INPUT_UNIT, 128)
    return network


def ends(network: Network, way: int) -> dict[str, Tensor]:
    """For symmetry.projection. A sample is drawn as 3x3 cells, with a difference at each side."""
    places = [
        (1 + 3 * v + dy, 1 + 3 * u + dx) for v in (0, 1) for u in (0, 1) for dy, dx in DIRECTIONS
    ]
    at, cells = tuple(torch.tensor(places).T), torch.zeros(6, 6, dtype=torch.long)
    cells[at] = torch.arange(len(places))
    inputs = [symmetry.turn(cells, way)[at], len(places) + symmetry.phases([2, 2], way)]
    return {"input": torch.cat(inputs), network.layers[-1]["name"]: symmetry.phases([2], way)}


def tensors(coded: Coded, at: tuple[slice, ...]) -> list[Tensor]:
    """Decoded samples, their errors, the holes and the QP."""
    original, decoded = (
        torch.from_numpy(maps[at][:, None].astype(np.float32))
        for maps in (coded.original, coded.decoded)
    )
    holes = (decoded == 0).float() * coded.deep
    return [decoded, decoded - original, holes, torch.from_numpy(coded.qp[at[0]])]


class Crops:
    def __init__(self, sources: dict[str, Coded]) -> None:
        self.frames = [(coded, i) for coded in sources.values() for i in range(len(coded.qp))]
        self.errors = [
            np.square(coded.decoded[i] - coded.original[i].astype(np.float32)).mean()
            for coded, i in self.frames
        ]

    def draw(self, random: np.random.Generator) -> list[Tensor]:
        """Ends with each whole frame's error. Of two places, that with more error is likelier."""
        parts = []
        for index in random.integers(len(self.frames), size=BATCH):
            coded, i = self.frames[index]
            corners = 8 * random.integers((coded_depth.SIDE - SIDE) // 8 + 1, size=(2, 2))
            tries = [
                tensors(coded, np.s_[i : i + 1, y : y + SIDE, x : x + SIDE]) for y, x in corners
            ]
            best = max(tries, key=lambda crop: crop[1].square().sum().item() * random.random())
            parts.append([*best, torch.tensor([self.errors[index]])])
        return [torch.cat(column) for column in zip(*parts, strict=True)]


def loss(network: Network, crops: list[Tensor]) -> Tensor:
    decoded, error, holes, qp, frame_error = crops
    usual = usual_error(qp)
    added = change(network, decoded, holes, qp)
    return objective.plane_loss(error, added, frame_error, usual, HARM_WEIGHT, HARM_FLOOR)


def validate(network: Network, sources: dict[str, Coded]) -> str:
    """Each source's mean and least gain, in dB."""
    parts = []
    for name, coded in sources.items():
        decoded, error, holes, qp = tensors(coded, np.s_[:, :])
        after = error + change(network, decoded, holes, qp).round()
        gains = (
            10
            * (
                (error.square().mean((1, 2, 3)) + 0.01) / (after.square().mean((1, 2, 3)) + 0.01)
            ).log10()
        )
        parts.append(f"{name} {gains.mean():.3f} ({gains.min():.2f})")
    return ", ".join(parts)


def train(arguments: argparse.Namespace) -> None:
    random, network = common.start(arguments), build()
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    crops, held_out = Crops(coded_depth.load(False, arguments.all_data)), coded_depth.load(True)
    # Depth has no up or down to speak of, so the weights stay tied throughout.
    tied = symmetry.projection(network, lambda way: ends(network, way))
    minutes = arguments.minutes or SCHEDULE.minutes
    short = arguments.start_from and minutes < TUNING_BELOW_MINUTES
    schedule = replace(TUNING if short else SCHEDULE, minutes=minutes)
    run = f"{NAME}_{schedule.minutes}_{'all' if arguments.all_data else 'clean'}"
    if arguments.start_from:
        network.restore(ModelFile.read(arguments.start_from))
        run += f"_from_{common.digest(arguments.start_from)}"
    stages.train(
        network,
        run,
        schedule,
        arguments.steps,
        lambda: loss(network, crops.draw(random)),
        lambda: validate(network, held_out),
        random,
        tied,
    )
    common.save(network.export(NAME, "loop_filter", ATTRIBUTES), arguments.out)
