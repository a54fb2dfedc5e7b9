"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of Shampoo's statistics.

Small regression networks need several times fewer steps with it than with Adam.
"""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor

Projection = Callable[[Tensor, Tensor], None]
REFRESH = 50  # steps between eigendecompositions
LONGEST = 256  # longer axes cost more to rotate than they gain
MOMENTUM, DECAY = 0.95, 0.99


def rotate(tensor: Tensor, bases: list[Tensor], back: bool = False) -> Tensor:
    for basis in bases:  # each product moves the first axis to the end
        flat = tensor.reshape(len(tensor), -1).T
        flat = flat @ (basis.T if back else basis) if len(basis) else flat
        tensor = flat.reshape(*tensor.shape[1:], len(tensor))
    return tensor


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], rate: float) -> None:
        super().__init__(parameters, {"lr": rate})
        self.paces: dict[Tensor, float] = {}  # factors on the rate of some parameters

    @torch.no_grad()
    def update(self, rate: float, project: Projection | None, shrink: float = 0) -> None:
        """`shrink` is decoupled weight decay."""
        for parameter in self.param_groups[0]["params"]:
            if parameter.grad is not None:
                if project:
                    project(parameter, parameter.grad)
                gradient = parameter.grad.flatten(2) if parameter.dim() > 3 else parameter.grad
                direction = self.direction(self.state[parameter], gradient.contiguous())
                own_rate = rate * self.paces.get(parameter, 1)
                if shrink and parameter.dim() > 1:
                    parameter.mul_(1 - own_rate * shrink)
                parameter.sub_(direction.reshape(parameter.shape), alpha=own_rate)
                if project:
                    project(parameter, parameter)

    @staticmethod
    def direction(state: dict[str, Any], gradient: Tensor) -> Tensor:
        if not state:
            sides = [n if n <= LONGEST else 0 for n in gradient.shape if gradient.dim() > 1]
            state.update(count=0, mean=torch.zeros_like(gradient), power=torch.zeros_like(gradient))
            state.update(moments=[torch.zeros(n, n) for n in sides])
            state.update(bases=[torch.eye(n) for n in sides])
        count = state["count"] = state["count"] + 1
        if count % 2 == 1:
            for axis, moment in enumerate(state["moments"]):
                if len(moment):
                    flat = gradient.movedim(axis, 0).reshape(len(moment), -1)
                    moment.addmm_(flat, flat.T, beta=0.97)
        if count % REFRESH == 1 and state["moments"]:
            mean = rotate(state["mean"], state["bases"], back=True)
            fresh = [
                torch.linalg.eigh(m / (m.trace() + 1e-30) + 1e-7 * torch.eye(len(m)))[1]
                for m in state["moments"]
            ]
            overlap = [(old.T @ new) ** 2 for old, new in zip(state["bases"], fresh, strict=True)]
            state.update(mean=rotate(mean, fresh), power=rotate(state["power"], overlap))
            state["bases"] = fresh
        turned = rotate(gradient, state["bases"])
        state["mean"].lerp_(turned, 1 - MOMENTUM)
        state["power"].lerp_(turned * turned, 1 - DECAY)
        step = state["mean"] / state["power"].sqrt().add_(1e-12)
        step *= (1 - DECAY**count) ** 0.5 / (1 - MOMENTUM**count)
        return rotate(step, state["bases"], back=True)
