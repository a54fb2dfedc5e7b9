"""Turns a CompressAI scale or mean-scale hyperprior into the files of a bit-exact codec.

docs/guides/hyperprior.md explains it. It needs CompressAI, PyTorch and the package pelnet.
"""

import argparse
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import torch
from PIL import Image
from torch import Tensor, nn

CROP_SIDE = 256  # It is a multiple of 64, the side of the area that one hyper-latent stands for.
HYPERPRIOR_PARTS = {"g_a", "g_s", "h_a", "h_s", "entropy_bottleneck", "gaussian_conditional"}


class HyperTransform(nn.Module):
    """The hyper-latents are coded as their rounded differences from each channel's median."""

    def __init__(self, transform: nn.Module, medians: Tensor, has_means: bool) -> None:
        super().__init__()
        self.transform = transform
        self.medians = medians
        self.has_means = has_means


class HyperAnalysis(HyperTransform):
    def forward(self, latents: Tensor) -> Tensor:
        hyper_latents = self.transform(latents if self.has_means else latents.abs())
        return torch.round(hyper_latents - self.medians)


class HyperSynthesis(HyperTransform):
    """Gives the latents' scales and, if the model has them, their means."""

    def forward(self, hyper_latents: Tensor) -> tuple[Tensor, ...]:
        parameters: Tensor = self.transform(hyper_latents + self.medians)
        return parameters.chunk(2, 1) if self.has_means else (parameters,)


def import_network(
    network: nn.Module, typical: Tensor, output_names: list[str], path: Path
) -> None:
    """Exports a network for inputs of any size, and imports it in 16 bits."""
    print(f"{path.stem}:", flush=True)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        # PyTorch warns of its older exporter, which unlike the newer needs no further package.
        warnings.simplefilter("ignore", DeprecationWarning)
        onnx_file = Path(folder) / f"{path.stem}.onnx"
        samples = Path(folder) / "typical.npz"
        torch.onnx.export(
            network.eval(),
            (typical[:1],),
            onnx_file,
            input_names=["input"],
            output_names=output_names,
            dynamic_axes={"input": {2: "rows", 3: "columns"}},
            opset_version=17,
            dynamo=False,
        )
        np.savez(samples, input=typical.numpy())
        importer = [sys.executable, "-m", "pelnet.importer.main", str(onnx_file)]
        if subprocess.run([*importer, "-o", str(path), "--pictures", str(samples)]).returncode:
            raise ValueError(f"the {path.stem} could not be imported")


def prior_as_text(bottleneck: Any) -> str:
    """Each channel has a line: its least value, its number of symbols, and their CDF."""
    tables = zip(bottleneck.offset, bottleneck.cdf_length, bottleneck.quantized_cdf, strict=True)
    lines = [[least, length - 1, *cumulative[:length]] for least, length, cumulative in tables]
    return "".join(" ".join(str(int(number)) for number in line) + "\n" for line in lines)


@torch.no_grad()
def convert(model: Any, pictures: Tensor, folder: Path) -> None:
    """`model` has had its `update`. `pictures` is [picture][R, G, B][row][column], from 0 to 1."""
    medians = model.entropy_bottleneck.quantiles[:, 0, 1].detach().reshape(1, -1, 1, 1)
    latents = torch.cat([model.g_a(picture) for picture in pictures.split(1)])
    has_means = model.h_s(medians).shape[1] == 2 * latents.shape[1]
    hyper_analysis = HyperAnalysis(model.h_a, medians, has_means)
    hyper_synthesis = HyperSynthesis(model.h_s, medians, has_means)

    # Each network is calibrated on what the ones before it give.
    hyper_latents = hyper_analysis(latents)
    means = hyper_synthesis(hyper_latents)[1] if has_means else 0
    decoded_latents = torch.round(latents - means) + means

    # The host needs the prior, which is written last. So it refuses a half-converted folder.
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "prior.txt").unlink(missing_ok=True)
    parameters = ["scales", "means"] if has_means else ["scales"]
    for name, network, typical, outputs in (
        ("analysis", model.g_a, pictures, ["latents"]),
        ("hyper_analysis", hyper_analysis, latents, ["hyper_latents"]),
        ("hyper_synthesis", hyper_synthesis, hyper_latents, parameters),
        ("synthesis", model.g_s, decoded_latents, ["picture"]),
    ):
        import_network(network, typical, outputs, folder / f"{name}.safetensors")
    (folder / "prior.txt").write_text(prior_as_text(model.entropy_bottleneck))


def load_checkpoint(path: Path) -> Any:
    from compressai.models import MeanScaleHyperprior, ScaleHyperprior
    from compressai.zoo import load_state_dict

    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError) as error:
        raise ValueError(f"{path} is no PyTorch checkpoint of plain tensors") from error
    state = load_state_dict(checkpoint.get("state_dict", checkpoint))  # It renames older keys.
    parts = {key.partition(".")[0] for key in state}
    if parts != HYPERPRIOR_PARTS or "h_s.4.weight" not in state:
        raise ValueError(
            f"{path} is neither a ScaleHyperprior nor a MeanScaleHyperprior; it has {sorted(parts)}"
        )
    has_means = len(state["h_s.4.weight"]) == 2 * len(state["g_a.6.weight"])
    model = (MeanScaleHyperprior if has_means else ScaleHyperprior).from_state_dict(state)
    model.update(force=True)
    return model.eval()


def read_crop(path: Path) -> Tensor:
    """Returns the middle of a picture. One that is too small is mirrored first."""
    pixels = np.asarray(Image.open(path).convert("RGB"), np.float32) / 255
    missing = [(0, max(CROP_SIDE - side, 0)) for side in pixels.shape[:2]]
    pixels = np.pad(pixels, [*missing, (0, 0)], "symmetric")
    top, left = ((side - CROP_SIDE) // 2 for side in pixels.shape[:2])
    return torch.from_numpy(pixels[top : top + CROP_SIDE, left : left + CROP_SIDE]).permute(2, 0, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, help="the codec's folder")
    parser.add_argument("--pictures", type=Path, nargs="+", required=True, help="typical pictures")
    arguments = parser.parse_args()
    try:
        pictures = torch.stack([read_crop(path) for path in arguments.pictures])
        convert(load_checkpoint(arguments.checkpoint), pictures, arguments.output)
    except (ImportError, OSError, ValueError) as error:
        raise SystemExit(str(error)) from error


if __name__ == "__main__":
    main()
