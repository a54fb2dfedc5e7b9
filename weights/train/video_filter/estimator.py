"""What the network that estimates a clip's QP minimises, and how it is validated.

The estimate is there to serve the filter. So the filter is first run over each clip at several QPs,
and the loss is the gain that the estimate gives away. That makes a QP that is too high cost more
than one that is too low, and it lowers the estimate on clips that the filter would harm.

A fresh network would only learn from that loss to switch the filter off. So it first learns the
equivalent QP.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from pelnet.train.network import Network
from pelnet.train.video_filter import ESTIMATOR_STEPS_IN_ONE, to_input
from video_filter.evidence import LOWEST_QP, QP_STEP, ROWS_PER_CLIP, TRIED_QPS, Clip, Evidence
from video_filter.ring import Ring

KEY_FRAME_SHARE = 0.2  # of the estimates, which are made from a shot's first frame alone
# These describe the network's output, as QpEvidence does in C++.
MIDDLE_QP, QPS_IN_ONE, LARGEST_CONFIDENCE = 32, 8, 2047
HARM_WEIGHT = 3  # A loss of PSNR counts this many times more than a gain that was missed.
COST_KNEE = 0.5  # Beyond this many dB a cost grows only slowly, so that no one clip dominates.
# The weight of the distance from the equivalent QP. It decides where the gain hardly depends on
# the QP, and so keeps the estimate comparable with a stream's own QP.
CALIBRATION_WEIGHT = 0.004


def costs_of(gains: np.ndarray) -> np.ndarray:
    """Returns the cost of each tried QP. It rises steadily on both sides of the best one."""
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
            "rows": np.stack([evidence.rows for evidence in both]),
            "costs": np.stack([costs_of(evidence.gains) for evidence in both]),
            "qps": np.array([evidence.equivalent_qp for evidence in both], np.float32),
        }
        ring.add(np.array([KEY_FRAME_SHARE, 1 - KEY_FRAME_SHARE]), rows)
    return ring


def draw(ring: Ring, count: int, rows_each: int) -> tuple[Tensor, Tensor, Tensor]:
    """Returns the arguments of `loss` for `count` estimates."""
    chosen = ring.draw(count)
    first_rows = torch.randint(ROWS_PER_CLIP, (count, 1), device=ring.device)
    rows = (first_rows + torch.arange(rows_each, device=ring.device)) % ROWS_PER_CLIP
    return ring["rows"][chosen[:, None], rows], ring["costs"][chosen], ring["qps"][chosen]


def outputs(network: Network, rows: Tensor) -> tuple[Tensor, Tensor]:
    """Returns each part's QP and confidence. `rows` is [estimate] and then as in Evidence."""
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
    """The cost of each estimate, interpolated between the tried QPs, and the calibration."""
    found = estimates(network, rows)
    place = ((found - LOWEST_QP) / QP_STEP).clamp(min=0)[:, None]
    below = place.long().clamp(max=costs.shape[1] - 2)
    cost = torch.lerp(costs.gather(1, below), costs.gather(1, below + 1), place - below)

    # An estimate that is even lower than the bypass QP does no harm.
    found = torch.where(equivalent_qps <= LOWEST_QP, found.clamp(min=LOWEST_QP), found)
    return cost.mean() + CALIBRATION_WEIGHT * F.huber_loss(found, equivalent_qps, delta=4.0)


def _report(network: Network, shown: list[Evidence]) -> str:
    """Reports on the clips that were coded, apart from the worst loss on those that were not."""
    device = next(network.parameters()).device
    rows = torch.from_numpy(np.stack([evidence.rows for evidence in shown])).to(device)
    found = torch.cat([estimates(network, part) for part in rows.split(16)]).cpu().numpy()
    wanted = np.array([evidence.equivalent_qp for evidence in shown])
    best = np.array([evidence.gains.max() for evidence in shown])
    gains = np.array(
        [np.interp(qp, TRIED_QPS, e.gains) for qp, e in zip(found, shown, strict=True)]
    )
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
