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
# A GPU has to wait for that, so once the statistics have settled it does so more rarely.
GPU_REFRESH, SETTLING_STEPS = 250, 1000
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
    state["mean"] = torch.zeros_like(gradient)
    state["power"] = torch.zeros_like(gradient)
    state["moments"] = [gradient.new_zeros(length, length) for length in lengths]
    state["bases"] = [torch.eye(length, device=gradient.device) for length in lengths]


def _accumulate_statistics(state: dict[str, Any], gradient: Tensor) -> None:
    for axis, moment in enumerate(state["moments"]):
        if len(moment):
            flat = gradient.movedim(axis, 0).reshape(len(moment), -1)
            moment.addmm_(flat, flat.T, beta=STATISTICS_DECAY)


def _eigenvectors(moment: Tensor) -> Tensor:
    """These small matrices are solved faster on the processor than on a GPU."""
    normalised = (moment / (moment.trace() + 1e-30)).cpu()
    _, vectors = torch.linalg.eigh(normalised + 1e-7 * torch.eye(len(moment)))
    return vectors.to(moment.device)


def _refresh_bases(state: dict[str, Any]) -> None:
    """Computes the eigenbases afresh, and carries Adam's moments over to them.

    The tensors keep their places, which a replayed step needs.
    """
    old_bases = state["bases"]
    new_bases = [_eigenvectors(moment) for moment in state["moments"]]
    state["mean"].copy_(rotate(rotate(state["mean"], old_bases, back=True), new_bases))
    # The second moment is a variance, so it moves by the squares of the change of basis.
    overlaps = [(old.T @ new) ** 2 for old, new in zip(old_bases, new_bases, strict=True)]
    state["power"].copy_(rotate(state["power"], overlaps))
    for old, new in zip(old_bases, new_bases, strict=True):
        old.copy_(new)


class Soap(torch.optim.Optimizer):
    """A step is `prepare` and then `descend`. Only the second can be replayed on a GPU."""

    def __init__(self, parameters: Iterable[Tensor], rate: float) -> None:
        super().__init__(parameters, {"lr": rate})
        self.paces: dict[Tensor, float] = {}  # These multiply the rate of some parameters.
        self.device = self.param_groups[0]["params"][0].device
        self.rate = torch.zeros((), device=self.device)
        self.corrected_rate = torch.zeros((), device=self.device)

    @property
    def count(self) -> int:
        """The steps so far. It lies in the parameter group, so that a checkpoint has it."""
        return int(self.param_groups[0].get("count", 0))

    def update(self, rate: float, project: Projection | None, shrink: float = 0) -> None:
        """Takes one step at this learning rate. `shrink` is decoupled weight decay."""
        self.prepare(rate)
        self.descend(project, shrink)

    @torch.no_grad()
    def prepare(self, rate: float) -> None:
        """Sets the next step's learning rate, and renews the eigenbases if that is due."""
        is_rare = self.device.type != "cpu" and self.count > SETTLING_STEPS
        if self.count and self.count % (GPU_REFRESH if is_rare else REFRESH) == 0:
            for state in self.state.values():
                if state["moments"]:
                    _refresh_bases(state)
        self.param_groups[0]["count"] = self.count + 1
        bias_correction = (1 - DECAY**self.count) ** 0.5 / (1 - MOMENTUM**self.count)
        self.rate.fill_(rate)
        self.corrected_rate.fill_(rate * bias_correction)

    @torch.no_grad()
    def descend(self, project: Projection | None, shrink: float = 0) -> None:
        for parameter in self.param_groups[0]["params"]:
            if parameter.grad is None:
                continue
            if project:
                project(parameter, parameter.grad)
            # The rows and columns of a convolution's kernel count as one axis.
            gradient = parameter.grad.flatten(2) if parameter.dim() > 3 else parameter.grad
            direction = self.direction(self.state[parameter], gradient.contiguous())
            pace = self.paces.get(parameter, 1)
            if shrink and parameter.dim() > 1:
                parameter.addcmul_(parameter, self.rate, value=-pace * shrink)
            parameter.addcmul_(direction.reshape(parameter.shape), self.corrected_rate, value=-pace)
            if project:
                project(parameter, parameter)

    def direction(self, state: dict[str, Any], gradient: Tensor) -> Tensor:
        """Updates one parameter's state, and returns its step before Adam's bias correction."""
        if not state:
            _start(state, gradient)
            _accumulate_statistics(state, gradient)
            if state["moments"]:
                _refresh_bases(state)
        elif self.device.type != "cpu" or self.count % 2 == 1:
            # The processor saves time by skipping every other step. A replay cannot.
            _accumulate_statistics(state, gradient)

        rotated = rotate(gradient, state["bases"])
        state["mean"].lerp_(rotated, 1 - MOMENTUM)
        state["power"].lerp_(rotated * rotated, 1 - DECAY)
        step = state["mean"] / state["power"].sqrt().add_(1e-12)
        return rotate(step, state["bases"], back=True)
