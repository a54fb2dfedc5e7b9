"""Rounds a convolution's weights so that their errors cancel on typical inputs.

Each weight is rounded in turn, and those after it make up for its error as far as their inputs
resemble its own (Frantar et al., 2023). The bias makes up for the mean that remains.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pelnet.operators.base import Layer

LARGEST_FAN = 1200  # the work grows with its cube
POSITIONS = 1500  # from each sample
DAMPING = 1e-3  # of the inputs' power: covers what the samples do not show


class Rounding:
    """Arrays have the convolution's groups as their first axis."""

    def __init__(self, layer: Layer, fan: int) -> None:
        self.layer, groups, self.count = layer, layer.get("groups", 1), 0
        self.sums, self.products = np.zeros((groups, fan)), np.zeros((groups, fan, fan))
        self.known: dict[bytes, np.ndarray] = {}

    def observe(self, x: np.ndarray) -> None:
        """An input of the layer, as [picture][channel][row][column]."""
        (top, left, bottom, right), (down, across) = (
            self.layer["pads"],
            self.layer.get("dilation", [1, 1]),
        )
        mode = "edge" if self.layer.get("pad_mode") == "edge" else "constant"
        x = np.pad(x[0], ((0, 0), (top, bottom), (left, right)), mode)  # type: ignore[call-overload]
        rows, columns = self.layer["kernel"]
        extent = ((rows - 1) * down + 1, (columns - 1) * across + 1)
        windows = sliding_window_view(x, extent, (1, 2))[..., ::down, ::across]  # type: ignore[call-overload]
        places = np.random.default_rng(self.count).permutation(np.prod(windows.shape[1:3]))[
            :POSITIONS
        ]
        picked = windows[:, places // windows.shape[2], places % windows.shape[2]]
        seen = np.moveaxis(picked, 1, -1).reshape(*self.sums.shape, -1).astype(np.float64)
        self.count += len(places)
        self.sums += seen.sum(2)
        self.products += seen @ seen.transpose(0, 2, 1)

    def __call__(self, exact: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """Whole weights within ±limit, and by how much they raise each output's mean."""
        mean, rest = self.sums / self.count, exact.reshape(len(self.sums), -1, self.sums.shape[1])
        if (key := exact.tobytes()) not in self.known:
            self.known[key] = self.rounded(rest.copy(), mean, limit)
        raised = ((self.known[key] - rest) @ mean[..., None]).ravel()
        return self.known[key].reshape(exact.shape), raised

    def rounded(self, rest: np.ndarray, mean: np.ndarray, limit: int) -> np.ndarray:
        fan = mean.shape[1]
        covariance = self.products / self.count - mean[:, :, None] * mean[:, None]
        # Few samples say little, and an input that was constant in them may change.
        power = np.einsum("gii->gi", covariance).mean(1, keepdims=True) + 1e-30
        floor = (DAMPING + fan / self.count) * power + DAMPING * mean**2
        spread = np.linalg.cholesky(np.linalg.inv(covariance + floor[..., None] * np.eye(fan)))
        for i in range(fan):
            whole = np.rint(rest[..., i]).clip(-limit, limit)
            shares = spread[:, None, i + 1 :, i] / spread[:, None, i, i, None]
            rest[..., i + 1 :] -= (rest[..., i] - whole)[..., None] * shares
            rest[..., i] = whole
        return rest
