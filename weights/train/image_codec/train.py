"""Trains, quantises and exports one variable-rate image codec."""

import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch import Tensor, nn
from torch.nn import functional as F

from image_codec import data as image_data
from image_codec import networks
from image_codec.entropy import LATENT_UNIT, QUALITIES, Contexts, Gaussian
from pelnet import command as pelnet_command
from pelnet.modelfile import ModelFile
from shared import common
from shared.fit import Minutes, fit
from shared.network import Network

UNIT = 1024
HEADER_BYTES = 21
# The 8-bit levels that 1.0 stands for at each quality. The networks so work in quantiser steps.
LEVELS = torch.tensor([110.0, 80, 58, 43, 31, 23])
ENCODER = {"rounding": 112, "rate_weight": 22}  # the best on the held-out crops
DISTORTION_WEIGHT = 8.66  # 6 / ln 2: the slope of a uniform quantiser with step 1
# A crop counts ever less beyond this cost, or noise and stripes would decide every step.
HIGH_COST = 8
INTEGER_SHARE = 1 / 16


@dataclass
class Recipe:
    build: Callable[[networks.Transforms], None]
    budget: int | Minutes  # steps for the first generation, which also sees only photos
    side: int = 64
    batch: int = 6
    block: int = 1
    residual: bool = False
    entropy: type[Gaussian] = Gaussian


MODELS = {
    "image_codec": Recipe(networks.default, 12000, 96, block=2, entropy=Contexts),
    "image_shallow_gdn": Recipe(networks.autoencoder(deep=False, gdn=True), 1500),
    "image_shallow_leaky": Recipe(networks.autoencoder(deep=False, gdn=False), 1500),
    "image_deep_gdn": Recipe(networks.autoencoder(deep=True, gdn=True), 1500),
    "image_deep_leaky": Recipe(networks.autoencoder(deep=True, gdn=False), 1500),
    "image_densenet": Recipe(networks.blocks(dense=True), 1200),
    "image_densenet_residual": Recipe(networks.blocks(dense=True), 1200, residual=True),
    "image_resnet": Recipe(networks.blocks(dense=False), 1200),
    "image_shallow_gdn_v2": Recipe(
        networks.autoencoder(deep=False, gdn=True, latents=80), Minutes(45), 96, entropy=Contexts
    ),
    "image_densenet_v2": Recipe(networks.blocks(dense=True), Minutes(45), 80, entropy=Contexts),
}


def pack(crops: np.ndarray, quality: Tensor, block: int) -> Tensor:
    """Samples less 128, then any residual, in quantiser steps."""
    x = torch.from_numpy(crops).permute(0, 3, 1, 2).float()
    x = (
        torch.cat([x[:, :3] - 128, x[:, : x.shape[1] - 3] - x[:, 3:]], 1)
        if x.shape[1] > 3
        else x - 128
    )
    return F.pixel_unshuffle(x / LEVELS[quality].view(-1, 1, 1, 1), block)


class Codec(nn.Module):
    def __init__(self, recipe: Recipe, crops: np.ndarray) -> None:
        super().__init__()
        self.block = recipe.block
        samples = pack(crops, torch.tensor([3]), self.block)
        transforms = networks.Transforms(samples, self.block)
        recipe.build(transforms)
        self.analysis, self.synthesis = transforms.analysis, transforms.synthesis
        self.entropy = recipe.entropy(transforms.samples.permute(0, 2, 3, 1), LEVELS[3] / LEVELS)
        for name, parameter in self.named_parameters():
            parameter.requires_grad_(not name.endswith("slope"))

    def latents(self, x: Tensor, quality: Tensor, noise: bool) -> tuple[Tensor, Tensor]:
        with torch.set_grad_enabled(noise):
            y = self.analysis(x).permute(0, 2, 3, 1)
        decoded, bits = self.entropy(y, quality, noise)
        return decoded.permute(0, 3, 1, 2), bits.sum((1, 2, 3))

    def forward(self, crops: np.ndarray, quality: Tensor, noise: bool) -> tuple[Tensor, Tensor]:
        """Each picture's bits and squared error, for one pixel."""
        x = pack(crops, quality, self.block)
        decoded, bits = self.latents(x, quality, noise)
        error = self.synthesis(decoded) - x[:, : 3 * self.block**2]
        pixels = crops.shape[1] * crops.shape[2]
        return bits / pixels, error.square().sum((1, 2, 3)) / pixels


def validate(codec: Codec, crops: np.ndarray) -> str:
    points, cost = [], 0.0
    for quality in (0, 3, 5):
        bits, error = codec(crops, torch.full((len(crops),), quality), False)
        psnr = -10 * (error / 3 * (LEVELS[quality] / 255) ** 2).log10()
        points.append(f"{bits.mean():.3f} bpp {psnr.mean():.2f} dB")
        cost += (bits + DISTORTION_WEIGHT * error).log().mean().item() / 3
    return f"{', '.join(points)}, cost {np.exp(cost):.4f}"


def to_integers(network: Network, batch: Tensor, steps: tuple[float, float]) -> None:
    trunk = tuple(layer["name"] for layer in network.layers if layer.get("activation") == "none")
    rectified = any(layer.get("activation") == "relu" for layer in network.layers)
    network.weight_rms = 11
    network.calibrate([batch], steps, 8 if rectified else 16, trunk * rectified, 0.99995)


def export(codec: Codec, name: str, residual: bool) -> ModelFile:
    attributes = {"block": codec.block} | ENCODER
    attributes |= {"jpeg2000_ratio": image_data.JPEG2000_RATIO} if residual else {}
    model = ModelFile(name, "image_codec", attributes)
    for prefix, network in (("analysis_", codec.analysis), ("synthesis_", codec.synthesis)):
        part = network.export(name, "network", {})
        for layer in part.layers:
            inputs = {"inputs": [prefix + i for i in layer["inputs"]]} if "inputs" in layer else {}
            model.layers.append(layer | {"name": prefix + layer["name"]} | inputs)
        model.tensors |= {prefix + key: tensor for key, tensor in part.tensors.items()}
    channels = codec.synthesis.layers[0]["channels"]
    model.layers.append({"name": "entropy", "op": "entropy", "channels": channels})
    tensors = codec.entropy.export() | {"levels": LEVELS.int().numpy()}
    model.tensors |= {f"entropy.{part}": tensor for part, tensor in tensors.items()}
    return model


@torch.no_grad()
def check_real_size(codec: Codec, model: ModelFile, crops: np.ndarray) -> str:
    """The command's bytes over the float model's estimate, when both round alike."""
    rounding = {"rounding": round(codec.entropy.rounding * 256), "rate_weight": 0}
    picture = np.hstack(list(crops[:8]))
    if picture.shape[2] > 3:
        picture = np.dstack([picture[..., :3], image_data.jpeg2000_decode(picture[..., :3])])
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        replace(model, attributes=model.attributes | rounding).write(Path(folder, "a.safetensors"))
        Image.fromarray(picture[..., :3]).save(Path(folder, "a.ppm"))
        for quality in range(QUALITIES):
            command = f"compress a.ppm -o - --model a.safetensors --quality {quality + 1}".split()
            stream = subprocess.check_output([pelnet_command.path(), *command], cwd=folder)
            level = torch.tensor([quality])
            bits = codec.latents(pack(picture[None], level, codec.block), level, False)[1].item()
            ratios.append(f"{8 * (len(stream) - HEADER_BYTES) / bits:.4f}")
    return f"real size over the estimate, by quality: {' '.join(ratios)}"


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("model", choices=MODELS)
    arguments = parser.parse_args()
    random, name = common.start(arguments), arguments.model
    recipe = MODELS[name]
    mixed = isinstance(recipe.budget, Minutes)
    training, validation = image_data.load(recipe.residual, mixed)
    codec = Codec(recipe, image_data.draw(training, 200, 64, random))
    codec.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    count = sum(p.numel() for n in (codec.analysis, codec.synthesis) for p in n.parameters())
    print(f"{count} parameters in the transforms")

    slopes = [p for key, p in codec.named_parameters() if key.endswith("slope")]

    def draw(pictures: int) -> tuple[np.ndarray, Tensor]:
        quality = (torch.arange(pictures) + int(random.integers(QUALITIES))) % QUALITIES
        return image_data.draw(training, pictures, recipe.side, random), quality

    def stage(title: str, budget: int | Minutes, rate: float, noise: bool) -> None:
        def loss() -> Tensor:
            for slope in slopes:  # reaches its value after a quarter of the steps
                assert isinstance(budget, int)
                slope.sub_(4 * (1 - networks.LEAK) / budget).clamp_(min=networks.LEAK)
            crops, quality = draw(recipe.batch)
            bits, error = codec(crops, quality, noise)
            # Low qualities have few bits, and would otherwise hardly count.
            weight = LEVELS[quality] / LEVELS[3]
            cost: Tensor = (bits + DISTORTION_WEIGHT * error) * weight
            return (HIGH_COST * (cost / HIGH_COST).log1p() if mixed else cost).mean()

        print(title)
        path = common.CACHE / f"{name}_{title}.pt"
        fit(codec, loss, budget, rate, path, lambda: validate(codec, validation), random=random)

    budget = arguments.steps or recipe.budget
    stage("float", budget, 2.5e-3, True)
    with torch.no_grad():
        crops, quality = draw(120)
        x = pack(crops, quality, codec.block)
        to_integers(codec.analysis, x, (1 / UNIT, 1 / LATENT_UNIT))
        to_integers(
            codec.synthesis, codec.latents(x, quality, False)[0], (1 / LATENT_UNIT, 1 / UNIT)
        )
    # The analysis is now fixed, and the rest learns from real symbols.
    codec.entropy.log_step.requires_grad_(False)
    rest = (
        Minutes(budget.count * INTEGER_SHARE)
        if isinstance(budget, Minutes)
        else max(int(budget * INTEGER_SHARE), 100)
    )
    stage("integer", rest, 3e-4, False)
    model = export(codec, name, recipe.residual)
    common.save(model, arguments.out)
    print(check_real_size(codec, model, validation))
