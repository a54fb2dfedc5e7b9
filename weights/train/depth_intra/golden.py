"""Writes the vectors with which the tests hold the C++ depth predictors to PyTorch."""

import numpy as np
import torch

from depth_intra import export as depth_export
from depth_intra.data import ROWS
from depth_intra.networks import Published
from pelnet.modelfile import ModelFile
from shared import common
from shared import scenes as depth_scenes

FOLDER = common.ROOT / "tests" / "data"


@torch.no_grad()
def main() -> None:
    torch.manual_seed(0)
    random, lines = np.random.default_rng(0), []
    # Random weights in a shape that is not shipped, to show that m, t and f are free.
    odd = Published(12, 3, 8)
    depth_export.published_float(odd, "odd_float").write(FOLDER / "odd_float.safetensors")
    depth_export.published_integer(odd, "odd", torch.rand(500, 2, 3, 12) ** 3).write(
        FOLDER / "odd.safetensors"
    )
    shipped = [f"weights/depth_published_{m}" for m in (8, 16, 32)]
    for name in [*shipped, "tests/data/odd"]:
        network = depth_export.read_published(
            ModelFile.read(common.ROOT / f"{name}_float.safetensors")
        )
        m, scene = network.m, depth_scenes.sensor_scene(random)
        patches = [
            scene[y : y + ROWS + m, x : x + ROWS + m] for y, x in random.integers(0, 270, (8, 2))
        ]
        patch = max(patches, key=lambda p: p[:ROWS, ROWS:].std())
        samples = torch.from_numpy(patch.astype(np.float32))[None]
        sides, low, span = network.normalise(
            samples[:, :ROWS], samples[:, ROWS:, :ROWS].transpose(1, 2)
        )
        expected = (low + span * network.as_published(sides)).flatten().tolist()
        patch[ROWS:, ROWS:] = 0
        lines.append(" ".join([name, *map(str, patch.ravel()), *(f"{v:.2f}" for v in expected)]))
    (FOLDER / "depth_golden.txt").write_text("\n".join(lines) + "\n")
