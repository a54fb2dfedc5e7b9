"""One variable-rate image codec in PyTorch, its cost, and its way to a weights file."""

import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch import Tensor, nn
from torch.nn import functional as F

from image_codec import branches, networks
from image_codec import data as image_data
from image_codec.entropy import Gaussian
from image_codec.trellis import Trellis
from pelnet import command as pelnet_command
from pelnet.modelfile import ModelFile
from pelnet.train.network import Network, is_feature
from shared import parts
from shared.common import with_inputs

UNIT = 1024
HEADER_BYTES = 21
# The 8-bit levels that 1.0 stands for at each quality. The networks so work in quantiser steps.
LEVELS = torch.tensor([110.0, 80, 58, 43, 31, 23, 16, 11, 8])
FIRST_QUALITIES = 6
DISTORTION_WEIGHT = 8.66  # 6 / ln 2: the slope of a uniform quantiser with step 1
PREFIXES = ("analysis_", "synthesis_")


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
    def __init__(
        self,
        build: Callable[[networks.Transforms], None],
        block: int,
        entropy: type[Gaussian],
        qualities: int,
        crops: np.ndarray,
    ) -> None:
        super().__init__()
        self.block = block
        transforms = networks.Transforms(pack(crops, torch.tensor([3]), block), block)
        build(transforms)
        self.analysis, self.synthesis = transforms.analysis, transforms.synthesis
        latents = transforms.samples.permute(0, 2, 3, 1)
        self.entropy = entropy(latents, LEVELS[3] / LEVELS[:qualities])
        for name, parameter in self.named_parameters():
            parameter.requires_grad_(not name.endswith("slope"))
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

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

    def validate(self, crops: np.ndarray) -> str:
        points, cost = [], 0.0
        for quality in (0, 3, 5):
            bits, error = self(crops, torch.full((len(crops),), quality), False)
            psnr = -10 * (error / 3 * (LEVELS[quality] / 255) ** 2).log10()
            points.append(f"{bits.mean():.3f} bpp {psnr.mean():.2f} dB")
            cost += (bits + DISTORTION_WEIGHT * error).log().mean().item() / 3
        return f"{', '.join(points)}, cost {np.exp(cost):.4f}"

    @torch.no_grad()
    def to_integers(self, crops: np.ndarray, quality: Tensor) -> None:
        x, latent_step = pack(crops, quality, self.block), 1 / self.entropy.unit
        choose_formats(self.analysis, x, (1 / UNIT, latent_step))
        choose_formats(self.synthesis, self.latents(x, quality, False)[0], (latent_step, 1 / UNIT))

    @torch.no_grad()
    def revive(self, crops: np.ndarray, quality: Tensor) -> None:
        x = pack(crops, quality, self.block)
        latents = self.latents(x, quality, False)[0]
        for network, batch in ((self.analysis, x), (self.synthesis, latents)):
            branches.fill_range(network, batch)
            branches.revive(network, batch)

    def paces(self) -> dict[Tensor, float]:
        if not self.analysis.ceiling:
            return {}
        return branches.paces(self.analysis) | branches.paces(self.synthesis)

    def export(self, name: str) -> ModelFile:
        attributes = {"block": self.block} | self.entropy.encoder
        if self.analysis.layers[0]["channels"] > 3 * self.block**2:
            attributes["jpeg2000_ratio"] = image_data.JPEG2000_RATIO
        model = ModelFile(name, "image_codec", attributes)
        for prefix, network in zip(PREFIXES, (self.analysis, self.synthesis), strict=True):
            parts.append(model, network.export(name, "network", {}), prefix)
        channels = self.synthesis.layers[0]["channels"]
        layer = {"name": "entropy", "op": "entropy", "channels": channels}
        model.layers.append(layer | self.entropy.keys())
        tensors = self.entropy.export() | {"levels": LEVELS[: self.entropy.qualities].int().numpy()}
        model.tensors |= {f"entropy.{part}": tensor for part, tensor in tensors.items()}
        return model

    def restore(self, model: ModelFile) -> None:
        """Undoes `export`, where the formats do not depend on a calibration."""
        if not isinstance(self.entropy, Trellis) or not self.analysis.ceiling:
            raise SystemExit("only a model with saturating features can go on from its weights")

        model = with_inputs(model, self.analysis.layers[0]["channels"])
        ends = (1 / UNIT, 1 / self.entropy.unit)
        for prefix, network in zip(PREFIXES, (self.analysis, self.synthesis), strict=True):
            fix_formats(network, ends)
            network.restore(parts.extract(model, prefix))
            network.formats, ends = {}, (ends[1], ends[0])
        self.entropy.restore(parts.extract(model, "entropy.").tensors)


def fix_formats(network: Network, steps: tuple[float, float]) -> None:
    """The trunk has the latents' range, which no picture fills, and features their ceiling."""
    assert network.ceiling
    feature, trunk = ("u8", network.ceiling / 255, 0), ("i16", max(steps), 0)
    network.formats = {
        layer["name"]: feature if is_feature(layer) else trunk for layer in network.layers
    }
    for layer, step in zip((network.layers[0], network.layers[-1]), steps, strict=True):
        network.formats[layer["name"]] = ("i16", step, 0)


def choose_formats(network: Network, batch: Tensor, steps: tuple[float, float]) -> None:
    network.weight_rms, network.exact_trunk = 16, True
    if network.ceiling:
        branches.fill_range(network, batch)
        fix_formats(network, steps)
        # With a rounding gradient they would jitter, which costs the picture more than a percent.
        return network.settle_weights(batch)
    trunk = tuple(layer["name"] for layer in network.layers if layer.get("activation") == "none")
    rectified = any(layer.get("activation") == "relu" for layer in network.layers)
    network.calibrate([batch], steps, 8 if rectified else 16, trunk * rectified, 0.99995)


@torch.no_grad()
def check_real_size(codec: Codec, model: ModelFile, crops: np.ndarray) -> str:
    """The command's bytes over the float model's estimate, when both round alike."""
    rounding = {"rounding": round(codec.entropy.rounding * 256), "rate_weight": 0}
    alike = {} if isinstance(codec.entropy, Trellis) else rounding
    picture = np.hstack(list(crops[:8]))
    if picture.shape[2] > 3:
        picture = np.dstack([picture[..., :3], image_data.jpeg2000_decode(picture[..., :3])])
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        replace(model, attributes=model.attributes | alike).write(Path(folder, "a.safetensors"))
        Image.fromarray(picture[..., :3]).save(Path(folder, "a.ppm"))
        for quality in range(codec.entropy.qualities):
            command = f"compress a.ppm -o - --model a.safetensors --quality {quality + 1}".split()
            stream = subprocess.check_output([pelnet_command.path(), *command], cwd=folder)
            level = torch.tensor([quality])
            bits = codec.latents(pack(picture[None], level, codec.block), level, False)[1].item()
            ratios.append(f"{8 * (len(stream) - HEADER_BYTES) / bits:.4f}")
    return f"real size over the estimate, by quality: {' '.join(ratios)}"
