"""Trains, quantises and exports one variable-rate image codec."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from image_codec import data as image_data
from image_codec import networks
from image_codec.codec import DISTORTION_WEIGHT, FIRST_QUALITIES, LEVELS, Codec, check_real_size
from image_codec.entropy import Contexts, Gaussian
from image_codec.networks import autoencoder, blocks
from image_codec.trellis import Trellis
from pelnet.modelfile import ModelFile
from pelnet.train.fit import Minutes, fit
from shared import common

RATE, INTEGER_RATE = 2.5e-3, 3e-4
# How often each of nine qualities is drawn. The highest have little to learn beyond a linear map.
SHARES = np.array([10, 10, 10, 10, 10, 10, 5, 3, 2]) / 70
# A crop counts ever less beyond this cost, or noise and stripes would decide every step.
HIGH_COST = 8
INTEGER_SHARE = 1 / 16
BATCH = 6


@dataclass
class Recipe:
    build: Callable[[networks.Transforms], None]
    budget: int | Minutes  # steps for the first generation, which also sees only photos
    side: int = 64
    block: int = 1
    residual: bool = False
    entropy: type[Gaussian] = Contexts
    qualities: int = FIRST_QUALITIES
    trellis: float = 0  # minutes with the second generation's entropy model, after `budget`
    parent: str | None = None  # whose weights it starts from


def first(build: Callable[[networks.Transforms], None], steps: int) -> Recipe:
    return Recipe(build, steps, entropy=Gaussian)


def compared(build: Callable[[networks.Transforms], None], side: int) -> Recipe:
    return Recipe(build, Minutes(8), side, trellis=11)


DENSENET = Recipe(blocks(dense=True), Minutes(8), 80, trellis=50)
MODELS = {
    "image_codec": Recipe(networks.default, 12000, 96, block=2),
    "image_shallow_gdn": first(autoencoder(deep=False, gdn=True), 1500),
    "image_shallow_leaky": first(autoencoder(deep=False, gdn=False), 1500),
    "image_deep_gdn": first(autoencoder(deep=True, gdn=True), 1500),
    "image_deep_leaky": first(autoencoder(deep=True, gdn=False), 1500),
    "image_densenet": first(blocks(dense=True, ceiling=None), 1200),
    "image_densenet_residual": replace(
        first(blocks(dense=True, ceiling=None), 1200), residual=True
    ),
    "image_resnet": first(blocks(dense=False, ceiling=None), 1200),
    "image_codec_v2": Recipe(networks.default_v2, Minutes(30), 112, 2, qualities=9, trellis=200),
    "image_shallow_gdn_v2": Recipe(autoencoder(False, True, 80), Minutes(45), 96, trellis=12),
    "image_densenet_v2": DENSENET,
    "image_densenet_residual_v2": replace(
        DENSENET, residual=True, trellis=12, parent="image_densenet_v2"
    ),
    # The papers' comparisons, on equal budgets.
    "compare_shallow_gdn": compared(autoencoder(False, True, 80), 96),
    "compare_shallow_leaky": compared(autoencoder(False, False, 80), 96),
    "compare_deep_gdn": compared(autoencoder(True, True, 80), 96),
    "compare_deep_leaky": compared(autoencoder(True, False, 80), 96),
    "compare_densenet": compared(blocks(dense=True), 80),
    "compare_densenet_residual": replace(compared(blocks(dense=True), 80), residual=True),
    "compare_resnet": compared(blocks(dense=False), 80),
    "compare_resnet_residual": replace(compared(blocks(dense=False), 80), residual=True),
}


class Run:
    def __init__(self, name: str, recipe: Recipe, random: np.random.Generator) -> None:
        self.name, self.recipe, self.random = name, recipe, random
        self.training, self.validation = image_data.load(recipe.residual, recipe.trellis > 0)
        crops = image_data.draw(self.training, 200, 64, random)
        self.codec = Codec(recipe.build, recipe.block, recipe.entropy, recipe.qualities, crops)
        self.seconds = 0.0

    def draw(self, pictures: int) -> tuple[np.ndarray, Tensor]:
        quality = torch.arange(pictures) + int(self.random.integers(FIRST_QUALITIES))
        quality %= FIRST_QUALITIES
        if self.codec.entropy.qualities > FIRST_QUALITIES:
            quality = torch.from_numpy(self.random.choice(len(SHARES), pictures, p=SHARES))
        return image_data.draw(self.training, pictures, self.recipe.side, self.random), quality

    def stage(self, title: str, budget: int | Minutes, rate: float, falling: bool = True) -> None:
        codec = self.codec
        for network in (codec.analysis, codec.synthesis):
            network.short_products = title != "integer" and common.has_bfloat16()
        slopes = [p for key, p in codec.named_parameters() if key.endswith("slope")]
        steps = budget if isinstance(budget, int) else networks.LEAK_STEPS

        def loss() -> Tensor:
            for slope in slopes:  # reaches its value after a quarter of the steps
                slope.sub_(4 * (1 - networks.LEAK) / steps).clamp_(min=networks.LEAK)
            crops, quality = self.draw(BATCH)
            bits, error = codec(crops, quality, title != "integer")
            # Low qualities have few bits, and would otherwise hardly count.
            cost: Tensor = (bits + DISTORTION_WEIGHT * error) * LEVELS[quality] / LEVELS[3]
            return (HIGH_COST * (cost / HIGH_COST).log1p() if self.recipe.trellis else cost).mean()

        def report() -> str:
            return codec.validate(self.validation)

        print(title, flush=True)
        path = common.CACHE / f"{self.name}_{title}.pt"
        self.seconds += fit(
            codec,
            loss,
            budget,
            rate,
            path,
            report,
            random=self.random,
            paces=codec.paces(),
            falling=falling,
        )

    def use_trellis(self) -> None:
        assert isinstance(self.codec.entropy, Contexts)
        self.codec.entropy = Trellis(self.codec.entropy, len(LEVELS))

    def finish(self, budget: int | Minutes) -> None:
        """The analysis is now fixed, and the rest learns from real symbols."""
        self.codec.analysis.short_products = self.codec.synthesis.short_products = False
        self.codec.to_integers(*self.draw(120))
        self.codec.entropy.log_step.requires_grad_(False)
        self.stage("integer", budget, INTEGER_RATE)


def train_second_generation(run: Run, arguments: argparse.Namespace) -> None:
    recipe = run.recipe
    assert isinstance(recipe.budget, Minutes)
    minutes = arguments.minutes or recipe.trellis
    start = arguments.start_from
    if recipe.parent and not start:
        start = common.WEIGHTS / f"{recipe.parent}.safetensors"
    # A short stage after a long one starts from weights that have settled, and so more gently.
    settled = recipe.trellis < recipe.budget.count or recipe.parent is not None
    if not start:
        run.stage("float", recipe.budget, RATE, falling=settled)
    run.use_trellis()
    if start:
        run.codec.restore(ModelFile.read(start))
        run.codec.revive(*run.draw(40))
        run.name += f"_from_{common.digest(start)}"
    run.stage("trellis", arguments.steps or Minutes(minutes), RATE * (0.4 if settled else 0.8))
    run.finish(arguments.steps or Minutes((recipe.budget.count + minutes) * INTEGER_SHARE))


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("model", choices=MODELS)
    parser.add_argument("--minutes", type=float, help="of processor time with the trellis")
    parser.add_argument("--start-from", type=Path, help="the model's own weights, to go on from")
    arguments = parser.parse_args()
    recipe = MODELS[arguments.model]
    if not recipe.trellis and (arguments.minutes or arguments.start_from):
        parser.error(f"{arguments.model} is of the first generation, and takes only --steps")
    run = Run(arguments.model, recipe, common.start(arguments))
    codec = run.codec
    count = sum(p.numel() for n in (codec.analysis, codec.synthesis) for p in n.parameters())
    print(f"{count} parameters in the transforms")
    if isinstance(recipe.budget, Minutes):
        train_second_generation(run, arguments)
    else:
        steps = arguments.steps or recipe.budget
        run.stage("float", steps, RATE)
        run.finish(max(int(steps * INTEGER_SHARE), 100))
    model = codec.export(arguments.model)
    common.save(model, arguments.out)
    print(f"{run.seconds / 60:.0f} minutes; {check_real_size(codec, model, run.validation)}")
