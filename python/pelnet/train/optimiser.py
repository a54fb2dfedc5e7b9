"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of Shampoo's statistics.

Small regression networks need several times fewer steps with it than with Adam.
"""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor

Projection = Callable[[Tensor, Tensor], None]
"""Takes a parameter and a tensor of its shape, and makes that tensor obey a constraint in place."""

REFRESH = 50  # The eigenbases are computed afresh after so many steps.
LONGEST = 256  # A longer axis is not rotated, since that would cost more than it gains.
# These are the decay rates of Adam's first and second moments, and of Shampoo's statistics.
MOMENTUM = 0.95
DECAY = 0.99
STATISTICS_DECAY = 0.97


def rotate(tensor: Tensor, bases: list[Tensor], back: bool = False) -> Tensor:
    """Changes the basis of each axis in turn. An empty basis leaves its axis as it is."""
    for basis in bases:
        # This works on the first axis and moves it to the end, so all axes end up in place.
        flat = tensor.reshape(len(tensor), -1).T
        if len(basis):
            flat = flat @ (basis.T if back else basis)
        tensor = flat.reshape(*tensor.shape[1:], len(tensor))
    return tensor


def _start(state: dict[str, Any], gradient: Tensor) -> None:
    """Fills a parameter's state, whose keys are also those of a checkpoint.

    "mean" and "power" are Adam's moments, in the rotated basis. For each axis, "moments" has
    Shampoo's statistics, and "bases" has their eigenvectors. A vector has neither, as in Adam.
    """
    axes = gradient.shape if gradient.dim() > 1 else ()
    lengths = [length if length <= LONGEST else 0 for length in axes]
    state["count"] = 0
    state["mean"] = torch.zeros_like(gradient)
    state["power"] = torch.zeros_like(gradient)
    state["moments"] = [torch.zeros(length, length) for length in lengths]
    state["bases"] = [torch.eye(length) for length in lengths]


def _accumulate_statistics(state: dict[str, Any], gradient: Tensor) -> None:
    for axis, moment in enumerate(state["moments"]):
        if len(moment):
            flat = gradient.movedim(axis, 0).reshape(len(moment), -1)
            moment.addmm_(flat, flat.T, beta=STATISTICS_DECAY)


def _eigenvectors(moment: Tensor) -> Tensor:
    normalised = moment / (moment.trace() + 1e-30)
    _, vectors = torch.linalg.eigh(normalised + 1e-7 * torch.eye(len(moment)))
    return vectors


def _refresh_bases(state: dict[str, Any]) -> None:
    """Computes the eigenbases afresh, and carries Adam's moments over to them."""
    old_bases = state["bases"]
    new_bases = [_eigenvectors(moment) for moment in state["moments"]]
    state["mean"] = rotate(rotate(state["mean"], old_bases, back=True), new_bases)
    # The second moment is a variance, so it moves by the squares of the change of basis.
    overlaps = [(old.T @ new) ** 2 for old, new in zip(old_bases, new_bases, strict=True)]
    state["power"] = rotate(state["power"], overlaps)
    state["bases"] = new_bases


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], rate: float) -> None:
        super().__init__(parameters, {"lr": rate})
        self.paces: dict[Tensor, float] = {}  # These multiply the rate of some parameters.

    @torch.no_grad()
    def update(self, rate: float, project: Projection | None, shrink: float = 0) -> None:
        """Takes one step at this learning rate. `shrink` is decoupled weight decay."""
        for parameter in self.param_groups[0]["params"]:
            if parameter.grad is None:
                continue
            if project:
                project(parameter, parameter.grad)
            # The rows and columns of a convolution's kernel count as one axis.
            gradient = parameter.grad.flatten(2) if parameter.dim() > 3 else parameter.grad
            direction = self.direction(self.state[parameter], gradient.contiguous())
            parameter_rate = rate * self.paces.get(parameter, 1)
            if shrink and parameter.dim() > 1:
                parameter.mul_(1 - parameter_rate * shrink)
            parameter.sub_(direction.reshape(parameter.shape), alpha=parameter_rate)
            if project:
                project(parameter, parameter)

    @staticmethod
    def direction(state: dict[str, Any], gradient: Tensor) -> Tensor:
        """Updates one parameter's state, and returns its step for a learning rate of 1."""
        if not state:
            _start(state, gradient)
        state["count"] += 1
        count = state["count"]
        if count % 2 == 1:
            _accumulate_statistics(state, gradient)
        if count % REFRESH == 1 and state["moments"]:
            _refresh_bases(state)

        rotated = rotate(gradient, state["bases"])
        state["mean"].lerp_(rotated, 1 - MOMENTUM)
        state["power"].lerp_(rotated * rotated, 1 - DECAY)
        step = state["mean"] / state["power"].sqrt().add_(1e-12)
        step *= (1 - DECAY**count) ** 0.5 / (1 - MOMENTUM**count)  # This is Adam's bias correction.
        return rotate(step, state["bases"], back=True)
