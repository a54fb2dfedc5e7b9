"""The nodes that resize, or that sample at computed positions."""

import operator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from pelnet.importer import float_sides, sizes
from pelnet.importer.errors import NeedsFixedSize
from pelnet.importer.positions import (
    OLD_NEAREST_MODE,
    TAP_OFFSETS,
    Change,
    Method,
    Positions,
    float_keys,
    fraction_suffices,
    positions_for,
)
from pelnet.importer.reader import Reader, reads
from pelnet.importer.sizes import Dim, Formula
from pelnet.importer.slicing import LARGEST_STRIDE, frame
from pelnet.importer.tensors import CHANNEL, COLUMN, PLANAR, ROW, Tensor, depends_on_size

# With a larger factor, the integer weights of `upsample_bilinear` would not fit bytes.
LARGEST_BILINEAR_FACTOR = 4
SHARPNESS_UNIT = 1024  # A `resample` layer states its sharpness in these parts.
OPSET_WITH_MODERN_RESIZE = 11
SIZE_FOR_SCALES = (64, 64)  # A scale is worked out near this size, and then checked at all.

# These are the supported values of two attributes. The first of each is ONNX's default.
COORDINATE_MODES = (
    "half_pixel",
    "pytorch_half_pixel",
    "asymmetric",
    "align_corners",
    "tf_half_pixel_for_nn",
)
NEAREST_MODES = ("round_prefer_floor", "round_prefer_ceil", "floor", "ceil")
PADDING_MODES = {"zeros": "zero", "border": "edge", "reflection": "reflect"}


def constant_scale(reader: Reader, side: Dim, new_side: Dim) -> Fraction | None:
    """Returns the ratio of two sides, if it is the same at every size."""
    new, old = sizes.evaluated([new_side, side], reader.grid.nearest(SIZE_FOR_SCALES))
    scale = Fraction(new, old)
    return scale if sizes.same(new_side * scale.denominator, side * scale.numerator) else None


def read_changes(reader: Reader, x: Tensor, scales_input: int) -> dict[int, Change]:
    """Reads a node's scales or its sizes. Axes that keep their length are left out."""
    axes = [reader.axis(axis, x.rank) for axis in reader.attribute("axes", range(x.rank))]
    scales = reader.constant(scales_input, default=np.zeros(0), attribute="scales")
    changes = {}
    if scales.size:
        if depends_on_size(scales):
            raise reader.refusal(" with scales that depend on the size", NeedsFixedSize)
        for axis, value in zip(axes, scales.ravel(), strict=True):
            if not value > 0:
                raise reader.refusal(f" with the scale {value}")
            new_side = float_sides.floor_of_product(x.shape[axis], value)
            changes[axis] = Change(new_side, float_sides.as_fraction(value))
    else:
        for axis, new_side in zip(axes, reader.integers(3), strict=True):
            changes[axis] = Change(new_side, constant_scale(reader, x.shape[axis], new_side))
            if isinstance(x.shape[axis], Formula) and isinstance(new_side, int):
                reader.found_literal_side = True
    return {axis: change for axis, change in changes.items() if change.scale != 1}


def with_copying(reader: Reader, x: Tensor, changes: dict[int, Change]) -> dict[int, Change]:
    """ONNX Runtime and PyTorch copy a tensor that is too small for its scales to add a sample."""
    if not changes or not only_enlarges(changes):
        return changes
    added = sum(change.new_side - x.shape[axis] for axis, change in changes.items())
    copies = sizes.one_if_less(added, 1)
    if sizes.same(copies, 1):
        return {}

    def matters(axis: int) -> bool:
        """A single sample is the same at any scale."""
        return reader.grid.ever(sizes.values_of(copies) * sizes.values_of(x.shape[axis]) > 1)

    return {
        axis: replace(change, copies=copies) if matters(axis) else change
        for axis, change in changes.items()
    }


def only_enlarges(changes: dict[int, Change]) -> bool:
    return all(change.scale is not None and change.scale > 1 for change in changes.values())


def read_method_and_changes(reader: Reader, x: Tensor) -> tuple[Method, dict[int, Change]]:
    modern = reader.node.op_type == "Resize" and reader.opset >= OPSET_WITH_MODERN_RESIZE
    interpolation = reader.attribute_among("mode", *TAP_OFFSETS)
    coordinate_mode = "asymmetric"  # The old operators have neither of these two attributes.
    nearest_mode = OLD_NEAREST_MODE
    if modern:
        coordinate_mode = reader.attribute_among(
            "coordinate_transformation_mode", *COORDINATE_MODES
        )
        nearest_mode = reader.attribute_among("nearest_mode", *NEAREST_MODES)
    sharpness = -reader.attribute("cubic_coeff_a", -0.75)
    reader.attribute_among("keep_aspect_ratio_policy", "stretch")
    if interpolation == "cubic":
        reader.attribute_among("exclude_outside", 0)
    else:
        reader.attribute_among("exclude_outside", 0, 1)  # It makes no difference to the others.
    reader.ignore_attributes("extrapolation_value")  # Only an unsupported coordinate mode uses it.

    changes = read_changes(reader, x, scales_input=2 if modern else 1)
    for change in changes.values():
        reader.require(operator.gt, change.new_side, 0)
    changes = with_copying(reader, x, changes)
    enlarges = only_enlarges(changes)

    antialias_changes_nothing = interpolation == "nearest" or (
        interpolation == "linear" and enlarges
    )
    if reader.attribute("antialias", 0) and not antialias_changes_nothing:
        raise reader.refusal(" with antialias")
    if interpolation == "cubic" and (sharpness * SHARPNESS_UNIT % 1 or not 0 <= sharpness <= 2):
        raise reader.refusal(f" with cubic_coeff_a {-sharpness}")
    return Method(interpolation, coordinate_mode, nearest_mode, sharpness), changes


def streaming_scale(x: Tensor, axis: int, change: Change, method: Method) -> Fraction | None:
    """Returns an axis's scale if it is a small integer or its inverse, so that weights repeat."""
    if not x.is_picture or x.axes[axis] not in (ROW, COLUMN):
        return None
    if change.scale is None or method.coordinate_mode == "align_corners":
        return None
    new, old = change.scale.as_integer_ratio()
    if min(new, old) != 1 or max(new, old) > LARGEST_STRIDE:
        return None
    side = x.shape[axis]
    if not sizes.same(change.new_side, side * new // old):
        return None
    has_lone_output = not sizes.always(operator.gt, change.new_side, 1)
    if method.coordinate_mode == "pytorch_half_pixel" and has_lone_output:
        return None  # That lies at position 0, which no convolution can follow.
    return change.scale if fraction_suffices(method, side, change) else None


def upsampling_layer(
    reader: Reader, x: Tensor, factor: int, positions: Positions, method: Method
) -> Tensor | None:
    """Enlarges rows and columns alike by a layer made for that, if one fits the method."""
    batch, channels, height, width = x.layer_shape
    layer_shape = [batch, channels, height * factor, width * factor]
    if all(positions.taps(phase, method) == {0: 1} for phase in range(factor)):
        return reader.picture_layer("upsample_nearest", [x], layer_shape, factor=factor)
    centres_align = method.coordinate_mode in ("half_pixel", "pytorch_half_pixel")
    if method.interpolation == "linear" and centres_align and factor <= LARGEST_BILINEAR_FACTOR:
        return reader.picture_layer("upsample_bilinear", [x], layer_shape, factor=factor)
    return None


def resize_by_convolution(
    reader: Reader, x: Tensor, axis: int, positions: Positions, scale: Fraction, method: Method
) -> Tensor:
    """Resizes one axis by a depthwise convolution with a stride, which is transposed to enlarge."""
    if scale > 1:
        stride = scale.numerator
        # Input sample s contributes to output o with the weight at the offset o - s * stride.
        weight_at = {
            phase - sample * stride: weight
            for phase in range(stride)
            for sample, weight in positions.taps(phase, method).items()
        }
    else:
        stride = scale.denominator
        weight_at = positions.taps(0, method)
    # The kernel covers those offsets, and at least one whole stride from the offset 0 on.
    first = min(*weight_at, 0)
    last = max(*weight_at, stride - 1)
    taps = np.array([weight_at.get(offset, 0) for offset in range(first, last + 1)], float)
    before = -first
    after = last - (stride - 1)

    if x.axes[axis] == ROW:
        kernel, strides, pads = [len(taps), 1], [stride, 1], [before, 0, after, 0]
    else:
        kernel, strides, pads = [1, len(taps)], [1, stride], [0, before, 0, after]
    channels = sizes.as_number(x.layer_shape[CHANNEL])
    tensors = {
        "weight": np.broadcast_to(taps.reshape(kernel), (channels, 1, *kernel)),
        "bias": np.zeros(channels),
    }
    keys = {"kernel": kernel, "stride": strides, "groups": channels, "tensors": tensors}
    layer_shape = x.layer_shape_with(axis, positions.count)
    if scale > 1:
        return reader.picture_layer(
            "conv_transpose", [x], layer_shape, pads=pads, pad_mode="edge", **keys
        )
    padded = frame(reader, x, pads, "edge")
    return reader.picture_layer("conv", [padded], layer_shape, pads=[0] * 4, **keys)


def resample(reader: Reader, x: Tensor, axis: int, change: Change, method: Method) -> Tensor:
    """Resizes one axis by any scale, with a layer on whole tensors."""
    side = x.shape[axis]
    positions = positions_for(method, side, change)
    grid = [positions.count, positions.start, positions.step, positions.denominator]
    keys: dict[str, Any] = {
        "axis": x.axes[axis],
        "grid": sizes.as_key(grid),
        "mode": method.interpolation,
    }
    if not fraction_suffices(method, side, change):
        keys |= float_keys(method, side, change)
    if method.interpolation == "cubic":
        keys["sharpness"] = round(method.sharpness * SHARPNESS_UNIT)
    layer_shape = x.layer_shape_with(axis, positions.count)
    return reader.whole_layer("resample", [x], layer_shape, axes=x.axes, **keys)


@reads("Resize", "Upsample")
def read_resize(reader: Reader) -> Tensor:
    x = reader.input(0)
    method, changes = read_method_and_changes(reader, x)
    if x.axes == PLANAR and set(changes) == {ROW, COLUMN} and isinstance(x.shape[CHANNEL], int):
        x = reader.as_picture(x)
    methods = {axis: method.along(change) for axis, change in changes.items()}
    positions = {
        axis: positions_for(methods[axis], x.shape[axis], changes[axis]) for axis in changes
    }
    scales = {axis: streaming_scale(x, axis, changes[axis], methods[axis]) for axis in changes}

    if len(changes) == 2:
        first_axis, second_axis = changes
        scale = scales[first_axis]
        if scale is not None and scale == scales[second_axis] and scale > 1:
            upsampled = upsampling_layer(reader, x, int(scale), positions[first_axis], method)
            if upsampled is not None:
                return upsampled

    for axis, along in positions.items():
        scale = scales[axis]
        # After one axis has been resampled, `x` is no longer a picture.
        if scale is not None and x.is_picture:
            x = resize_by_convolution(reader, x, axis, along, scale, method)
        else:
            x = resample(reader, x, axis, changes[axis], methods[axis])
    return reader.as_tensor(x)


@reads("GridSample")
def read_grid_sample(reader: Reader) -> Tensor:
    x, grid = (reader.with_axes(value) for value in reader.inputs())
    if x.rank != 4:
        raise reader.refusal(f" on {x.rank} axes")
    # Older opsets say "bilinear" and "bicubic".
    mode = reader.attribute_among("mode", "linear", "bilinear", "nearest", "cubic", "bicubic")
    return reader.whole_layer(
        "grid_sample",
        [x, grid],
        [*x.shape[:2], *grid.shape[1:3]],
        mode=mode.removeprefix("bi"),
        pad_mode=PADDING_MODES[reader.attribute_among("padding_mode", *PADDING_MODES)],
        align_corners=reader.attribute_among("align_corners", 0, 1),
    )
