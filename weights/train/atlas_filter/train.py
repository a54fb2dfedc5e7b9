"""Trains an atlas filter. The second generation goes on from loop_filter_v2."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from atlas_filter import data, first_generation, iv_psnr, views
from atlas_filter.data import SIDE
from atlas_filter.views import Tiles
from loop_filter import networks, stages
from loop_filter import train as filter_training
from pelnet.modelfile import ModelFile
from pelnet.train import objective
from pelnet.train.loop_filter import changeable, pack, unpack
from pelnet.train.network import Network, rounded
from shared import common
from shared.pictures import split_420

NAME, PARENT = "atlas_filter_v2", "loop_filter_v2"
SCHEDULE = stages.Schedule(
    minutes=18,
    rate=7e-4,
    integer_share=filter_training.INTEGER_SHARE,
    integer_rate=9e-5,
    last_layer_pace=filter_training.LAST_LAYER_PACE,
)
BATCH, CROP = 10, 64
OCCUPANCY_CHANNELS = 4
ATTRIBUTES = {key: networks.JOINT_V2[key] for key in ("grid_input", "lowest_qp", "highest_qp")}
ATTRIBUTES |= {"keep_flat": 1, "basic_view": 1}
CHROMA_WEIGHT, VIEW_WEIGHT = 0.2, 0.1  # beside the luma error's 1
PATCH_SHARE = 0.2  # of VIEW_WEIGHT: a rendered view is mostly the basic view's samples


def start_from(path: Path) -> Network:
    """A loop filter does not yet use the occupancy."""
    model = ModelFile.read(path)
    network, _ = networks.in_bytes(*filter_training.RECIPES[PARENT].build())
    networks.add_inputs(network, OCCUPANCY_CHANNELS)
    network.restore(common.with_inputs(model, network.layers[0]["channels"]))
    return network.to(memory_format=torch.channels_last)  # type: ignore[call-overload,no-any-return]


def crops(tiles: Tiles, at: np.ndarray, side: int, random: np.random.Generator) -> list[Tensor]:
    """Luma and chroma of the original, the decoded tile and the camera; then the mask and QP."""
    pictures = (tiles.original, tiles.decoded, tiles.camera)
    planes = [*(p for picture in pictures for p in split_420(picture[at])), tiles.mask[at, None]]
    return [
        torch.from_numpy(a).float()
        for a in (*data.occupied_crops(planes, planes[-1], side, random), tiles.qp[at])
    ]


def changes(
    network: Network, luma: Tensor, chroma: Tensor, mask: Tensor, qp: Tensor
) -> list[Tensor]:
    """What pelnet::AtlasFilter adds to luma and chroma."""
    seen = [pack(luma, chroma, qp, networks.JOINT_V2), F.pixel_unshuffle(mask, 2)]
    added = unpack(network(torch.cat(seen, 1)), qp, networks.JOINT_V2)
    parts = zip(added, changeable(luma, chroma), (mask, F.max_pool2d(mask, 2)), strict=True)
    return [change * changeable * occupied for change, changeable, occupied in parts]


def loss(network: Network, batch: list[Tensor], view_weight: float) -> Tensor:
    true_luma, true_chroma, luma, chroma, *camera, mask, qp = batch
    added, usual = changes(network, luma, chroma, mask, qp), 12 * 2 ** ((qp - 32) / 4)
    errors = (luma - true_luma) * mask, (chroma - true_chroma) * F.max_pool2d(mask, 2)
    on_luma, on_chroma = (
        objective.plane_loss(error, change, error.square().mean((1, 2, 3)), usual, 0.2, 1 / 8)
        for error, change in zip(errors, added, strict=True)
    )
    filtered = [p + rounded(c) for p, c in zip((luma, chroma), added, strict=True)]
    before, after = (iv_psnr.errors(camera, planes, mask) for planes in ([luma, chroma], filtered))
    shares = torch.where(mask.amin((1, 2, 3)) > 0, 1, PATCH_SHARE)
    on_view = (shares * iv_psnr.growth(before, after)).mean()
    return on_luma + CHROMA_WEIGHT * on_chroma + view_weight * on_view


def validate(network: Network, tiles: Tiles) -> str:
    """At each QP, the gain in dB of luma on occupied samples, and of IV-PSNR."""
    text = ""
    for index, kind in enumerate(views.KINDS):
        text += f"\n  {kind}:"
        for qp in np.unique(tiles.qp):
            at = np.flatnonzero((tiles.kind == index) & (tiles.qp == qp))[:12]
            true_luma, _, luma, chroma, *camera, mask, qps = crops(
                tiles, at, SIDE, np.random.default_rng(0)
            )
            added = changes(network, luma, chroma, mask, qps)
            both = [luma, chroma], [luma + added[0].round(), chroma + added[1].round()]
            before, after = (((planes[0] - true_luma) * mask).square().sum() for planes in both)
            growth = iv_psnr.growth(*(iv_psnr.errors(camera, p, mask).mean(0, True) for p in both))
            text += f" {10 * (before / after).log10():+.3f}/{-10 / np.log(10) * growth.item():+.3f}"
    return text


def train(arguments: argparse.Namespace) -> None:
    random, (training, held_out) = common.start(arguments), views.load()
    start = arguments.start_from or common.WEIGHTS / f"{PARENT}.safetensors"
    network = start_from(start)
    schedule = replace(SCHEDULE, minutes=arguments.minutes or SCHEDULE.minutes)
    with torch.no_grad():
        print(f"{start.stem}: {validate(network, held_out)}", flush=True)
    run = f"{NAME}_{common.digest(start)}_{schedule.minutes}_{arguments.view_weight}"

    def batch_loss() -> Tensor:
        batch = crops(training, random.integers(len(training.qp), size=BATCH), CROP, random)
        return loss(network, batch, arguments.view_weight)

    stages.train(
        network,
        run,
        schedule,
        arguments.steps,
        batch_loss,
        lambda: validate(network, held_out),
        random,
    )
    common.save(network.export(NAME, "atlas_filter", ATTRIBUTES), arguments.out)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("model", choices=["atlas_filter", NAME], nargs="?", default="atlas_filter")
    parser.add_argument("--minutes", type=float, help=f"of processor time, for {NAME}")
    parser.add_argument("--start-from", type=Path, help=f"weights for {NAME} to go on from")
    parser.add_argument("--view-weight", type=float, default=VIEW_WEIGHT, help="of IV-PSNR")
    arguments = parser.parse_args()
    (train if arguments.model == NAME else first_generation.train)(arguments)
