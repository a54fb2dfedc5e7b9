"""Trains the partition policy to choose the block sizes that the search would."""

import argparse

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from padder import data
from padder.gym import CROP, Gym
from pelnet.train.fit import Minutes, fit
from pelnet.train.network import Network
from shared import common
from shared.pictures import random_crop

CROPS, HELD_OUT, BATCH, RATE = 5000, 400, 48, 3e-3
BUDGET = Minutes(5)
SIDES = (32, 16, 8)
PHOTO_SHARE = 0.5  # there are few scenes, so their masks also lie over photos
LARGEST_VALUE = 31  # the input's 16 bits end there


def examples() -> list[Tensor]:
    """Views of blocks with samples of both kinds, and the search's sides."""
    path = common.CACHE / "pad_partitions.npz"
    if not path.exists():
        random, pictures, gym, found = np.random.default_rng(0), data.pictures(), Gym(1), []
        photos = [Image.open(p) for p in common.training_files("photos", "*.jpg")]
        for _ in range(CROPS):
            luma, mask, _ = data.draw(pictures, random)
            if random.random() < PHOTO_SHARE:
                luma = random_crop(photos[random.integers(len(photos))], CROP, random)[..., 1]
            views, sides = gym.search(luma, mask, int(random.integers(18, 45)))
            active = views[:, 16:32].mean((1, 2, 3))
            mixed = (active > 0) & (active < 1)
            found.append((views[mixed].astype(np.float16), sides[mixed]))
        np.savez(path, *map(np.concatenate, zip(*found, strict=True)))
    return [torch.from_numpy(array) for array in np.load(path).values()]


def policy() -> Network:
    network = Network(33)
    network.zero_mean = [16]
    x = network.conv("input", 32, 1, gain=2)
    x = network.conv(network.conv(x, 24, gain=1.4), 32, gain=1.4, stride=[2, 2])
    for dilation in (1, 2):
        x = network.conv(x, 32, gain=1.4, dilation=[dilation] * 2, pads=[dilation] * 4)
    network.conv(x, len(SIDES), 1, "none", gain=0.1)
    return network


def judge(network: Network, views: Tensor, sides: Tensor) -> tuple[Tensor, Tensor]:
    """Cross-entropy and agreement, over the splits that the search had to decide."""
    views = views.float().clamp(-LARGEST_VALUE, LARGEST_VALUE)
    votes, activity = network(views), views[:, 16:32].mean(1, keepdim=True)
    searched = F.interpolate((F.avg_pool2d(activity, 8) < 1).float(), scale_factor=4)
    sums = torch.zeros(3)
    for level, side in enumerate(SIDES):
        cells = side // 8
        largest = F.max_pool2d(sides[:, None].float(), cells)
        logit, split = F.avg_pool2d(votes[:, level, None], cells), largest < side
        decided = (largest <= side) & (F.avg_pool2d(activity, 2 * cells) > 0)
        # A larger block's choice moves more bits.
        weight = decided * F.max_pool2d(searched, cells) * cells
        entropy = F.binary_cross_entropy_with_logits(logit, split.float(), reduction="none")
        terms = (entropy * weight, ((logit > 0) == split) * weight, weight)
        sums = sums + torch.stack([term.sum() for term in terms])
    return sums[0] / sums[2], sums[1] / sums[2]


def train(arguments: argparse.Namespace) -> None:
    random, network, (views, sides) = common.start(arguments), policy(), examples()

    def loss() -> Tensor:
        at = torch.from_numpy(random.integers(HELD_OUT, len(views), BATCH))
        batch = views[at]
        # The search treats a negative much as it does the picture.
        batch[: BATCH // 2, :16] *= -1
        return judge(network, batch, sides[at])[0]

    def report() -> str:
        entropy, agreement = judge(network, views[:HELD_OUT], sides[:HELD_OUT])
        return f"held out: {entropy:.4f}, {100 * agreement:.1f} % of the choices agree"

    checkpoint = common.CACHE / "pad_policy_v2.pt"
    budget = arguments.steps or BUDGET
    seconds = fit(network, loss, budget, RATE, checkpoint, report, shrink=0.1, random=random)
    network.calibrate([views[:2000].float()], (1 / 1024, 1 / 512), bits=16)
    with torch.no_grad():
        print(f"{seconds / 60:.1f} minutes; in integers, {report()}")
    common.save(network.export("pad_policy_v2", "pad_policy", {"partition": 1}), arguments.out)
