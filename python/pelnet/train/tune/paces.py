"""Gives each tensor a learning rate that suits it, whatever scale the network has.

A file does not say how large its hidden values are, and an imported network may carry the whole
picture through its layers. One rate for all weights would be far too high for some. So each
tensor's rate is set by how much a step of it changes the picture.
"""

import numpy as np
import torch
from torch import Tensor

from pelnet.train.objective import GAIN_FLOOR
from pelnet.train.tune.task import NothingToLearn, Task

PROBES = 8
# A tensor that barely affects the picture moves at most this many times as fast as its size gives.
FASTEST_BESIDE_SIZE = 0.5


def measure_paces(task: Task) -> dict[Tensor, float]:
    """Returns the factors on the rate with which a step at the rate r changes the picture by about
    r times the RMS of its coding error.

    A gradient of the change, times random signs, has the squared length that a random step of 1 in
    each weight would add to the squared error (Hutchinson's estimate of a trace).
    """
    parameters = [tensor for tensor in task.network.parameters() if tensor.requires_grad]
    random = np.random.default_rng(0)
    effects = np.zeros(len(parameters))  # Each is the mean over a tensor's weights.
    for _ in range(PROBES):
        terms = []
        planes = task.attempt(random)
        samples = sum(plane.change.numel() for plane in planes)
        for plane in planes:
            signs = task.stacked(list(random.choice([-1, 1], plane.change.shape)))
            # Chroma is weighed against luma's error too, since its own is often nearly 0.
            error = planes[0].frame_error + GAIN_FLOOR * plane.usual
            terms.append(((plane.change * signs).sum((1, 2, 3)) / (error * samples).sqrt()).sum())
        gradients = torch.autograd.grad(torch.stack(terms).sum(), parameters, allow_unused=True)
        effects += [0 if g is None else g.square().mean().item() / PROBES for g in gradients]
    if not effects.any():
        raise NothingToLearn

    count = sum(tensor.numel() for tensor in parameters)
    paces: dict[Tensor, float] = {}
    for tensor, effect in zip(parameters, effects, strict=True):
        pace = (count * effect) ** -0.5 if effect else 0.0
        if tensor.dim() > 1 and tensor.any():
            pace = min(pace, FASTEST_BESIDE_SIZE * tensor.square().mean().sqrt().item())
        paces[tensor] = float(pace)
    return paces
