"""Trains a video filter, with the network that estimates its QP."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from loop_filter.stages import last_layer
from pelnet.modelfile import ModelFile
from pelnet.train import objective
from pelnet.train.device import best_device
from pelnet.train.fit import fit, share_of
from pelnet.train.network import Network
from pelnet.train.objective import Emphasis
from pelnet.train.optimiser import Projection
from pelnet.train.video_filter import changes, to_input
from pelnet.train.video_host import Host
from shared import common, symmetry
from video_filter import coded, estimator, evidence, networks
from video_filter.patch_variants import PatchVariants
from video_filter.pool import Crops, Pool
from video_filter.recipes import ESTIMATOR_MINUTES, RECIPES, Recipe
from video_filter.validation import validate

CLIPS, HELD_OUT_CLIPS = 800, 200
# Small crops often get a little worse by chance. With the loop filters' penalty for that, the
# filter grows too timid.
EMPHASIS = Emphasis(chroma=0.15, harm=0.1)
# The processor starts with the weights tied by symmetry, at a higher rate. A GPU sees enough
# examples without that.
TIED_SHARE, TIED_PACE = 0.15, 4
# At the end the weights are rounded too, at a lower rate.
INTEGER_SHARE, INTEGER_PACE = 0.07, 0.1
# This factor on the rate, and the decay, are there for the reasons in loop_filter/train.py.
LAST_LAYER_PACE, WEIGHT_DECAY = 0.5, 0.03
ESTIMATOR_RATE, WARM_UP_SHARE = 1e-3, 0.3

Loss = Callable[..., Tensor]
"""Takes a network, and then what `Task.draw` returns."""


@dataclass(frozen=True)
class Task:
    """The training of one network, in all its stages."""

    name: str
    network: Network
    draw: Callable[[], tuple[Any, ...]]
    report: Callable[[], str]
    minutes: float
    rate: float
    before_step: Callable[[], None] = lambda: None


def filter_loss(network: Network, crops: Crops) -> Tensor:
    """The loop filters' objective: each crop's relative error, and a penalty for raising it."""
    errors, gains = (part.permute(0, 3, 1, 2).float() for part in (crops.errors, crops.gains))
    luma, chroma = changes(network, to_input(crops.inputs), gains)
    luma_error, chroma_error = crops.frame_errors.unbind(1)
    usual = objective.usual_error(crops.qps)
    on_luma = objective.plane_loss(
        errors[:, :4], luma, luma_error, usual, EMPHASIS.harm, objective.LUMA_HARM_FLOOR
    )
    on_chroma = objective.plane_loss(
        errors[:, 4:], chroma, chroma_error, usual / 2, EMPHASIS.harm, objective.CHROMA_HARM_FLOOR
    )
    return on_luma + EMPHASIS.chroma * on_chroma


class Run:
    """The networks of one model, and the stages that train them."""

    def __init__(self, arguments: argparse.Namespace, recipe: Recipe) -> None:
        self.arguments, self.recipe = arguments, recipe
        self.random = common.start(arguments)
        self.device = best_device()
        self.batch = recipe.batches[self.device.type]
        self.network, self.estimator = recipe.build(), recipe.build_estimator()
        # A continued run has checkpoints of its own, so that it does not find a finished one.
        self.name = arguments.model
        if arguments.start_from:
            self.name += f"_from_{common.digest(arguments.start_from)}"
            own, estimating = networks.split(ModelFile.read(arguments.start_from))
            self.network.restore(own)
            self.estimator.restore(estimating)
        if arguments.estimator_from:
            self.estimator.restore(networks.split(ModelFile.read(arguments.estimator_from))[1])
        self.network.move_to(self.device)
        self.estimator.move_to(self.device)

    def model(self) -> ModelFile:
        attributes = self.recipe.attributes
        return networks.export(self.arguments.model, attributes, self.network, self.estimator)

    @cached_property
    def pool(self) -> Pool:
        """It is made at the first step, after `fit` has read any checkpoint."""
        arguments = self.arguments
        return Pool(self.model, arguments.clips, arguments.threads, self.device, self.random)

    def stage(
        self,
        task: Task,
        title: str,
        loss: Loss,
        share: float,
        pace: float = 1,
        tied: Projection | None = None,
    ) -> None:
        """Takes `share` of the task's time, at `pace` times its rate."""
        print(f"{task.name}, {title}", flush=True)
        network = task.network
        seconds = fit(
            network,
            lambda: loss(network, *task.draw()),
            share_of(share, self.arguments.steps, task.minutes),
            pace * task.rate,
            common.CACHE / f"{self.name}_{task.name}_{title}.pt",
            task.report,
            tied,
            WEIGHT_DECAY,
            self.random,
            dict.fromkeys(last_layer(network), LAST_LAYER_PACE),
            before_step=task.before_step,
            replay=True,
        )
        print(f"{seconds / 60:.1f} minutes of training")

    def real_then_integer(self, task: Task, loss: Loss, share: float) -> None:
        """Takes the last `share` of the task's time."""
        on_gpu, network = self.device.type == "cuda", task.network
        network.short_products = on_gpu or common.has_bfloat16()
        # Compiling fuses the rounding of the features. It would not repay a short stage.
        self.stage(task, "real", torch.compile(loss) if on_gpu else loss, share - INTEGER_SHARE)
        network.short_products, network.round_weights = False, True
        network.hold_weight_steps()
        self.stage(task, "integer", loss, INTEGER_SHARE, INTEGER_PACE)

    def report_on_filter(self) -> str:
        """It also leaves the model in the cache, where another run can train an estimator on it."""
        model = self.model()
        model.write(common.CACHE / f"{self.name}_latest.safetensors")
        return validate(model, self.arguments.held_out_clips, self.arguments.threads)

    def train_filter(self) -> None:
        task = Task(
            "filter",
            self.network,
            lambda: (self.pool.crops(self.batch.crops, self.batch.crop_blocks),),
            self.report_on_filter,
            self.arguments.minutes or self.recipe.minutes[self.device.type],
            self.recipe.rate * self.arguments.pace,
            before_step=lambda: self.pool.refresh(),
        )
        share = 1.0
        if self.device.type == "cpu" and not self.arguments.start_from:
            tied = symmetry.projection(self.network, lambda way: networks.ends(self.network, way))
            self.stage(task, "tied", filter_loss, TIED_SHARE, TIED_PACE, tied)
            share -= TIED_SHARE
        self.real_then_integer(task, filter_loss, share)

    def train_estimator(self) -> None:
        arguments, host = self.arguments, Host(self.model())
        count = max(arguments.clips, coded.cached_clips())
        count = min(count, arguments.most_estimator_clips or count)
        print(f"running the filter over {count} clips at several QPs", flush=True)
        clips = evidence.gather(host, count, held_out=False, threads=arguments.threads)
        ring = estimator.on_device(clips, self.device)
        del clips
        held_out = evidence.gather(host, arguments.held_out_clips, True, arguments.threads)
        variants, batch = PatchVariants(self.device), self.batch
        task = Task(
            "estimator",
            self.estimator,
            lambda: estimator.draw(ring, variants, batch.estimates, batch.rows_per_estimate),
            lambda: estimator.validate(self.estimator, held_out),
            arguments.estimator_minutes or ESTIMATOR_MINUTES[self.device.type],
            ESTIMATOR_RATE * arguments.pace,
        )
        share = 1.0
        if not arguments.no_warm_up:
            self.stage(task, "warm_up", estimator.warm_up_loss, WARM_UP_SHARE)
            share -= WARM_UP_SHARE
        self.real_then_integer(task, estimator.loss, share)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("model", choices=RECIPES)
    parser.add_argument("--minutes", type=float, help="training time for the filter; 0 skips it")
    parser.add_argument("--estimator-minutes", type=float, help="and for its estimator")
    parser.add_argument("--start-from", type=Path, help="weights to go on from")
    parser.add_argument("--pace", type=float, default=1, help="a factor on the learning rates")
    parser.add_argument("--no-warm-up", action="store_true", help="for a trained estimator")
    parser.add_argument("--estimator-from", type=Path, help="a model whose estimator to take")
    parser.add_argument(
        "--clips", type=int, default=CLIPS, help="the fewest to train on; all in the cache are used"
    )
    parser.add_argument("--most-estimator-clips", type=int, help="a limit, since each takes long")
    parser.add_argument("--held-out-clips", type=int, default=HELD_OUT_CLIPS)
    arguments = parser.parse_args()

    run = Run(arguments, RECIPES[arguments.model])
    # The threads run the C++ filter. PyTorch's own would only compete with them.
    torch.set_num_threads(1)
    if arguments.minutes != 0:
        run.train_filter()
    if arguments.estimator_minutes != 0:
        run.train_estimator()
    common.save(run.model(), arguments.out)
