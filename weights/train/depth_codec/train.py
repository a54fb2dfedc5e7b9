"""Trains the depth codec on real and rendered maps of every kind of camera.

It needs the build target pelnet-depth-host, and uses a GPU if there is one. A run that is
interrupted resumes from its checkpoint.
"""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from depth_codec import pool, sources
from depth_codec.host import Bound, Host
from depth_codec.network import Network
from pelnet.modelfile import ModelFile
from pelnet.train.device import best_device
from pelnet.train.fit import Minutes, fit
from shared import common

NAME = "depth_codec"
MINUTES = 120
MAPS = 3000
BATCH = 8192
RATE = 0.008
VALIDATION_BOUNDS = (0, 5)
STEPS_BETWEEN_DRAFTS = 2000


def validate(model: ModelFile, maps: dict[str, np.ndarray]) -> str:
    """Returns the geometric mean of the bits a sample that the C++ codec takes, for each bound."""
    host = Host(model)
    parts = []
    for units in VALIDATION_BOUNDS:
        rates = [8 * host.frame_size(depth, Bound(units)) / depth.size for depth in maps.values()]
        parts.append(f"within {units}: {np.exp(np.log(rates).mean()):.4f} bits")
    return ", ".join(parts)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--minutes", type=float, default=MINUTES, help="processor time")
    parser.add_argument("--start-from", type=Path, help="weights to go on from")
    parser.add_argument("--maps", type=int, default=MAPS, help="how many to train on")
    parser.add_argument("--batch", type=int, default=BATCH, help="samples in each step")
    arguments = parser.parse_args()
    random = common.start(arguments)

    length = f"{arguments.steps}_steps" if arguments.steps else f"{arguments.minutes:g}_minutes"
    run = f"{NAME}_{length}_{arguments.batch}_{arguments.maps}_{arguments.seed}"
    network = Network()
    if arguments.start_from:
        run += f"_from_{common.digest(arguments.start_from)}"
        network = Network.from_model(ModelFile.read(arguments.start_from))
    held_out = sources.validation_maps()
    print(f"at the start, {validate(network.export(NAME), held_out)}", flush=True)

    # The pool has random numbers of its own, so that a resumed run makes the same one.
    drawing = np.random.default_rng([arguments.seed, 1])
    maps = (sources.training_map(drawing) for _ in range(arguments.maps))
    records, weights = pool.draw(Host(network.export(NAME)), maps, drawing)
    if len(records) <= arguments.batch:
        raise SystemExit(f"the maps give only {len(records)} samples; lower --batch")
    network.class_shares.copy_(torch.from_numpy(pool.class_shares(records, weights)))
    device = best_device()
    samples = pool.Pool(records, weights, device)
    del records, weights
    network.to(device)
    print(f"{len(samples)} samples on {device}", flush=True)
    steps = 0

    def loss() -> Tensor:
        network.limit_weights()
        first = int(random.integers(len(samples) - arguments.batch))
        return network.loss(samples.batch(first, arguments.batch))

    def before_step() -> None:
        """Leaves a draft of the weights beside the checkpoint, in case the run is cut short."""
        nonlocal steps
        steps += 1
        if steps % STEPS_BETWEEN_DRAFTS == 0:
            network.export(NAME).write(common.CACHE / f"{run}.safetensors")

    seconds = fit(
        network,
        loss,
        arguments.steps or Minutes(arguments.minutes),
        RATE,
        common.CACHE / f"{run}.pt",
        lambda: validate(network.export(NAME), held_out),
        random=random,
        paces=network.paces(),
        before_step=before_step,
    )
    print(f"{seconds:.0f} s of training; this run drew {steps * arguments.batch:,} samples")
    common.save(network.export(NAME), arguments.out)
