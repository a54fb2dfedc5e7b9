"""The nodes that only move elements."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.elementwise import broadcast_shape, filled_like
from pelnet.importer.reader import Reader, reads
from pelnet.importer.shuffles import as_picture_if_shuffled, pixel_shuffle
from pelnet.importer.sizes import Dim, Formula
from pelnet.importer.slicing import frame, repeat_first, strided_slice, take
from pelnet.importer.tensors import COLUMN, ROW, Rearrangement, Tensor, Value

MOST_CONCAT_INPUTS = 64  # This is the weights format's limit on the inputs of a layer.

# Reshapes and transpositions.


def reshape_input(reader: Reader, shape: Sequence[Dim]) -> Tensor:
    """Reshapes the node's first input. From a picture on, this records a possible shuffle."""
    x: Tensor = reader.input(0)
    if x.is_picture and x.history is None:
        x = replace(x, history=Rearrangement(x, reader.node.input[0]))
    return as_picture_if_shuffled(reader, reader.reshaped(x, shape))


def inferred_side(reader: Reader, old_shape: Sequence[Dim], other_sides: Sequence[Dim]) -> Dim:
    """Returns the side that a Reshape's -1 stands for."""
    # Sides that both shapes have cancel, which keeps the formula short.
    numerator = list(old_shape)
    denominator = []
    for side in other_sides:
        equal = [index for index, old in enumerate(numerator) if sizes.same(old, side)]
        if equal:
            del numerator[equal[0]]
        else:
            denominator.append(side)
    if 0 in denominator:
        raise reader.refusal(" on an empty tensor")
    return sizes.product(numerator) // sizes.product(denominator)


@reads("Reshape")
def read_reshape(reader: Reader) -> Tensor:
    old_shape = reader.input(0).shape
    shape = reader.integers(1, attribute="shape")
    if not reader.attribute("allowzero", 0):  # A 0 then stands for the old side.
        shape = [old_shape[axis] if side == 0 else side for axis, side in enumerate(shape)]
    if -1 in shape:
        other_sides = [side for side in shape if side != -1]
        shape[shape.index(-1)] = inferred_side(reader, old_shape, other_sides)
    return reshape_input(reader, shape)


@reads("Flatten")
def read_flatten(reader: Reader) -> Tensor:
    shape = reader.input(0).shape
    axis = reader.attribute("axis", 1)
    return reshape_input(reader, [sizes.product(shape[:axis]), sizes.product(shape[axis:])])


@reads("Squeeze")
def read_squeeze(reader: Reader) -> Tensor:
    shape = reader.input(0).shape
    axes_of_one = [axis for axis, side in enumerate(shape) if side == 1]
    given = reader.integers(1, default=axes_of_one, attribute="axes")
    removed = [reader.axis(axis, len(shape)) for axis in given]
    return reshape_input(reader, [side for axis, side in enumerate(shape) if axis not in removed])


@reads("Unsqueeze")
def read_unsqueeze(reader: Reader) -> Tensor:
    shape = list(reader.input(0).shape)
    given = reader.integers(1, attribute="axes")
    new_rank = len(shape) + len(given)
    for axis in sorted(reader.axis(axis, new_rank) for axis in given):
        shape.insert(axis, 1)
    return reshape_input(reader, shape)


@reads("Transpose")
def read_transpose(reader: Reader) -> Tensor:
    x: Tensor = reader.input(0)
    order = reader.attribute("perm", default=range(x.rank)[::-1])
    return as_picture_if_shuffled(reader, x.transposed(order))


@reads("DepthToSpace", "SpaceToDepth")
def read_pixel_shuffle(reader: Reader) -> Tensor:
    order = reader.attribute_among("mode", "DCR", "CRD").lower()
    x = reader.as_picture(reader.input(0))
    upwards = reader.node.op_type == "DepthToSpace"
    return pixel_shuffle(reader, x, reader.attribute("blocksize"), order, upwards)


# Parts of a tensor.


def slice_range(side: Dim, start: Dim, end: Dim, step: int) -> tuple[Dim, Dim]:
    """Returns the first index and the number of elements of a Slice along one axis."""

    def from_the_start(index: Dim) -> Dim:
        # A negative index counts from the end. A formula may be negative at some sizes only.
        return index + side * sizes.one_if_less(index, 0)

    def clamped(index: Dim, low: Dim, high: Dim) -> Dim:
        return sizes.minimum(sizes.maximum(index, low), high)

    if step > 0:
        first = clamped(from_the_start(start), 0, side)
        distance = clamped(from_the_start(end), 0, side) - first
    else:
        first = clamped(from_the_start(start), 0, side - 1)
        distance = -(clamped(from_the_start(end), -1, side - 1) - first)
    return first, (distance + abs(step) - 1) // abs(step)


def slice_along(reader: Reader, x: Tensor, axis: int, start: Dim, end: Dim, step: int) -> Tensor:
    side = x.shape[axis]
    _, count = slice_range(side, start, end, step)
    reader.require(operator.gt, count, 0)
    # Without the sizes at which the slice is empty, the formulas come out simpler.
    first, count = slice_range(side, start, end, step)

    # If the count is clamped, or is constant though the side varies, a bound is a fixed number.
    if sizes.contains_minimum(count) or (isinstance(side, Formula) and isinstance(count, int)):
        reader.found_literal_side = True
    return strided_slice(reader, x, axis, first, count, step)


@reads("Slice")
def read_slice(reader: Reader) -> Tensor:
    x = reader.input(0)
    starts = reader.integers(1, attribute="starts")
    ends = reader.integers(2, attribute="ends")
    axes = reader.integers(3, default=range(len(starts)), attribute="axes")
    steps = reader.integers(4, default=[1] * len(starts))
    for axis, start, end, step in zip(axes, starts, ends, steps, strict=True):
        x = slice_along(reader, x, reader.axis(axis, x.rank), start, end, sizes.as_number(step))
    return reader.as_tensor(x)


@reads("Split")
def read_split(reader: Reader) -> list[Tensor]:
    x = reader.input(0)
    parts = reader.attribute("num_outputs", len(reader.node.output))
    axis = reader.axis(reader.attribute("axis", 0), x.rank)
    side = x.shape[axis]
    # By default the parts are equal, but for the last, which may be shorter.
    equal_length = (side + parts - 1) // parts
    default_lengths = [equal_length] * (parts - 1) + [side - equal_length * (parts - 1)]
    lengths = reader.integers(1, default=default_lengths, attribute="split")
    reader.require(operator.eq, sum(lengths), side)
    return [
        strided_slice(reader, x, axis, first=sum(lengths[:index]), count=length)
        for index, length in enumerate(lengths)
    ]


@reads("Gather")
def read_gather(reader: Reader) -> Tensor:
    x = reader.input(0)
    indices = reader.constant(1)
    axis = reader.axis(reader.attribute("axis", 0), x.rank)
    flat = np.array([sizes.as_number(index) for index in indices.ravel()], int)
    if (flat < 0).any():
        flat[flat < 0] += sizes.as_number(x.shape[axis])
    y = take(reader, x, axis, flat)
    if y.is_picture:
        # A single index drops the axis. With a history, an Unsqueeze finds the picture again.
        y = replace(y, history=Rearrangement(y))
    return reader.reshaped(y, [*x.shape[:axis], *indices.shape, *x.shape[axis + 1 :]])


# Larger tensors from smaller ones.


def concatenate(reader: Reader, parts: Sequence[Value], axis: int) -> Tensor:
    parts = [part for part in parts if part.shape[axis] != 0]
    # The result has the axes of the first picture, or else of the first computed part.
    tensors = [part for part in parts if isinstance(part, Tensor)]
    leader = max(tensors, key=lambda tensor: tensor.is_picture)
    for part in parts:
        for other_axis in range(leader.rank):
            if other_axis != axis:
                reader.require(operator.eq, part.shape[other_axis], leader.shape[other_axis])
    layer_shape = leader.layer_shape_with(axis, sum(part.shape[axis] for part in parts))

    if not leader.is_channel_axis(axis):
        inputs = [reader.with_axes(part, leader.axes) for part in parts]
        return reader.whole_layer(
            "join", inputs, layer_shape, axes=leader.axes, axis=leader.axes[axis]
        )
    if len(parts) > MOST_CONCAT_INPUTS:
        head = concatenate(reader, parts[:MOST_CONCAT_INPUTS], axis)
        return concatenate(reader, [head, *parts[MOST_CONCAT_INPUTS:]], axis)
    inputs = [reader.as_picture(part, leader.axes) for part in parts]
    return reader.picture_layer("concat", inputs, layer_shape)


@reads("Concat")
def read_concat(reader: Reader) -> Tensor:
    axis = reader.axis(reader.attribute("axis"), len(reader.input(0).shape))
    return concatenate(reader, reader.inputs(), axis)


def expand(reader: Reader, x: Tensor, shape: Sequence[Dim]) -> Tensor:
    """Broadcasts a tensor to a shape."""
    if len(shape) == x.rank:
        grown = [axis for axis in range(x.rank) if not sizes.same(shape[axis], x.shape[axis])]
        if not grown:
            return x
        if len(grown) == 1 and x.is_channel_axis(grown[0]):
            return repeat_first(reader, x, grown[0], sizes.as_number(shape[grown[0]]))
    return reader.whole_layer("expand", [reader.with_axes(x)], shape, shape=sizes.as_key(shape))


@reads("Expand")
def read_expand(reader: Reader) -> Tensor:
    x = reader.as_tensor(reader.input(0))
    return expand(reader, x, broadcast_shape(reader, x.shape, reader.integers(1)))


def tile_along(reader: Reader, x: Tensor, axis: int, repeats: Dim) -> Tensor:
    side = x.shape[axis]
    if x.is_channel_axis(axis):
        channels = np.arange(sizes.as_number(side))
        return take(reader, x, axis, np.tile(channels, sizes.as_number(repeats)))
    before = x.shape[:axis]
    after = x.shape[axis + 1 :]
    with_new_axis = reader.reshaped(x, [*before, 1, side, *after])
    repeated = expand(reader, with_new_axis, [*before, repeats, side, *after])
    return reader.reshaped(repeated, [*before, repeats * side, *after])


@reads("Tile")
def read_tile(reader: Reader) -> Tensor:
    x: Tensor = reader.input(0)
    for axis, repeats in enumerate(reader.integers(1)):
        if repeats != 1:
            x = tile_along(reader, x, axis, repeats)
    return x


def pad_channels(
    reader: Reader, x: Tensor, axis: int, before: int, after: int, value: float
) -> Tensor:
    """Adds constant channels to a picture, whose channels are ONNX's `axis`."""
    constant_channel = filled_like(reader, repeat_first(reader, x, axis, 1), value)
    parts = [x]
    if before:
        parts.insert(0, repeat_first(reader, constant_channel, axis, before))
    if after:
        parts.append(repeat_first(reader, constant_channel, axis, after))
    return concatenate(reader, parts, axis)


def pad_by_wrapping(reader: Reader, x: Tensor, axis: int, before: Dim, after: Dim) -> Tensor:
    parts = [x]
    if before != 0:
        parts.insert(0, strided_slice(reader, x, axis, first=x.shape[axis] - before, count=before))
    if after != 0:
        parts.append(strided_slice(reader, x, axis, first=0, count=after))
    return concatenate(reader, parts, axis)


def pad_along(
    reader: Reader, x: Tensor, axis: int, before: Dim, after: Dim, mode: str, value: float
) -> Tensor:
    if mode == "wrap":
        return pad_by_wrapping(reader, x, axis, before, after)
    if mode == "constant" and x.is_channel_axis(axis):
        before = sizes.as_number(before)
        after = sizes.as_number(after)
        if before >= 0 and after >= 0:
            return pad_channels(reader, x, axis, before, after, value)

    # Any axis can be padded as the rows of a picture with one channel.
    leading = x.shape[:axis]
    side = x.shape[axis]
    trailing = x.shape[axis + 1 :]
    as_rows = reader.reshaped(x, [sizes.product(leading), 1, side, sizes.product(trailing)])
    padded = frame(reader, reader.as_picture(as_rows), [before, 0, after, 0], mode, value)
    return reader.reshaped(padded, [*leading, side + before + after, *trailing])


@reads("Pad")
def read_pad(reader: Reader) -> Tensor:
    x = reader.input(0)
    amounts = reader.integers(1, attribute="pads")  # All pads before come first, then all after.
    mode = reader.attribute_among("mode", "constant", "edge", "reflect", "wrap")
    value = float(reader.constant(2, default=np.zeros(1), attribute="value").item())
    axes = [reader.axis(axis, x.rank) for axis in reader.integers(3, default=range(x.rank))]
    pads = {axis: (amounts[i], amounts[len(axes) + i]) for i, axis in enumerate(axes)}
    if mode != "constant" and not all(sizes.always(operator.ge, pad, 0) for pad in amounts):
        raise reader.refusal(f" in mode '{mode}' with negative pads")

    if x.is_picture and mode != "wrap":
        top, bottom = pads.pop(x.axes.index(ROW), (0, 0))
        left, right = pads.pop(x.axes.index(COLUMN), (0, 0))
        x = frame(reader, x, [top, left, bottom, right], mode, value)
    for axis, (before, after) in pads.items():
        if not (sizes.same(before, 0) and sizes.same(after, 0)):
            x = pad_along(reader, x, axis, before, after, mode, value)
    return reader.as_tensor(x)


@reads("ScatterND")
def read_scatter(reader: Reader) -> Tensor:
    """Exporters write an assignment to a slice as this node, with constant indices.

    The data and the updates are flattened and joined, and the result is gathered from that.
    """
    data = reader.input(0)
    indices = reader.constant(1)
    updates = reader.input(2)
    reader.attribute_among("reduction", "none")
    data_shape = [sizes.as_number(side) for side in data.shape]
    updates_shape = [sizes.as_number(side) for side in updates.shape]
    data_size = math.prod(data_shape)
    updates_size = math.prod(updates_shape)

    sources = np.arange(data_size).reshape(data_shape)
    updated = tuple(np.moveaxis(indices, -1, 0))
    sources[updated] = data_size + np.arange(updates_size).reshape(updates_shape)
    flat = [reader.reshaped(data, [data_size]), reader.reshaped(updates, [updates_size])]
    joined = concatenate(reader, flat, axis=0)
    return reader.reshaped(take(reader, joined, 0, sources.ravel()), data_shape)
