"""Trains the network that estimates a clip's QP from patches of its frames."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from loop_filter.stages import Schedule
from loop_filter.stages import train as train_in_stages
from pelnet.train.network import Network
from video_filter import coded, networks
from video_filter.host import MOST_PATCHES, PATCH_POSITIONS, Host
from video_filter.pool import turned

PATCHES_IN_A_ROW = 6  # as the tool shows them to the network
PATCHES_PER_FRAME = 24
ROWS_PER_CLIP = 40
BATCH, ROWS_PER_ESTIMATE = 10, 2
KEY_FRAME_SHARE = 0.2  # of the estimates, which are made from a shot's first frame alone
UNCODED_EVERY = 7  # One clip in this many is also shown as it was before coding.
LARGEST_CONFIDENCE = 2047
# Below the first QP the filter rests, and it is no stronger above the second.
LOWEST_QP, HIGHEST_QP = 10, 51


@dataclass
class Rows:
    """Rows of patches from one clip, [row of patches][row][column][channel]."""

    key_frame: np.ndarray
    any_frame: np.ndarray
    qp: float


def collect(host: Host, pair: coded.Pair, random: np.random.Generator) -> Rows | None:
    """Returns None for a clip that is too flat to fill a row of patches."""
    capture = host.run(turned(pair, random)[1], 0, patches=True)
    blocks = capture.needs_network.sum((1, 2), dtype=int)
    counts = np.minimum((blocks + 3) // 4, PATCHES_PER_FRAME)
    counts[0] = min((blocks[0] + 3) // 4, MOST_PATCHES)
    if not counts[0]:
        return None
    shape = (len(counts), PATCH_POSITIONS, MOST_PATCHES, PATCH_POSITIONS, -1)
    patches = capture.patches.reshape(shape).swapaxes(1, 2)

    def rows(frames: int, count: int) -> np.ndarray:
        written = np.argwhere(np.arange(MOST_PATCHES) < counts[:frames, None])
        chosen = random.permutation(written)[np.arange(count * PATCHES_IN_A_ROW) % len(written)]
        side_by_side = np.split(patches[chosen[:, 0], chosen[:, 1]], PATCHES_IN_A_ROW)
        return np.concatenate(side_by_side, 2)

    qp = float(np.clip(pair.equivalent_qp, LOWEST_QP, HIGHEST_QP))
    return Rows(rows(1, ROWS_PER_CLIP // 5), rows(len(counts), ROWS_PER_CLIP), qp)


def estimates(network: Network, rows: np.ndarray) -> Tensor:
    """Pools as the tool does. `rows` is [estimate][row of patches][row][column][channel]."""
    output = network(networks.to_input(rows.reshape(-1, *rows.shape[2:])))
    value, confidence = output.unflatten(0, rows.shape[:2]).unbind(2)
    confidence = (confidence * networks.ESTIMATOR_STEPS_IN_ONE).clamp(0, LARGEST_CONFIDENCE)
    weight = confidence.square() + 1
    return 32 + 8 * (value * weight).sum((1, 2, 3)) / weight.sum((1, 2, 3))


def validate(network: Network, clips: list[Rows]) -> str:
    reports = []
    for title in ("any_frame", "key_frame"):
        found = [estimates(network, getattr(clip, title)[None]).item() for clip in clips]
        errors = np.array(found) - [clip.qp for clip in clips]
        rms, worst = np.sqrt(np.square(errors).mean()), errors.max()
        reports.append(f"{title}: {rms:.2f} QP off, at most {worst:.1f} too high")
    return "; ".join(reports)


def train(
    network: Network,
    host: Host,
    run: str,
    minutes: float,
    steps: int | None,
    clip_counts: tuple[int, int],
    random: np.random.Generator,
) -> None:
    """`host` only makes the input, so it may hold any model with the same motion search."""

    def gather(count: int, held_out: bool) -> list[Rows]:
        found = []
        for index in range(count):
            pair = coded.pair(index, held_out)
            found.append(collect(host, pair, random))
            if index % UNCODED_EVERY == 0:
                uncoded = replace(pair, decoded=pair.original, uncalibrated_qp=coded.LOWEST_QP)
                found.append(collect(host, uncoded, random))
        return [rows for rows in found if rows]

    clips, held_out = gather(clip_counts[0], False), gather(clip_counts[1], True)

    def loss() -> Tensor:
        chosen = [clips[i] for i in random.integers(len(clips), size=BATCH)]
        sets = [c.key_frame if random.random() < KEY_FRAME_SHARE else c.any_frame for c in chosen]
        rows = np.stack([s[random.integers(len(s), size=ROWS_PER_ESTIMATE)] for s in sets])
        wanted = torch.tensor([clip.qp for clip in chosen])
        found = estimates(network, rows)
        # An estimate that is even lower than the bypass QP does no harm.
        found = torch.where(wanted <= LOWEST_QP, found.clamp(min=LOWEST_QP), found)
        return F.huber_loss(found, wanted, delta=4) / 16

    schedule = Schedule(minutes, 3e-3, 0.06, 2e-4, 0.25, 0.03)
    train_in_stages(
        network, run, schedule, steps, loss, lambda: validate(network, held_out), random
    )
