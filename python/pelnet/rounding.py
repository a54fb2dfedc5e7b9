"""Rounds a convolution's weights so that their errors cancel on typical inputs.

Each weight is rounded in turn, and those after it make up for its error as far as their inputs
correlate with its own (Frantar et al., 2023). The bias makes up for the mean error that remains.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pelnet.layers import Layer

LARGEST_FAN_IN = 1200  # The work grows with the cube of the number of weights in a channel.
WINDOWS_A_PICTURE = 1500  # So many positions are drawn at random from each picture.
# This share of the inputs' power is added to their variance, for inputs unlike those observed.
DAMPING = 1e-3


class Rounding:
    """Gathers the statistics of one convolution's inputs, and then rounds its weights.

    The fan-in is the number of weights of one output channel, and a window is the input samples
    that they multiply. Arrays have the convolution's groups as their first axis.
    """

    def __init__(self, layer: Layer, fan_in: int) -> None:
        groups = layer.get("groups", 1)
        self.layer = layer
        self.window_count = 0
        self.window_sum = np.zeros((groups, fan_in))
        self.outer_product_sum = np.zeros((groups, fan_in, fan_in))
        # The importer exports the same layer many times, so results are kept by their input.
        self.cache: dict[bytes, np.ndarray] = {}

    def observe(self, x: np.ndarray) -> None:
        """Takes an input of the layer, as [1][channel][row][column]."""
        windows = self._windows(x[0])
        rows, columns = windows.shape[1:3]
        random = np.random.default_rng(self.window_count)
        positions = random.permutation(rows * columns)[:WINDOWS_A_PICTURE]
        picked = windows[:, positions // columns, positions % columns]
        # This is [group][weight][position].
        samples = np.moveaxis(picked, 1, -1).reshape(*self.window_sum.shape, -1).astype(np.float64)
        self.window_count += len(positions)
        self.window_sum += samples.sum(2)
        self.outer_product_sum += samples @ samples.transpose(0, 2, 1)

    def keep_bias(self) -> None:
        """After the last input, makes the weights alone make up for the mean error too."""
        self.window_sum[:] = 0

    def of_channels(self, run: range) -> "Rounding":
        """Returns the rounding for the weights on a run of each group's input channels alone."""
        taps = math.prod(self.layer["kernel"])
        own = slice(run.start * taps, run.stop * taps)
        part = Rounding(self.layer, len(run) * taps)
        part.window_count = self.window_count
        part.window_sum = self.window_sum[:, own]
        part.outer_product_sum = self.outer_product_sum[:, own, own]
        return part

    def _windows(self, planes: np.ndarray) -> np.ndarray:
        """Returns a view [channel][row][column][kernel row][kernel column], at a stride of 1."""
        top, left, bottom, right = self.layer["pads"]
        pads = ((0, 0), (top, bottom), (left, right))
        if self.layer.get("pad_mode") == "edge":
            padded = np.pad(planes, pads, "edge")
        else:
            padded = np.pad(planes, pads)
        rows, columns = self.layer["kernel"]
        row_dilation, column_dilation = self.layer.get("dilation", [1, 1])
        extent = ((rows - 1) * row_dilation + 1, (columns - 1) * column_dilation + 1)
        windows: np.ndarray = sliding_window_view(padded, extent, (1, 2))  # type: ignore[call-overload]
        return windows[..., ::row_dilation, ::column_dilation]

    def __call__(self, exact: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """Rounds weights, which are given in steps, to integers within ±limit.

        Returns them, and by how much the rounding raises the mean of each output channel.
        """
        groups, fan_in = self.window_sum.shape
        mean = self.window_sum / self.window_count
        grouped = exact.reshape(groups, -1, fan_in)
        key = exact.tobytes()
        if key not in self.cache:
            self.cache[key] = self._round_in_turn(grouped.copy(), mean, limit)
        rounded = self.cache[key]
        mean_error = ((rounded - grouped) @ mean[..., None]).ravel()
        return rounded.reshape(exact.shape), mean_error

    def _round_in_turn(self, weights: np.ndarray, mean: np.ndarray, limit: int) -> np.ndarray:
        """Rounds [group][output][weight] in place."""
        fan_in = mean.shape[1]
        covariance = self.outer_product_sum / self.window_count - mean[:, :, None] * mean[:, None]
        # The damping is stronger when there are few windows for each weight. It also grows with an
        # input's mean, because an input that was constant in those windows may yet change.
        mean_variance = np.einsum("gii->gi", covariance).mean(1, keepdims=True) + 1e-30
        damping = (DAMPING + fan_in / self.window_count) * mean_variance + DAMPING * mean**2
        damped = covariance + damping[..., None] * np.eye(fan_in)
        # Column i of this factor says how the weights after i best make up for an error in i.
        factor = np.linalg.cholesky(np.linalg.inv(damped))

        for i in range(fan_in):
            rounded = np.rint(weights[..., i]).clip(-limit, limit)
            error = weights[..., i] - rounded
            shares = factor[:, None, i + 1 :, i] / factor[:, None, i, i, None]
            weights[..., i + 1 :] -= error[..., None] * shares
            weights[..., i] = rounded
        return weights
