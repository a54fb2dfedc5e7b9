"""What the network that estimates a clip's QP minimises, and how it is validated.

The estimate is there to serve the filter. So the filter is first run over each clip at several QPs,
and the loss is the gain that the estimate gives away. That makes a QP that is too high cost more
than one that is too low, and it lowers the estimate on clips that the filter would harm.

A fresh network would only learn from that loss to switch the filter off. So it first learns the
equivalent QP, which is the fixed QP at which x265 would leave as much error.

The network gives a QP and a confidence for each part of a patch, which is 8x8 samples.
"""

import numpy as np
import torch
from scipy.interpolate import CubicSpline
from torch import Tensor
from torch.nn import functional as F

from pelnet.train.network import Network
from pelnet.train.video_filter import ESTIMATOR_STEPS_IN_ONE, to_input
from video_filter.evidence import HIGHEST_QP, LOWEST_QP, PATCHES_PER_CLIP, TRIED_QPS, Clip, Evidence
from video_filter.patch_variants import PatchVariants
from video_filter.ring import Ring

PATCHES_IN_A_ROW = 6  # The tool shows the network so many side by side.
EVERY_QP = np.arange(LOWEST_QP, HIGHEST_QP + 1)
KEY_FRAME_SHARE = 0.2  # of the estimates, which are made from a shot's first frame alone
# These describe the network's output, as QpEvidence does in C++.
MIDDLE_QP, QPS_IN_ONE, LARGEST_CONFIDENCE = 32, 8, 2047
HARM_WEIGHT = 9  # A loss of PSNR costs what a missed gain does, and so many times that on top.
COST_KNEE = 0.5  # Beyond this many dB a cost grows only slowly, so that no one clip dominates.
# The weight of the distance from the equivalent QP. It decides where the gain hardly depends on
# the QP, and so keeps the estimate comparable with a stream's own QP.
CALIBRATION_WEIGHT = 0.004


def at_every_qp(gains: np.ndarray) -> np.ndarray:
    """Interpolates the gains at TRIED_QPS. Straight lines would put each peak on a tried QP."""
    # The spline runs through compressed gains, since it would ring beside a steep fall.
    compressed = CubicSpline(TRIED_QPS, np.arcsinh(gains / COST_KNEE))(EVERY_QP)
    result = np.asarray(COST_KNEE * np.sinh(compressed))
    # Where no tried QP gains, the spline must not invent a gain.
    return result if gains.max() > 0 else np.minimum(result, 0)


def costs_of(gains: np.ndarray) -> np.ndarray:
    """Returns the cost of each QP. It rises steadily on both sides of the best one."""
    costs = gains.max() - gains + HARM_WEIGHT * np.maximum(-gains, 0)
    best = costs.argmin()
    costs[best:] = np.maximum.accumulate(costs[best:])
    costs[best::-1] = np.maximum.accumulate(costs[best::-1])
    return np.asarray(COST_KNEE * np.log1p(costs / COST_KNEE), np.float32)


def on_device(clips: list[Clip], device: torch.device) -> Ring:
    ring = Ring(2 * len(clips), device)
    for clip in clips:
        both = (clip.key_frame, clip.all_frames)
        rows = {
            "patches": np.stack([evidence.patches for evidence in both]),
            "costs": np.stack([costs_of(at_every_qp(evidence.gains)) for evidence in both]),
            "qps": np.array([evidence.equivalent_qp for evidence in both], np.float32),
        }
        ring.add(np.array([KEY_FRAME_SHARE, 1 - KEY_FRAME_SHARE]), rows)
    return ring


def in_rows(patches: Tensor) -> Tensor:
    """Lays [estimate][patch] out as [estimate][row of patches][row][column][channel]."""
    return patches.unflatten(1, (-1, PATCHES_IN_A_ROW)).transpose(2, 3).flatten(3, 4)


def draw(
    ring: Ring, variants: PatchVariants, count: int, rows_each: int
) -> tuple[Tensor, Tensor, Tensor]:
    """Returns the arguments of `loss` for `count` estimates."""
    chosen = ring.draw(count)
    first = torch.randint(PATCHES_PER_CLIP, (count, 1), device=ring.device)
    offsets = torch.arange(rows_each * PATCHES_IN_A_ROW, device=ring.device)
    patches = ring["patches"][chosen[:, None], (first + offsets) % PATCHES_PER_CLIP]
    return in_rows(variants.draw(patches)), ring["costs"][chosen], ring["qps"][chosen]


def outputs(network: Network, rows: Tensor) -> tuple[Tensor, Tensor]:
    """Returns each part's QP and confidence. `rows` is as `in_rows` returns it."""
    output = network(to_input(rows.flatten(0, 1)))
    value, confidence = output.unflatten(0, rows.shape[:2]).unbind(2)
    confidence = (confidence * ESTIMATOR_STEPS_IN_ONE).clamp(0, LARGEST_CONFIDENCE)
    return (MIDDLE_QP + QPS_IN_ONE * value).flatten(1), confidence.flatten(1)


def pooled(qps: Tensor, confidence: Tensor) -> Tensor:
    """Takes the weighted mean as the tool does."""
    weight = confidence.square() + 1
    return (qps * weight).sum(1) / weight.sum(1)


def estimates(network: Network, rows: Tensor) -> Tensor:
    return pooled(*outputs(network, rows))


def warm_up_loss(network: Network, rows: Tensor, _costs: Tensor, equivalent_qps: Tensor) -> Tensor:
    """The distance of the estimate from the equivalent QP, and that of each part's own QP."""
    qps, confidence = outputs(network, rows)
    of_parts = (qps - equivalent_qps[:, None]).abs().mean()
    return ((pooled(qps, confidence) - equivalent_qps).abs().mean() + of_parts) / QPS_IN_ONE


def loss(network: Network, rows: Tensor, costs: Tensor, equivalent_qps: Tensor) -> Tensor:
    """The cost of each estimate, interpolated between whole QPs, and the calibration."""
    found = estimates(network, rows)
    place = (found - LOWEST_QP).clamp(min=0)[:, None]
    below = place.long().clamp(max=costs.shape[1] - 2)
    cost = torch.lerp(costs.gather(1, below), costs.gather(1, below + 1), place - below)

    # An estimate that is even lower than the bypass QP does no harm.
    found = torch.where(equivalent_qps <= LOWEST_QP, found.clamp(min=LOWEST_QP), found)
    return cost.mean() + CALIBRATION_WEIGHT * F.huber_loss(found, equivalent_qps, delta=4.0)


def _report(network: Network, shown: list[Evidence]) -> str:
    """A clip with an equivalent QP of LOWEST_QP counts as uncoded. Those are reported apart."""
    device = next(network.parameters()).device
    rows = in_rows(torch.from_numpy(np.stack([evidence.patches for evidence in shown]))).to(device)
    found = torch.cat([estimates(network, part) for part in rows.split(16)]).cpu().numpy()
    wanted = np.array([evidence.equivalent_qp for evidence in shown])
    curves = np.array([at_every_qp(evidence.gains) for evidence in shown])
    best = curves.max(1)
    gains = np.array([np.interp(qp, EVERY_QP, c) for qp, c in zip(found, curves, strict=True)])
    is_coded = wanted > LOWEST_QP
    return (
        f"{np.median(np.abs(found - wanted)[is_coded]):.1f} QP off, "
        f"{(best - gains)[is_coded].mean():.3f} dB behind the best QP, "
        f"worst {gains[is_coded].min():.2f}, uncoded {gains[~is_coded].min(initial=0):.2f}"
    )


def validate(network: Network, clips: list[Clip]) -> str:
    all_frames = _report(network, [clip.all_frames for clip in clips])
    key_frames = _report(network, [clip.key_frame for clip in clips])
    return f"clips {all_frames}; key frames {key_frames}"
