"""Trains a video filter, with the network that estimates its QP."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from loop_filter import objective
from loop_filter.objective import Emphasis
from loop_filter.stages import last_layer
from pelnet.modelfile import ModelFile
from pelnet.train.fit import fit, share_of
from pelnet.train.network import Network
from pelnet.train.optimiser import Projection
from shared import common, symmetry
from video_filter import estimator, networks
from video_filter.host import Host
from video_filter.networks import Attributes
from video_filter.pool import Pool
from video_filter.validation import validate


@dataclass(frozen=True)
class Recipe:
    attributes: Attributes
    width: int
    ends: tuple[int, int]
    blocks: Sequence[tuple[int, int, int]]
    minutes: float
    """Processor time for the filter. The estimator's comes on top."""
    batch: int
    crop_blocks: int
    """The side of a crop. Clips differ widely, so many small crops teach more than a few large."""
    rate: float
    tied_share: float
    """The share of the time, at the start, in which the weights are tied by symmetry."""

    def build(self) -> Network:
        return networks.filter_network(self.attributes, self.width, self.ends, self.blocks)


# The estimator takes some smooth, finely coded pictures for coarsely coded ones. So it may raise a
# stated QP only a little.
MAX_QP_RAISE = 2
FULL = {"previous_filtered": 1, "previous_decoded": 1, "later_frames": 2}
FULL |= {"overlap": 1, "refinements": 2, "max_qp_raise": MAX_QP_RAISE}
FAST = {"previous_filtered": 1, "previous_decoded": 0, "later_frames": 1}
FAST |= {"overlap": 0, "refinements": 1, "max_qp_raise": MAX_QP_RAISE}
RECIPES = {
    "video_filter": Recipe(FULL, 32, (3, 3), [(1, 64, 1), (1, 32, 3)] * 2, 360, 16, 3, 2e-3, 0.2),
    "video_filter_fast": Recipe(FAST, 16, (1, 3), [(3, 16, 1)], 120, 40, 2, 2.5e-3, 0.1),
}
ESTIMATOR_MINUTES = 20
CLIPS, HELD_OUT_CLIPS = 800, 90
# Small crops often get a little worse by chance. With the loop filters' penalty for that, the
# filter grows too timid.
EMPHASIS = Emphasis(chroma=0.15, harm=0.08)
INTEGER_SHARE = 0.06  # of the time, at the end, with the weights rounded too
# These factors on the rate, and the decay, are there for the reasons in loop_filter/train.py.
LAST_LAYER_PACE, FREE_PACE, WEIGHT_DECAY = 0.5, 0.5, 0.03


def loss(network: Network, crops: list[np.ndarray]) -> Tensor:
    """The loop filters' objective: each crop's relative error, and a penalty for raising it."""
    errors, gains, qp, frame_errors = (torch.from_numpy(part).float() for part in crops[1:])
    luma, chroma = networks.changes(network, networks.to_input(crops[0]), gains)
    usual = 24 * 2 ** ((qp - 32) / 4)  # a photograph's luma error, roughly
    on_luma = objective.plane_loss(
        errors[:, :4], luma, frame_errors[:, 0], usual, EMPHASIS.harm, objective.LUMA_HARM_FLOOR
    )
    on_chroma = objective.plane_loss(
        errors[:, 4:],
        chroma,
        frame_errors[:, 1],
        usual / 2,
        EMPHASIS.harm,
        objective.CHROMA_HARM_FLOOR,
    )
    return on_luma + EMPHASIS.chroma * on_chroma


class Run:
    """The networks of one model, and the stages that train them."""

    def __init__(self, arguments: argparse.Namespace, recipe: Recipe) -> None:
        self.arguments, self.recipe = arguments, recipe
        self.random = common.start(arguments)
        self.network, self.estimator = recipe.build(), networks.estimator_network()
        self.seconds = 0.0
        # A continued run has checkpoints of its own, so that it does not find a finished one.
        self.name = arguments.model
        if arguments.start_from:
            self.name += f"_from_{common.digest(arguments.start_from)}"
            own, estimating = networks.split(ModelFile.read(arguments.start_from))
            self.network.restore(own)
            self.estimator.restore(estimating)
        if arguments.estimator_from:
            self.estimator.restore(networks.split(ModelFile.read(arguments.estimator_from))[1])

    def model(self) -> ModelFile:
        attributes = self.recipe.attributes
        return networks.export(self.arguments.model, attributes, self.network, self.estimator)

    @cached_property
    def pool(self) -> Pool:
        """It is made at the first step, after `fit` has read any checkpoint."""
        return Pool(self.model, self.arguments.clips, self.random)

    def train_estimator(self, minutes: float) -> None:
        print("estimator", flush=True)
        host = Host(self.model())
        counts = (self.arguments.clips, self.arguments.held_out_clips)
        run, steps = f"{self.name}_estimator", self.arguments.steps
        estimator.train(self.estimator, host, run, minutes, steps, counts, self.random)

    def stage(self, title: str, share: float, rate: float, tied: Projection | None = None) -> None:
        print(title, flush=True)

        def step() -> Tensor:
            crops = self.pool.crops(self.recipe.batch, self.recipe.crop_blocks)
            return loss(self.network, crops)

        self.seconds += fit(
            self.network,
            step,
            share_of(share, self.arguments.steps, self.arguments.minutes or self.recipe.minutes),
            rate,
            common.CACHE / f"{self.name}_{title}.pt",
            lambda: validate(self.model(), self.arguments.held_out_clips),
            tied,
            WEIGHT_DECAY,
            self.random,
            None if tied else dict.fromkeys(last_layer(self.network), LAST_LAYER_PACE),
        )

    def train_filter(self) -> None:
        recipe, free_share = self.recipe, 1 - INTEGER_SHARE
        if not self.arguments.start_from:
            tied = symmetry.projection(self.network, lambda way: networks.ends(self.network, way))
            self.stage("tied", recipe.tied_share, 2 * recipe.rate, tied)
            free_share -= recipe.tied_share
        self.stage("free", free_share, FREE_PACE * recipe.rate)
        self.network.round_weights = True
        self.stage("integer", INTEGER_SHARE, recipe.rate / 20)
        print(f"{self.seconds / 60:.1f} minutes of training")


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("model", choices=RECIPES)
    parser.add_argument("--minutes", type=float, help="processor time for the filter; 0 skips it")
    parser.add_argument(
        "--estimator-minutes", type=float, default=ESTIMATOR_MINUTES, help="and for its estimator"
    )
    parser.add_argument("--start-from", type=Path, help="weights to go on from")
    parser.add_argument("--estimator-from", type=Path, help="a model whose estimator to take")
    parser.add_argument("--clips", type=int, default=CLIPS, help="how many to train on")
    parser.add_argument("--held-out-clips", type=int, default=HELD_OUT_CLIPS)
    arguments = parser.parse_args()

    run = Run(arguments, RECIPES[arguments.model])
    if arguments.minutes != 0:
        run.train_filter()
    if arguments.estimator_minutes != 0:
        run.train_estimator(arguments.estimator_minutes)
    common.save(run.model(), arguments.out)
