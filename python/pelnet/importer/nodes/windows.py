"""The nodes that slide a window over a picture: convolutions and pooling.

Pairs are [rows, columns], and a `direction` is an index into them.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.elementwise import combine, filled_like
from pelnet.importer.reader import HUGE, Reader, reads
from pelnet.importer.reductions import reduce
from pelnet.importer.sizes import Dim
from pelnet.importer.slicing import LARGEST_STRIDE, frame, repeat_first
from pelnet.importer.tensors import BATCH, CHANNEL, COLUMN, ROW, Tensor, Value
from pelnet.operators.conv import swap_weight_axes

LARGEST_POOLED_AREA = 256  # The engine's `average_pool` has at most so many samples in its window.
DIRECTIONS = (0, 1)


def on_pictures(read: Callable[[Reader, Tensor], Value]) -> Callable[[Reader], Value]:
    """Gives a handler its first input as a planar picture. A 1-D signal becomes a single row."""

    @functools.wraps(read)
    def handler(reader: Reader) -> Value:
        x = reader.input(0)
        if len(x.shape) != 3:
            return read(reader, reader.as_picture(x))
        batch, channels, length = x.shape
        row = reader.as_picture(reader.reshaped(x, [batch, channels, 1, length]))
        y = read(reader, row)
        return reader.reshaped(y, [y.shape[BATCH], y.shape[CHANNEL], y.shape[COLUMN]])

    return handler


def pair(reader: Reader, name: str, default: int) -> list[int]:
    """Reads an attribute as [rows, columns]. That of a 1-D signal has only the columns."""
    return [default, default, *reader.attribute(name, [])][-2:]


def picture_size(x: Tensor) -> list[Dim]:
    return list(x.layer_shape[ROW:])


@dataclass
class Window:
    kernel: list[int]
    stride: list[int]
    dilation: list[int]
    pads_before: list[Dim]
    """The top and the left."""
    pads_after: list[Dim]
    """The bottom and the right."""
    auto_pad: str

    @staticmethod
    def read(reader: Reader, kernel: list[int]) -> "Window":
        pads = reader.attribute("pads", [0] * 4)
        auto_pad = reader.attribute_among("auto_pad", "NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER")
        if auto_pad != "NOTSET":
            pads = [0] * 4
        elif len(pads) == 2:  # These are the two ends of a 1-D signal.
            pads = [0, pads[0], 0, pads[1]]
        stride = pair(reader, "strides", 1)
        dilation = pair(reader, "dilations", 1)
        return Window(kernel, stride, dilation, list(pads[:2]), list(pads[2:]), auto_pad)

    @property
    def pads(self) -> list[Dim]:
        return self.pads_before + self.pads_after

    @property
    def pads_to_same_size(self) -> bool:
        return self.auto_pad in ("SAME_UPPER", "SAME_LOWER")

    @property
    def is_dilated(self) -> bool:
        return self.dilation != [1, 1]

    def extent(self, direction: int) -> int:
        return (self.kernel[direction] - 1) * self.dilation[direction] + 1

    def output_side(self, direction: int, side: Dim) -> Dim:
        padded = side + self.pads_before[direction] + self.pads_after[direction]
        return (padded - self.extent(direction)) // self.stride[direction] + 1

    def split_padding(self, direction: int, total: Dim) -> None:
        """Shares padding between the two ends. Only SAME_UPPER puts an odd sample after."""
        rounding = 0 if self.auto_pad == "SAME_UPPER" else 1
        self.pads_before[direction] = sizes.simplified((total + rounding) // 2)
        self.pads_after[direction] = sizes.simplified(total - self.pads_before[direction])

    def apply_auto_pad(self, x: Tensor) -> None:
        """With SAME_*, pads so that the output is the input over the stride, rounded up."""
        if not self.pads_to_same_size:
            return
        for direction, side in enumerate(picture_size(x)):
            stride = self.stride[direction]
            wanted = (side + stride - 1) // stride
            covered = (wanted - 1) * stride + self.extent(direction)
            self.split_padding(direction, sizes.maximum(covered - side, 0))
            # A constant pad can be fused into the layer, unlike a formula. So take the formula's
            # largest value, if no further window fits into the surplus at any size.
            exact = self.pads_after[direction]
            self.pads_after[direction] = sizes.upper_bound(exact)
            if not sizes.same(self.output_side(direction, side), wanted):
                self.pads_after[direction] = exact

    def add_layers(
        self,
        reader: Reader,
        op: str,
        x: Tensor,
        channels: Dim,
        pad_mode: str = "constant",
        pad_value: float = 0,
        **more: Any,
    ) -> Tensor:
        """Adds a `frame` for the padding, and then the layer `op`. Fusion may join the two."""
        output_size = [
            self.output_side(direction, side) for direction, side in enumerate(picture_size(x))
        ]
        padded = frame(reader, x, self.pads, pad_mode, pad_value)
        return reader.picture_layer(
            op,
            [padded],
            [x.layer_shape[BATCH], channels, *output_size],
            kernel=self.kernel,
            stride=self.stride,
            dilation=self.dilation,
            pads=[0] * 4,
            **more,
        )


# Convolutions.


def read_weight(reader: Reader) -> np.ndarray:
    weight: np.ndarray = reader.constant(1)
    if weight.ndim == 3:  # The signal is 1-D.
        weight = weight[:, :, None]
    kernel = list(weight.shape[2:])
    if "kernel_shape" in reader.attributes and pair(reader, "kernel_shape", 1) != kernel:
        raise reader.refusal(" with a kernel_shape that is not its weights'")
    return weight


@reads("Conv")
@on_pictures
def read_conv(reader: Reader, x: Tensor) -> Tensor:
    weight = read_weight(reader)
    groups = reader.attribute("group", 1)
    window = Window.read(reader, list(weight.shape[2:]))
    window.apply_auto_pad(x)
    channels = len(weight)
    tensors = {"weight": weight, "bias": reader.constant(2, default=np.zeros(channels))}
    return window.add_layers(reader, "conv", x, channels, tensors=tensors, groups=groups)


@reads("ConvTranspose")
@on_pictures
def read_conv_transpose(reader: Reader, x: Tensor) -> Tensor:
    """Here the pads crop the output, and `output_padding` extends it at the far ends."""
    onnx_weight = read_weight(reader)
    groups = reader.attribute("group", 1)
    window = Window.read(reader, list(onnx_weight.shape[2:]))
    output_padding = pair(reader, "output_padding", 0)

    # The layer has no dilation, so its kernel is the dilated one, with zeros between the taps.
    kernel = [window.extent(direction) for direction in DIRECTIONS]
    channels = onnx_weight.shape[1] * groups
    weight = np.zeros((channels, len(onnx_weight) // groups, *kernel))
    row_dilation, column_dilation = window.dilation
    weight[:, :, ::row_dilation, ::column_dilation] = swap_weight_axes(onnx_weight, groups)

    has_output_shape = "output_shape" in reader.attributes
    output_shape = pair(reader, "output_shape", 1)
    output_size = []
    for direction, side in enumerate(picture_size(x)):
        stride = window.stride[direction]
        uncropped = (side - 1) * stride + kernel[direction] + output_padding[direction]
        if has_output_shape or window.pads_to_same_size:
            wanted = output_shape[direction] if has_output_shape else side * stride
            surplus = sizes.as_number(uncropped - wanted)
            window.split_padding(direction, max(surplus, 0))
            window.pads_after[direction] += min(surplus, 0)
        output_size.append(uncropped - window.pads_before[direction] - window.pads_after[direction])

    pads_after = [pad - extra for pad, extra in zip(window.pads_after, output_padding, strict=True)]
    return reader.picture_layer(
        "conv_transpose",
        [x],
        [x.layer_shape[BATCH], channels, *output_size],
        tensors={"weight": weight, "bias": reader.constant(2, default=np.zeros(channels))},
        kernel=kernel,
        stride=window.stride,
        pads=window.pads_before + pads_after,
        groups=groups,
    )


# Pooling.


def read_pooling_window(reader: Reader, x: Tensor) -> tuple[Window, list[Dim]]:
    """Returns the window, and its pads as they were before `ceil_mode` added to them."""
    window = Window.read(reader, pair(reader, "kernel_shape", 1))
    window.apply_auto_pad(x)
    declared_pads = window.pads
    if reader.attribute("ceil_mode", 0) and window.auto_pad == "NOTSET":
        # A last window that lies partly outside counts too, unless it starts in the padding.
        for direction in DIRECTIONS:
            extended = sizes.as_number(window.pads_after[direction]) + window.stride[direction] - 1
            window.pads_after[direction] = min(extended, window.extent(direction) - 1)
    if max(window.stride) > LARGEST_STRIDE:
        # No pooling layer has such a stride. The window is probably meant to cover the whole
        # picture, which can be told only if the picture has one size.
        for side in picture_size(x):
            sizes.as_number(side)
    return window, declared_pads


def covers_picture(window: Window, x: Tensor) -> bool:
    return window.pads == [0] * 4 and not window.is_dilated and picture_size(x) == window.kernel


@reads("MaxPool")
@on_pictures
def read_max_pool(reader: Reader, x: Tensor) -> Tensor:
    reader.ignore_attributes("storage_order")  # It concerns the indices, whose use is refused.
    window, _ = read_pooling_window(reader, x)
    if covers_picture(window, x):
        return reduce(reader, x, (ROW, COLUMN), "max")
    # A window that reaches into the padding also holds the edge sample, so repeating that sample
    # changes no maximum. A dilated window may skip the edge, and needs a value that never wins.
    pad_mode = "constant" if window.is_dilated else "edge"
    channels = x.layer_shape[CHANNEL]
    return window.add_layers(reader, "max_pool", x, channels, pad_mode, pad_value=-HUGE)


def average_with_padding(reader: Reader, window: Window, x: Tensor) -> Tensor:
    """Averages each window, and counts the padding as zeros."""
    channels = sizes.as_number(x.layer_shape[CHANNEL])
    area = window.kernel[0] * window.kernel[1]
    if area <= LARGEST_POOLED_AREA and not window.is_dilated:
        return window.add_layers(reader, "average_pool", x, channels)
    tensors = {
        "weight": np.full((channels, 1, *window.kernel), 1 / area),
        "bias": np.zeros(channels),
    }
    return window.add_layers(reader, "conv", x, channels, tensors=tensors, groups=channels)


@reads("AveragePool")
@on_pictures
def read_average_pool(reader: Reader, x: Tensor) -> Value:
    window, declared_pads = read_pooling_window(reader, x)
    declared_pads_count = reader.attribute("count_include_pad", 0)
    if covers_picture(window, x):
        return reduce(reader, x, (ROW, COLUMN), "mean")
    average = average_with_padding(reader, window, x)
    if window.pads == [0] * 4 or (declared_pads_count and window.pads == declared_pads):
        return average

    # Some of the padding must not count. The same average of a picture of ones gives the share of
    # each window that does count, and the result is divided by that.
    ones = filled_like(reader, repeat_first(reader, x, CHANNEL, 1), 1)
    if declared_pads_count:
        ones = frame(reader, ones, declared_pads, value=1)
        rest = [pad - declared for pad, declared in zip(window.pads, declared_pads, strict=True)]
        window.pads_before = rest[:2]
        window.pads_after = rest[2:]
    return combine(reader, "divide", average, average_with_padding(reader, window, ones))
