"""Trains, quantises and exports the frame interpolator."""

import argparse
from pathlib import Path

import numpy as np
import torch

from interpolate import first_generation, fusion, mix, third_generation
from pelnet.modelfile import ModelFile
from pelnet.train.fit import Minutes, fit
from pelnet.train.optimiser import Projection
from shared import common, symmetry

NAME, MINUTES, RATE = "interpolate_v2", 121, 3e-3
BATCH, SIDE = 10, 64
TIED_SHARE, INTEGER_SHARE = 0.3, 0.04  # of the time; in between, the weights are free and real
FREE_PACE = 0.3  # untied weights each see an eighth of the evidence
LAST_LAYER_PACE = 0.25  # taps of a hundredth already matter
WEIGHT_DECAY = 0.03


def train(arguments: argparse.Namespace) -> None:
    random, network = common.start(arguments), fusion.build()
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    network.short_products = common.has_bfloat16()
    crops, held_out, spent = mix.Crops(SIDE), mix.validation(), []
    run = f"{NAME}_from_{common.digest(arguments.start_from)}" if arguments.start_from else NAME
    heads = network.tensors[f"{network.layers[-1]['name']}_weight"]

    def report() -> str:
        errors = np.array(
            [[e.square().mean() for e in fusion.errors(network, b)[:2]] for b in held_out]
        )
        gain = 10 * np.log10((errors[:, 0] + 0.1) / (errors[:, 1] + 0.1))
        return f"{gain.mean():.3f} dB over the aligned average; the median is {np.median(gain):.3f}"

    def stage(title: str, share: float, rate: float, project: Projection | None = None) -> None:
        print(title, flush=True)
        minutes = Minutes(share * (arguments.minutes or MINUTES))
        spent.append(
            fit(
                network,
                lambda: fusion.loss(network, crops.draw(BATCH, random)),
                max(round(share * arguments.steps), 1) if arguments.steps else minutes,
                rate,
                common.CACHE / f"{run}_{title}.pt",
                report,
                project,
                WEIGHT_DECAY,
                random,
                {heads: LAST_LAYER_PACE},
            )
        )

    free_share = 1 - INTEGER_SHARE
    if arguments.start_from:
        network.restore(ModelFile.read(arguments.start_from))
    else:
        stage(
            "tied",
            TIED_SHARE,
            RATE,
            symmetry.projection(network, lambda w: fusion.ends(network, w)),
        )
        free_share -= TIED_SHARE
    stage("free", free_share, FREE_PACE * RATE)
    network.round_weights, network.short_products = True, False
    stage("integer", INTEGER_SHARE, RATE / 30)
    print(f"{sum(spent) / 60:.1f} minutes of training")
    common.save(network.export(NAME, "interpolate", fusion.ATTRIBUTES), arguments.out)


def main() -> None:
    parser = common.parser(__doc__)
    models = [third_generation.NAME, NAME, "interpolate"]
    parser.add_argument("model", nargs="?", choices=models, default="interpolate")
    parser.add_argument("--minutes", type=float, help="of processor time, or on a GPU of real time")
    parser.add_argument("--start-from", type=Path, help="weights of the same model to go on from")
    parser.add_argument("--pace", type=float, default=1, help="a factor on _v3's learning rates")
    parser.add_argument("--workers", type=int, default=0, help="processes that make _v3's clips")
    parser.add_argument("--no-replay", action="store_true", help="use no CUDA graph for _v3")
    arguments = parser.parse_args()
    if arguments.model == third_generation.NAME:
        third_generation.train(arguments)
    elif arguments.workers or arguments.no_replay or arguments.pace != 1:
        parser.error(f"only {third_generation.NAME} takes --pace, --workers and --no-replay")
    elif arguments.model == NAME:
        train(arguments)
    elif arguments.minutes or arguments.start_from:
        parser.error(f"{arguments.model} is of the first generation, and takes only --steps")
    else:
        first_generation.train(arguments)
