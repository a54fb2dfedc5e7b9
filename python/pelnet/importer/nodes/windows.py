"""Convolutions and pooling."""

import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.cutting import LARGEST_STRIDE, frame, take
from pelnet.importer.nodes.arithmetic import affine, combine
from pelnet.importer.normalising import along
from pelnet.importer.reader import Reader, Tensor, Value, reads
from pelnet.importer.sizes import Dim
from pelnet.operators.conv_transpose import swap_axes

LARGEST_AVERAGE = 256  # samples in one layer's window
LOWEST = -1e30


def on_pictures(read: Callable[[Reader, Tensor], Value]) -> Callable[[Reader], Value]:
    """A signal of one dimension goes as a picture of one row."""

    @functools.wraps(read)
    def wrapped(reader: Reader) -> Value:
        x = reader.input(0)
        if len(x.shape) != 3:
            return read(reader, reader.picture(x))
        y = read(reader, reader.picture(reader.reshaped(x, [*x.shape[:2], 1, x.shape[2]])))
        return reader.reshaped(y, [*y.shape[:2], y.shape[3]])

    return wrapped


def pair(reader: Reader, name: str, default: int) -> list[int]:
    return [default, default, *reader.option(name, [])][-2:]


@dataclass
class Window:
    kernel: list[int]
    stride: list[int]
    dilation: list[int]
    pads: list[Dim]  # top, left, bottom, right
    auto: str

    @staticmethod
    def read(reader: Reader, kernel: list[int]) -> "Window":
        pads = reader.option("pads", [0] * 4)
        auto = reader.only("auto_pad", "NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER")
        pads = (
            [0] * 4
            if auto != "NOTSET"
            else [0, pads[0], 0, pads[1]]
            if len(pads) == 2
            else list(pads)
        )
        return Window(kernel, pair(reader, "strides", 1), pair(reader, "dilations", 1), pads, auto)

    def extent(self, a: int) -> int:
        return (self.kernel[a] - 1) * self.dilation[a] + 1

    def count(self, a: int, side: Dim) -> Dim:
        return (side + self.pads[a] + self.pads[a + 2] - self.extent(a)) // self.stride[a] + 1

    def share(self, a: int, total: Dim) -> None:
        """Between the two ends; SAME_UPPER puts the odd sample after."""
        self.pads[a] = sizes.simplest((total + (self.auto != "SAME_UPPER")) // 2)
        self.pads[a + 2] = sizes.simplest(total - self.pads[a])

    def pad_to_same(self, x: Tensor) -> None:
        for a, side in enumerate(x.stored[2:]) if self.auto.startswith("SAME") else ():
            wanted = (side + self.stride[a] - 1) // self.stride[a]
            self.share(a, sizes.most((wanted - 1) * self.stride[a] + self.extent(a) - side, 0))
            # Padding that no window reaches does no harm, and a constant needs no layer of its own.
            exact, self.pads[a + 2] = self.pads[a + 2], sizes.largest(self.pads[a + 2])
            if not sizes.same(self.count(a, side), wanted):
                self.pads[a + 2] = exact

    def layer(
        self,
        reader: Reader,
        op: str,
        x: Tensor,
        channels: Dim,
        mode: str = "constant",
        value: float = 0,
        **more: Any,
    ) -> Tensor:
        """Its padding is a layer too, until it is fused."""
        stored = [x.stored[0], channels, *(self.count(a, x.stored[2 + a]) for a in (0, 1))]
        keys = {
            "kernel": self.kernel,
            "stride": self.stride,
            "dilation": self.dilation,
            "pads": [0] * 4,
        }
        return reader.stream(op, [frame(reader, x, self.pads, mode, value)], stored, **keys, **more)


def weights(reader: Reader) -> tuple[np.ndarray, int]:
    weight = reader.constant(1)
    weight = weight[:, :, None] if weight.ndim == 3 else weight
    if "kernel_shape" in reader.options and pair(reader, "kernel_shape", 1) != list(
        weight.shape[2:]
    ):
        raise reader.refuse(" with a kernel_shape that is not its weights'")
    return weight, reader.option("group", 1)


@reads("Conv")
@on_pictures
def read_conv(reader: Reader, x: Tensor) -> Tensor:
    weight, groups = weights(reader)
    window = Window.read(reader, list(weight.shape[2:]))
    window.pad_to_same(x)
    tensors = {"weight": weight, "bias": reader.constant(2, np.zeros(len(weight)))}
    return window.layer(reader, "conv", x, len(weight), tensors=tensors, groups=groups)


@reads("ConvTranspose")
@on_pictures
def read_conv_transpose(reader: Reader, x: Tensor) -> Tensor:
    given, groups = weights(reader)
    window, extra = Window.read(reader, list(given.shape[2:])), pair(reader, "output_padding", 0)
    kernel = [window.extent(a) for a in (0, 1)]
    weight = np.zeros((given.shape[1] * groups, len(given) // groups, *kernel))
    weight[:, :, :: window.dilation[0], :: window.dilation[1]] = swap_axes(given, groups)
    full = [(x.stored[2 + a] - 1) * window.stride[a] + kernel[a] + extra[a] for a in (0, 1)]
    wanted: list[Dim] = [x.stored[2 + a] * window.stride[a] for a in (0, 1)]
    if fixed := "output_shape" in reader.options:
        wanted = [*pair(reader, "output_shape", 1)]
    for a in (0, 1) if fixed or window.auto.startswith("SAME") else ():
        total = operator.index(full[a] - wanted[a])
        window.share(a, max(total, 0))
        window.pads[a + 2] += min(total, 0)
    stored = [
        x.stored[0],
        len(weight),
        *(full[a] - window.pads[a] - window.pads[a + 2] for a in (0, 1)),
    ]
    pads = [pad - more for pad, more in zip(window.pads, [0, 0, *extra], strict=True)]
    tensors = {"weight": weight, "bias": reader.constant(2, np.zeros(len(weight)))}
    return reader.stream(
        "conv_transpose",
        [x],
        stored,
        tensors=tensors,
        kernel=kernel,
        stride=window.stride,
        pads=pads,
        groups=groups,
    )


def pooling_window(reader: Reader, x: Tensor) -> tuple[Window, list[Dim]]:
    """The window, and its pads before `ceil_mode` added to them."""
    window = Window.read(reader, pair(reader, "kernel_shape", 1))
    window.pad_to_same(x)
    declared = list(window.pads)
    for a in (0, 1) if reader.option("ceil_mode", 0) and window.auto == "NOTSET" else ():
        # One more window where the last is partly outside, unless it would start in the padding.
        window.pads[a + 2] = min(
            operator.index(window.pads[a + 2]) + window.stride[a] - 1, window.extent(a) - 1
        )
    return window, declared


def covers(window: Window, x: Tensor) -> bool:
    return (
        window.pads == [0] * 4 and window.dilation == [1, 1] and list(x.stored[2:]) == window.kernel
    )


def fit_stride(reader: Reader, window: Window, x: Tensor) -> None:
    """So large a window is mostly meant for the whole picture, which needs that picture's size."""
    if max(window.stride) > LARGEST_STRIDE:
        list(map(operator.index, x.stored[2:]))


@reads("MaxPool")
@on_pictures
def read_max_pool(reader: Reader, x: Tensor) -> Tensor:
    reader.option("storage_order")  # of the indices, which are refused if they are used
    window = pooling_window(reader, x)[0]
    fit_stride(reader, window, x)
    if covers(window, x):
        return along(reader, "reduce", x, (2, 3), how="max")
    # A repeated edge is in every window that it is added to, unless the window has gaps.
    return window.layer(
        reader,
        "max_pool",
        x,
        x.stored[1],
        "edge" if window.dilation == [1, 1] else "constant",
        LOWEST,
    )


def averaged(reader: Reader, window: Window, x: Tensor) -> Tensor:
    channels, area = operator.index(x.stored[1]), window.kernel[0] * window.kernel[1]
    if area <= LARGEST_AVERAGE and window.dilation == [1, 1]:
        return window.layer(reader, "average_pool", x, channels)
    tensors = {
        "weight": np.full((channels, 1, *window.kernel), 1 / area),
        "bias": np.zeros(channels),
    }
    return window.layer(reader, "conv", x, channels, tensors=tensors, groups=channels)


@reads("AveragePool")
@on_pictures
def read_average_pool(reader: Reader, x: Tensor) -> Value:
    (window, declared), counted = pooling_window(reader, x), reader.option("count_include_pad", 0)
    fit_stride(reader, window, x)
    if covers(window, x):
        return along(reader, "reduce", x, (2, 3), how="mean")
    y = averaged(reader, window, x)
    if window.pads == [0] * 4 or (counted and window.pads == declared):
        return y
    # The same average over ones says how much of each window counts.
    ones = affine(reader, take(reader, x, 1, np.zeros(1, int)), 0, 1)
    if counted:
        ones = frame(reader, ones, declared, value=1)
        window.pads = [pad - own for pad, own in zip(window.pads, declared, strict=True)]
    return combine(reader, "divide", y, averaged(reader, window, ones))
