"""Holds training examples on the device that trains, and draws them there."""

import numpy as np
import torch
from torch import Tensor


class Ring:
    """Named arrays with one row for each example. A new example replaces the oldest one.

    The tensors never move and a draw needs no Python value, so a GPU can replay it.
    """

    def __init__(self, capacity: int, device: torch.device) -> None:
        self.capacity, self.device = capacity, device
        self.arrays: dict[str, Tensor] = {}
        self.weights = torch.zeros(capacity, device=device)
        self.added = 0

    def __getitem__(self, name: str) -> Tensor:
        return self.arrays[name]

    def add(self, weights: np.ndarray, rows: dict[str, np.ndarray]) -> None:
        """An example is drawn in proportion to its weight."""
        places = (self.added + torch.arange(len(weights), device=self.device)) % self.capacity
        self.added += len(weights)
        self.weights[places] = self.on_device(weights).float()
        for name, array in rows.items():
            values = self.on_device(array)
            if name not in self.arrays:
                self.arrays[name] = values.new_zeros((self.capacity, *values.shape[1:]))
            self.arrays[name][places] = values

    def on_device(self, array: np.ndarray) -> Tensor:
        values = torch.from_numpy(np.ascontiguousarray(array))
        if self.device.type == "cpu":
            return values
        # From pinned memory the copy does not wait for the steps in the GPU's queue.
        return values.pin_memory().to(self.device, non_blocking=True)

    def draw(self, count: int) -> Tensor:
        """Returns the places of random examples."""
        return weighted_choice(self.weights, count)


def weighted_choice(weights: Tensor, count: int) -> Tensor:
    """Draws `count` indices along the last axis, in proportion to `weights`.

    torch.multinomial does the same, but it checks the weights on the processor.
    """
    totals = weights.cumsum(-1)
    shares = torch.rand((*weights.shape[:-1], count), device=weights.device)
    found = torch.searchsorted(totals, shares * totals[..., -1:])
    return found.clamp(max=weights.shape[-1] - 1)
