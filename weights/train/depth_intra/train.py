"""Trains and exports one depth predictor, such as depth_extended_16 or depth_published_8."""

import itertools
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from depth_intra import export as depth_export
from depth_intra.data import Blocks
from depth_intra.networks import Extended, Published, error
from pelnet.modelfile import ModelFile
from pelnet.train.fit import Minutes, fit
from shared import common

POOL = {4: 700_000, 8: 600_000, 16: 500_000, 32: 150_000}
# Hidden width, basis planes, batch, steps, and the share of blocks with decoded references.
EXTENDED = {
    4: (96, 12, 1024, 3000, 0.8),
    8: (128, 16, 512, 3500, 0.7),
    16: (160, 16, 384, 3000, 0.4),
    32: (128, 16, 256, 2000, 0.5),
}
EXTENDED_V2_MINUTES = {4: 10, 8: 18, 16: 20, 32: 12}
CODED_V2 = 0.8
PUBLISHED = {8: (128, 1000), 16: (128, 2400), 32: (64, 1000)}  # batch and steps
PUBLISHED_V2 = {8: (256, Minutes(10)), 16: (192, Minutes(36)), 32: (96, Minutes(14))}


def sparse_samples(m: int) -> Tensor:
    """One random sample in each cell of an 8x8 grid: as good a guide as all, and much faster."""
    cell = max(m // 8, 1)
    corners = torch.arange(0, m, cell)
    y, x = torch.cartesian_prod(corners, corners).T + torch.randint(cell, (2, len(corners) ** 2))
    return y * m + x


def ratios(network: torch.nn.Module, batch: list[Tensor], at: Tensor) -> Tensor:
    """Each candidate's error over VVC's best."""
    above, left, block, vvc, knee = batch
    floor = torch.where(knee > 0, 0.02 / knee.square(), 0.1)  # residuals that cost nothing
    return (
        error(network(above, left, at) - block.flatten(1)[:, None, at], knee) + floor[:, None]
    ) / (vvc + floor)[:, None]


def selection_loss(ratio: Tensor, sharpness: float) -> Tensor:
    """A soft minimum over VVC and the first 1, 2, 4 or 8 candidates: each prefix is good."""
    powers = (ratio.log() * -sharpness).logcumsumexp(1)
    best = (torch.logaddexp(powers, torch.zeros(())) / -sharpness).exp().mean(0)
    weights = torch.tensor([0.5, 0.1, 0, 0.15, 0, 0, 0, 1])[: len(best)]
    return best @ weights / weights.sum() + 0.002 * ratio.log1p().mean()


def validate(network: torch.nn.Module, blocks: Blocks) -> str:
    text = "error saved by 1 and by all candidates:"
    every = torch.arange(blocks.arrays[2][0].size)
    for kind, coded in (("sensor", 0.0), ("decoded", 1.0)):
        random = np.random.default_rng(0)
        ratio = torch.cat(
            [ratios(network, blocks.draw(500, coded, random), every) for _ in range(4)]
        ).clamp_max(1)
        text += (
            f" {kind} {100 - 100 * ratio[:, 0].mean():.1f} {100 - 100 * ratio.amin(1).mean():.1f} %"
        )
    return text


def main() -> None:
    parser = common.parser(__doc__)
    names = [f"depth_extended_{m}" for m in EXTENDED] + [f"depth_published_{m}" for m in PUBLISHED]
    names += [f"depth_published_{m}_v2" for m in PUBLISHED_V2]
    names += [f"depth_extended_{m}_v2" for m in EXTENDED]
    parser.add_argument("model", choices=names)
    parser.add_argument("--all-data", action="store_true", help="depth without a clear licence too")
    parser.add_argument("--minutes", type=float, help="of processor time, in place of the recipe's")
    parser.add_argument(
        "--start-from", type=Path, help="weights of an extended model to go on from"
    )
    arguments = parser.parse_args()
    if arguments.start_from and "extended" not in arguments.model:
        parser.error(
            "--start-from takes an extended model: a published one's file is multiplied out"
        )
    random, name = common.start(arguments), arguments.model
    m = int(name.split("_")[2])
    second = "extended" in name and name.endswith("_v2")
    data = ("all" if arguments.all_data else "clean") if second else "first"
    training, validation = Blocks(m, False, POOL[m], data), Blocks(m, True, 10_000, data)
    network: Extended | Published
    steps: int | Minutes
    if "extended" in name:
        width, planes, batch, steps, coded = EXTENDED[m]
        network, sharpening = Extended(m, width, planes), (arguments.steps or steps) / 2
        if second:
            steps, coded = Minutes(EXTENDED_V2_MINUTES[m]), CODED_V2
    else:
        network, coded = Published(m), 0.15
        batch, steps = PUBLISHED_V2[m] if name.endswith("_v2") else PUBLISHED[m]
    steps = arguments.steps or (Minutes(arguments.minutes) if arguments.minutes else steps)
    run, calls = f"{name}_{data}", itertools.count()
    if isinstance(network, Extended) and arguments.start_from:
        depth_export.restore_extended(network, ModelFile.read(arguments.start_from))
        run, sharpening = f"{run}_from_{common.digest(arguments.start_from)}", 1

    def loss() -> Tensor:
        sharpness = 1.5
        if isinstance(network, Extended):
            sharpness = 1 + 5 * min(next(calls) / sharpening, 1)
        return selection_loss(
            ratios(network, training.draw(batch, coded, random), sparse_samples(m)), sharpness
        )

    rate = 2e-3 if "extended" in name else 6e-3
    fit(
        network,
        loss,
        steps,
        rate,
        common.CACHE / f"{run}.pt",
        lambda: validate(network, validation),
        shrink=0.05 if second else 0,
    )
    inputs = network.normalise(*training.draw(2000, 0.5, random)[:2])[0]
    if isinstance(network, Extended):
        models = [depth_export.extended_integer(network, name, inputs)]
    else:
        models = [
            depth_export.published_integer(network, name, inputs),
            depth_export.published_float(network, f"{name}_float"),
        ]
        # The float form is for checking the arithmetic, which one generation does.
        models = models[:1] if name.endswith("_v2") else models
    for model in models:
        common.save(model, arguments.out)
