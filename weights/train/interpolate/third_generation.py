"""Trains the third generation. It starts from the second's network, which it reshapes."""

import argparse

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from interpolate import fusion, host, pool
from interpolate.mix import Batch
from pelnet.modelfile import ModelFile
from pelnet.train.device import best_device
from pelnet.train.fit import fit, share_of
from pelnet.train.network import Network
from shared import common

NAME = "interpolate_v3"
ATTRIBUTES = {"hypotheses": 4, "cross_checks": 1}
SHAPE = fusion.Shape(inputs=host.CHANNELS, side_branch=8, halved=40, half=32, low=48, returned=8)
# These three depend on the device. Minutes are processor time, or for a GPU real time.
MINUTES = {"cpu": 120, "cuda": 3}
BATCH = {"cpu": 8, "cuda": 64}
RATE = {"cpu": 6e-4, "cuda": 2e-3}
INTEGER_SHARE = 0.03  # of the time, at the end, with the weights rounded too
LAST_LAYER_PACE = 0.25  # Taps of a hundredth already matter.
WEIGHT_DECAY = 0.03
WEIGHT_RMS = 11  # Smaller weights than the second generation's run faster without VNNI.
HELD_OUT_CLIPS = 24
CLIPS_PER_SEED = 1_000_000

PATCH_SQUARES = 8  # A patch has 16x16 samples.
ERROR_FLOOR = 0.5  # A smaller mean squared error is mostly rounding.
WHOLE_CROP_SHARE = 0.25
MISJUDGED_WEIGHT = 1.5
FOREGROUND, ZERO_MOTION = 2, 3


def convolutions(network: Network) -> list[str]:
    return [layer["name"] for layer in network.layers if layer["op"] == "conv"]


def channels_of(network: Network, name: str) -> list[tuple[str, int]]:
    """Says for each channel of a layer which convolution or input made it, and as which channel."""
    layer = network.layer(name)
    if layer["op"] in ("conv", "input"):
        return [(name, channel) for channel in range(layer["channels"])]
    return [made for source in layer["inputs"] for made in channels_of(network, source)]


@torch.no_grad()
def reshaped(old: Network) -> Network:
    """Returns a network of the new shape, with the weights of the channels that both have."""
    network = fusion.build(SHAPE)
    names = convolutions(network)
    del names[-3]  # The side branch is new, and keeps its fresh weights.
    new_name = dict(zip(convolutions(old), names, strict=True))
    for old_name, name in new_name.items():
        outputs = min(old.layer(old_name)["channels"], network.layer(name)["channels"])
        inputs = channels_of(network, network.layer(name)["inputs"][0])
        old_inputs = channels_of(old, old.layer(old_name)["inputs"][0])
        weight, old_weight = network.get(name, "weight"), old.get(old_name, "weight")
        weight[:outputs] = 0
        for old_index, (source, channel) in enumerate(old_inputs):
            made = (new_name.get(source, source), channel)
            if made in inputs:
                weight[:outputs, inputs.index(made)] = old_weight[:outputs, old_index]
        network.get(name, "bias")[:outputs] = old.get(old_name, "bias")[:outputs]
    return network


def first_network(arguments: argparse.Namespace) -> Network:
    if arguments.start_from:
        network = fusion.build(SHAPE)
        network.restore(ModelFile.read(arguments.start_from))
        return network
    second = fusion.build()
    second.restore(ModelFile.read(common.WEIGHTS / "interpolate_v2.safetensors"))
    return reshaped(second)


def loss(network: Network, batch: Batch) -> Tensor:
    """The error relative to that of the aligned average, in two measures.

    The logarithm of the patches' RMS errors stands for the bits that a codec saves. The whole
    crop's RMS error counts a wrong choice of hypothesis in full, as a picture's PSNR does.
    """
    *both, misjudged = fusion.errors(network, batch, judged=(FOREGROUND, ZERO_MOTION))
    before, after = (
        F.avg_pool2d(error.square().mean((1, 2)), PATCH_SQUARES) + ERROR_FLOOR for error in both
    )
    by_patch = 1 + (after / before).log().mean((1, 2)) / 2
    by_crop = (after.mean((1, 2)) / before.mean((1, 2))).sqrt()
    relative = torch.lerp(by_patch, by_crop, WHOLE_CROP_SHARE)
    return relative.mean() + MISJUDGED_WEIGHT * misjudged.mean()


def gains(network: Network, batches: list[Batch]) -> np.ndarray:
    """Returns each picture's gain over the aligned average, in dB."""
    found = []
    for batch in batches:
        errors = fusion.errors(network, batch)[:2]
        before, after = (error.square().flatten(1).mean(1) + 0.1 for error in errors)
        found.append(10 * torch.log10(before / after))
    return torch.cat(found).cpu().numpy()


def train(arguments: argparse.Namespace) -> None:
    random = common.start(arguments)
    device = best_device()
    examples = pool.Pool(device, arguments.workers, arguments.seed * CLIPS_PER_SEED)
    network = first_network(arguments)
    network.weight_rms = WEIGHT_RMS
    network.move_to(device)
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    network.short_products = device.type == "cpu" and common.has_bfloat16()
    held_out = examples.held_out(min(HELD_OUT_CLIPS, arguments.steps or HELD_OUT_CLIPS))
    examples.fill(min(pool.FIRST_CLIPS, arguments.steps or pool.FIRST_CLIPS))
    run = f"{NAME}_from_{common.digest(arguments.start_from)}" if arguments.start_from else NAME
    heads = network.tensors[f"{network.layers[-1]['name']}_weight"]
    batch = BATCH[device.type]
    steps_taken = 0

    def before_step() -> None:
        nonlocal steps_taken
        steps_taken += 1
        examples.refresh()

    def report() -> str:
        common.save(network.export(NAME, "interpolate", ATTRIBUTES), arguments.out)
        gain = gains(network, held_out)
        return (
            f"{gain.mean():.3f} dB over the aligned average; the median is {np.median(gain):.3f}. "
            f"This run has drawn {steps_taken * batch} crops from {examples.ring.added} triplets."
        )

    def stage(title: str, share: float, rate: float) -> float:
        print(title, flush=True)
        return fit(
            network,
            lambda: loss(network, examples.draw(batch)),
            share_of(share, arguments.steps, arguments.minutes or MINUTES[device.type]),
            rate * arguments.pace,
            common.CACHE / f"{run}_{title}.pt",
            report,
            shrink=WEIGHT_DECAY,
            random=random,
            paces={heads: LAST_LAYER_PACE},
            before_step=before_step,
            replay=not arguments.no_replay,
        )

    with torch.no_grad():
        print(f"At the start: {report()}")
    seconds = stage("free", 1 - INTEGER_SHARE, RATE[device.type])
    network.hold_weight_steps()
    network.round_weights, network.short_products = True, False
    seconds += stage("integer", INTEGER_SHARE, RATE[device.type] / 20)
    print(f"{seconds / 60:.1f} minutes of training")
    common.save(network.export(NAME, "interpolate", ATTRIBUTES), arguments.out)
    examples.close()
