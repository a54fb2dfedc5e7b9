"""Repeats the paper's tables for f, m and t: plain MSE, and one small budget for every shape."""

import json
import subprocess

from torch import Tensor

from depth_intra import export as depth_export
from depth_intra.data import Blocks
from depth_intra.networks import Published, error
from depth_intra.train import POOL, sparse_samples
from pelnet import command as pelnet_command
from pelnet.train.fit import fit
from shared import common

STEPS, BATCH = 600, 64
SHAPES = {
    "f": [(16, 4, f) for f in (8, 16, 24, 32)],
    "m": [(m, 4, 16) for m in (8, 16, 32)],
    "t": [(16, t, 16) for t in (2, 4, 6, 8)],
}


def main() -> None:
    arguments = common.parser(__doc__).parse_args()
    frames = sorted((common.DATA / "depth" / "test").glob("nyu_*.png"))
    pools = {m: Blocks(m, False, POOL[m]) for m in (8, 16, 32)}

    def measure(m: int, t: int, f: int) -> str:
        random, name = common.start(arguments), f"table_{m}_{t}_{f}"
        network, path = Published(m, t, f), common.CACHE / f"{name}.safetensors"

        def loss() -> Tensor:
            (above, left, block, vvc, knee), at = pools[m].draw(BATCH, 0, random), sparse_samples(m)
            # Blocks are drawn in proportion to VVC's error; dividing by it leaves their plain sum.
            return (
                error(network(above, left, at) - block.flatten(1)[:, None, at], knee)[:, 0]
                / (vvc + 1)
            ).mean()

        fit(
            network, loss, arguments.steps or STEPS, 1e-2, common.CACHE / f"{name}.pt", lambda: name
        )
        sides = network.normalise(*pools[m].draw(1000, 0, random)[:2])[0]
        depth_export.published_integer(network, name, sides).write(path)
        command = [
            str(pelnet_command.path()),
            "predict",
            *map(str, frames),
            "--model",
            str(path),
            "--json",
        ]
        report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        return f"MSE {report['mse_first_candidate']:.0f}, saving {report['saving_percent']:.1f} %"

    lines = [
        f"{varied} = {shape['mtf'.index(varied)]}: {measure(*shape)}"
        for varied, shapes in SHAPES.items()
        for shape in shapes
    ]
    print("\n".join(lines))
