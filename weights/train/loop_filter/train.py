"""Trains, quantises and exports one in-loop filter."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import torch

from loop_filter import depth, first_generation, mix, networks, objective
from loop_filter.networks import JOINT_V2
from loop_filter.stages import last_layer
from pelnet.modelfile import ModelFile
from pelnet.train.fit import fit, share_of
from pelnet.train.loop_filter import Attributes
from pelnet.train.network import Network
from pelnet.train.objective import Emphasis
from pelnet.train.optimiser import Projection
from shared import common, symmetry


@dataclass(frozen=True)
class Recipe:
    build: Callable[[], tuple[Network, Attributes]]
    minutes: float  # of processor time, in all
    batch: int
    side: int  # of a crop
    rate: float
    tied_share: float  # of the time, at the start, with tied weights


RECIPES = {
    "loop_filter_v2": Recipe(
        lambda: networks.residual(JOINT_V2, 32, [(1, 80, 1), (1, 32)] * 4), 245, 10, 64, 2e-3, 0.2
    ),
    "loop_filter_fast_v2": Recipe(
        lambda: networks.residual(JOINT_V2, 16, [(1, 64, 1), (1, 16)] * 2), 62, 12, 64, 2.5e-3, 0.08
    ),
    "multiscale_v2": Recipe(networks.multiscale, 45, 6, 40, 1e-3, 0.6),
    "vrcnn_v2": Recipe(networks.vrcnn, 45, 6, 40, 1e-3, 0.6),
}
INTEGER_SHARE = 0.06  # of the time, at the end, with the weights rounded too
# Chroma's gain comes from following luma's edges, which a network finds only by luck. Left alone it
# lets its weights on chroma fall below one 8-bit step, for good. A short stage insists.
CHROMA_SHARE, ON_CHROMA = 0.0125, Emphasis(chroma=1.5, harm=0)
# The last layer's weights are a tenth of the others'. At their rate, untied, its noise drowns the
# correction, and the network answers by shrinking its features to a few 8-bit steps.
LAST_LAYER_PACE = 0.125
FREE_PACE = 0.5  # untied weights each see an eighth of the evidence
WEIGHT_DECAY = 0.03  # keeps long runs from drifting to weights that round badly


def train(arguments: argparse.Namespace) -> None:
    random, name, recipe = common.start(arguments), arguments.model, RECIPES[arguments.model]
    network, attributes = networks.in_bytes(*recipe.build())
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    network.short_products = common.has_bfloat16()
    data, held_out, spent = mix.Mix(), mix.validation(), []
    # A continued run has checkpoints of its own, so that it does not find a finished one.
    run = f"{name}_from_{common.digest(arguments.start_from)}" if arguments.start_from else name

    def stage(
        title: str, share: float, rate: float, emphasis: Emphasis, project: Projection | None = None
    ) -> None:
        print(title, flush=True)
        spent.append(
            fit(
                network,
                lambda: objective.loss(
                    network, attributes, data.crops(recipe.batch, recipe.side, random), emphasis
                ),
                share_of(share, arguments.steps, arguments.minutes or recipe.minutes),
                rate,
                common.CACHE / f"{run}_{title}.pt",
                lambda: objective.validate(network, attributes, held_out),
                project,
                WEIGHT_DECAY,
                random,
                None if project else dict.fromkeys(last_layer(network), LAST_LAYER_PACE),
            )
        )

    if arguments.start_from:
        network.restore(ModelFile.read(arguments.start_from))
        free_share = 1 - INTEGER_SHARE
    else:
        tied = symmetry.projection(network, lambda way: networks.ends(network, attributes, way))
        stage("tied", recipe.tied_share, 2 * recipe.rate, Emphasis(), tied)
        free_share = 1 - INTEGER_SHARE - recipe.tied_share
        if attributes["chroma"]:
            networks.reseed_chroma(network, tied)
            stage("chroma", CHROMA_SHARE, 2 * recipe.rate, ON_CHROMA, tied)
            free_share -= CHROMA_SHARE
    early = common.CACHE / f"{run}_early.safetensors"
    network.export(name, "loop_filter", attributes).write(early)
    data.add_loops(early)
    stage("free", free_share, FREE_PACE * recipe.rate, Emphasis())
    network.round_weights, network.short_products = True, False
    stage("integer", INTEGER_SHARE, recipe.rate / 20, Emphasis())
    print(f"{sum(spent) / 60:.1f} minutes of training")
    common.save(network.export(name, "loop_filter", attributes), arguments.out)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("model", choices=[*RECIPES, depth.NAME, *first_generation.MODELS])
    parser.add_argument("--minutes", type=float, help="of processor time, for a _v2 model")
    parser.add_argument("--start-from", type=Path, help="weights for a _v2 model to go on from")
    parser.add_argument("--all-data", action="store_true", help="depth without a clear licence too")
    arguments = parser.parse_args()
    if arguments.model == depth.NAME:
        depth.train(arguments)
    elif arguments.model in RECIPES:
        train(arguments)
    elif arguments.minutes or arguments.start_from:
        parser.error(f"{arguments.model} is of the first generation, and takes only --steps")
    else:
        first_generation.train(arguments)
