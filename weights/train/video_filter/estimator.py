"""Trains the network that estimates a clip's QP from patches of its frames.

The estimate is there to serve the filter. So the finished filter is first run over each clip at
several QPs, and the loss is the gain that the estimate gives away. That makes a QP that is too high
cost more than one that is too low, and it lowers the estimate on clips that the filter would harm.
"""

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
from video_filter.validation import frame_gains

PATCHES_IN_A_ROW = 6  # as the tool shows them to the network
PATCHES_PER_FRAME = 24
FRAMES_PER_CLIP = 7
ROWS_PER_CLIP, ROWS_PER_KEY_FRAME = 24, 8
BATCH, ROWS_PER_ESTIMATE = 10, 3
KEY_FRAME_SHARE = 0.2  # of the estimates, which are made from a shot's first frame alone
UNCODED_EVERY = 7  # One clip in this many is also shown as it was before coding.
# One in this many is also shown with less contrast, which must not be taken for a higher QP.
DIMMED_EVERY = 3
LARGEST_CONFIDENCE = 2047
# The filter is tried at these QPs. At the first one it changes nothing.
QP_STEP = 6
TRIED_QPS = np.arange(10, 53, QP_STEP)
LOWEST_QP, HIGHEST_QP = 10, 51

HARM_WEIGHT = 3  # A loss of PSNR counts this many times more than a gain that was missed.
COST_KNEE = 0.5  # Beyond this many dB a cost grows only slowly, so that no one clip dominates.
# The weight of the distance from the equivalent QP. It decides where the gain hardly depends on
# the QP, and so keeps the estimate comparable with a stream's own QP.
CALIBRATION_WEIGHT = 0.002


@dataclass
class Evidence:
    """What an estimate can be made from, and what each estimate would gain."""

    rows: np.ndarray
    """Rows of patches, [row of patches][row][column][channel]."""
    gains: np.ndarray
    """The filter's luma gain in dB, at each of TRIED_QPS."""
    equivalent_qp: float

    def costs(self) -> np.ndarray:
        """Returns the cost of each tried QP. It rises steadily on both sides of the best one."""
        costs = self.gains.max() - self.gains + HARM_WEIGHT * np.maximum(-self.gains, 0)
        best = costs.argmin()
        costs[best:] = np.maximum.accumulate(costs[best:])
        costs[best::-1] = np.maximum.accumulate(costs[best::-1])
        return np.asarray(COST_KNEE * np.log1p(costs / COST_KNEE), np.float32)


@dataclass
class Clip:
    key_frame: Evidence
    all_frames: Evidence


def dimmed(pair: coded.Pair, random: np.random.Generator) -> coded.Pair:
    contrast = random.uniform(0.25, 0.8)
    original, decoded = (
        np.rint(128 + (frames - np.float32(128)) * contrast).astype(np.uint8)
        for frames in (pair.original, pair.decoded)
    )
    qp = pair.uncalibrated_qp + 6 * np.log2(contrast)  # The step doubles every 6 QPs.
    return replace(pair, original=original, decoded=decoded, uncalibrated_qp=qp)


def collect(host: Host, pair: coded.Pair, random: np.random.Generator) -> Clip | None:
    """Returns None for a clip that is too flat to fill a row of patches."""
    original, decoded = (frames[:FRAMES_PER_CLIP] for frames in turned(pair, random))
    capture = host.run(decoded, 0, patches=True)
    blocks = capture.needs_network.sum((1, 2), dtype=int)
    counts = np.minimum((blocks + 3) // 4, PATCHES_PER_FRAME)
    counts[0] = min((blocks[0] + 3) // 4, MOST_PATCHES)
    if not counts[0]:
        return None
    shape = (len(counts), PATCH_POSITIONS, MOST_PATCHES, PATCH_POSITIONS, -1)
    patches = capture.patches.reshape(shape).swapaxes(1, 2)

    gains = np.zeros((len(TRIED_QPS), len(decoded)))
    for index, qp in enumerate(TRIED_QPS[1:], 1):
        filtered = host.run(decoded, host.longest_delay, np.full(len(decoded), qp)).filtered
        gains[index] = frame_gains(original, decoded, filtered)[0]
    equivalent_qp = float(np.clip(pair.equivalent_qp, LOWEST_QP, HIGHEST_QP))

    def evidence(frames: int, rows: int) -> Evidence:
        written = np.argwhere(np.arange(MOST_PATCHES) < counts[:frames, None])
        chosen = random.permutation(written)[np.arange(rows * PATCHES_IN_A_ROW) % len(written)]
        side_by_side = np.split(patches[chosen[:, 0], chosen[:, 1]], PATCHES_IN_A_ROW)
        return Evidence(np.concatenate(side_by_side, 2), gains[:, :frames].mean(1), equivalent_qp)

    return Clip(evidence(1, ROWS_PER_KEY_FRAME), evidence(len(decoded), ROWS_PER_CLIP))


def gather(host: Host, count: int, held_out: bool, random: np.random.Generator) -> list[Clip]:
    found = []
    for index in range(count):
        pair = coded.pair(index, held_out)
        forms = [pair]
        if index % UNCODED_EVERY == 0:
            forms.append(replace(pair, decoded=pair.original, uncalibrated_qp=coded.LOWEST_QP))
        if index % DIMMED_EVERY == 0:
            forms.append(dimmed(pair, random))
        found += [collect(host, form, random) for form in forms]
    return [clip for clip in found if clip]


def estimates(network: Network, rows: np.ndarray) -> Tensor:
    """Pools as the tool does. `rows` is [estimate][row of patches][row][column][channel]."""
    output = network(networks.to_input(rows.reshape(-1, *rows.shape[2:])))
    value, confidence = output.unflatten(0, rows.shape[:2]).unbind(2)
    confidence = (confidence * networks.ESTIMATOR_STEPS_IN_ONE).clamp(0, LARGEST_CONFIDENCE)
    weight = confidence.square() + 1
    return 32 + 8 * (value * weight).sum((1, 2, 3)) / weight.sum((1, 2, 3))


def loss(found: Tensor, chosen: list[Evidence]) -> Tensor:
    """The cost of each estimate, interpolated between the tried QPs, and the calibration."""
    costs = torch.from_numpy(np.stack([evidence.costs() for evidence in chosen]))
    place = ((found - LOWEST_QP) / QP_STEP).clamp(min=0)
    below = place.long().clamp(max=len(TRIED_QPS) - 2)
    each = torch.arange(len(chosen))
    cost = torch.lerp(costs[each, below], costs[each, below + 1], place - below)

    wanted = torch.tensor([evidence.equivalent_qp for evidence in chosen])
    # An estimate that is even lower than the bypass QP does no harm.
    found = torch.where(wanted <= LOWEST_QP, found.clamp(min=LOWEST_QP), found)
    return cost.mean() + CALIBRATION_WEIGHT * F.huber_loss(found, wanted, delta=4)


def validate(network: Network, clips: list[Clip]) -> str:
    """Reports on the clips that were coded, apart from the worst loss on those that were not."""
    reports = []
    for title in ("all_frames", "key_frame"):
        results = []
        for evidence in (getattr(clip, title) for clip in clips):
            found = estimates(network, evidence.rows[None]).item()
            gain = np.interp(found, TRIED_QPS, evidence.gains)
            results.append((evidence.equivalent_qp, found, evidence.gains.max(), gain))
        wanted, estimated, best, gains = np.transpose(results)
        is_coded = wanted > LOWEST_QP
        reports.append(
            f"{title}: {np.median(np.abs(estimated - wanted)[is_coded]):.1f} QP off, "
            f"{(best - gains)[is_coded].mean():.3f} dB behind the best QP, "
            f"worst {gains[is_coded].min():.2f}, uncoded {gains[~is_coded].min(initial=0):.2f}"
        )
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
    """`host` holds the finished filter that the estimator is for."""
    clips = gather(host, clip_counts[0], held_out=False, random=random)
    held_out = gather(host, clip_counts[1], held_out=True, random=random)

    def step() -> Tensor:
        chosen = [
            clips[i].key_frame if random.random() < KEY_FRAME_SHARE else clips[i].all_frames
            for i in random.integers(len(clips), size=BATCH)
        ]
        rows = [
            e.rows[random.choice(len(e.rows), ROWS_PER_ESTIMATE, replace=False)] for e in chosen
        ]
        return loss(estimates(network, np.stack(rows)), chosen)

    schedule = Schedule(minutes, 2e-3, 0.06, 1e-4, 0.25, 0.1)
    train_in_stages(
        network, run, schedule, steps, step, lambda: validate(network, held_out), random
    )
