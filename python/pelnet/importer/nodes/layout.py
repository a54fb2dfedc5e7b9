"""Nodes that only move elements."""

import operator
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.cutting import frame, part, take, with_side
from pelnet.importer.nodes.arithmetic import affine, broadcast
from pelnet.importer.reader import Reader, Tensor, Trail, Value, reads
from pelnet.importer.shuffles import as_shuffle, shuffle
from pelnet.importer.sizes import Dim

MOST_JOINED = 64  # pictures, by one layer


def with_trail(reader: Reader) -> Tensor:
    x: Tensor = reader.input(0)
    return replace(x, trail=Trail(x, reader.node.input[0])) if x.picture and not x.trail else x


def reshape(reader: Reader, shape: Sequence[Dim]) -> Tensor:
    y = reader.reshaped(with_trail(reader), shape)
    return y if y.picture else as_shuffle(reader, y) or y


@reads("Reshape")
def read_reshape(reader: Reader) -> Tensor:
    x, shape, literal = (
        reader.input(0),
        reader.sides(1, name="shape"),
        reader.option("allowzero", 0),
    )
    shape = [x.shape[a] if side == 0 and not literal else side for a, side in enumerate(shape)]
    if -1 in shape:
        rest, own = [side for side in shape if side != -1], list(x.shape)
        for side in list(rest):  # sides that both have cancel, which keeps the formula short
            if (twin := next((s for s in own if sizes.same(s, side)), None)) is not None:
                own.remove(twin)
                rest.remove(side)
        if 0 in rest:
            raise reader.refuse(" on an empty tensor")
        shape[shape.index(-1)] = sizes.product(own) // sizes.product(rest)
    return reshape(reader, shape)


@reads("Flatten")
def read_flatten(reader: Reader) -> Tensor:
    shape, axis = reader.input(0).shape, reader.option("axis", 1)
    return reshape(reader, [sizes.product(shape[:axis]), sizes.product(shape[axis:])])


@reads("Squeeze")
def read_squeeze(reader: Reader) -> Tensor:
    shape = reader.input(0).shape
    ones = [axis for axis, side in enumerate(shape) if side == 1]
    axes = [reader.axis(axis, len(shape)) for axis in reader.sides(1, ones, "axes")]
    return reshape(reader, [side for axis, side in enumerate(shape) if axis not in axes])


@reads("Unsqueeze")
def read_unsqueeze(reader: Reader) -> Tensor:
    shape, axes = list(reader.input(0).shape), reader.sides(1, name="axes")
    for axis in sorted([reader.axis(axis, len(shape) + len(axes)) for axis in axes]):
        shape.insert(axis, 1)
    return reshape(reader, shape)


@reads("Transpose")
def read_transpose(reader: Reader) -> Tensor:
    x: Tensor = reader.input(0)
    y = x.transposed(reader.option("perm", range(x.rank)[::-1]))
    return y if y.picture else as_shuffle(reader, y) or y


@reads("DepthToSpace", "SpaceToDepth")
def read_shuffle(reader: Reader) -> Tensor:
    order, up = reader.only("mode", "DCR", "CRD").lower(), reader.node.op_type == "DepthToSpace"
    return shuffle(reader, reader.picture(reader.input(0)), reader.option("blocksize"), order, up)


def sliced(reader: Reader, x: Tensor, axis: int, start: Dim, end: Dim, step: int) -> Tensor:
    side = x.shape[axis]

    def bounds() -> tuple[Dim, Dim]:
        # Below zero they count from the end. A formula may do so at some sizes only.
        first, last = (at + side * sizes.least(sizes.most(-at, 0), 1) for at in (start, end))
        first = sizes.least(sizes.most(first, 0), side - (step < 0))
        last = sizes.least(sizes.most(last, -(step < 0)), side - (step < 0))
        return first, ((last - first) * (1 if step > 0 else -1) + abs(step) - 1) // abs(step)

    reader.require(operator.gt, bounds()[1], 0)
    first, count = bounds()  # simpler, now that the sizes which leave nothing are gone
    reader.names_a_size |= "min(" in str(count) or (
        isinstance(side, sizes.Side) and isinstance(count, int)
    )
    return part(reader, x, axis, first, count, step)


@reads("Slice")
def read_slice(reader: Reader) -> Tensor:
    x, starts, ends = reader.input(0), reader.sides(1, name="starts"), reader.sides(2, name="ends")
    axes, steps = reader.sides(3, range(len(starts)), "axes"), reader.sides(4, [1] * len(starts))
    for axis, start, end, step in zip(axes, starts, ends, steps, strict=True):
        x = sliced(reader, x, reader.axis(axis, x.rank), start, end, operator.index(step))
    return reader.tensor(x)


@reads("Split")
def read_split(reader: Reader) -> list[Tensor]:
    x, count = reader.input(0), reader.option("num_outputs", len(reader.node.output))
    axis = reader.axis(reader.option("axis", 0), x.rank)
    each = (x.shape[axis] + count - 1) // count
    counts = reader.sides(1, [*[each] * (count - 1), x.shape[axis] - each * (count - 1)], "split")
    reader.require(operator.eq, sum(counts), x.shape[axis])
    return [part(reader, x, axis, sum(counts[:i]), own) for i, own in enumerate(counts)]


@reads("Gather")
def read_gather(reader: Reader) -> Tensor:
    x, indices = reader.input(0), reader.constant(1)
    axis = reader.axis(reader.option("axis", 0), x.rank)
    flat = np.array([operator.index(index) for index in indices.ravel()], int)
    flat = flat + (flat < 0) * operator.index(x.shape[axis]) if (flat < 0).any() else flat
    y = take(reader, x, axis, flat)
    if y.picture:  # so that an Unsqueeze after it finds the picture again
        y = replace(y, trail=Trail(y))
    return reader.reshaped(y, [*x.shape[:axis], *indices.shape, *x.shape[axis + 1 :]])


def joined(reader: Reader, parts: Sequence[Value], axis: int) -> Tensor:
    parts = [x for x in parts if x.shape[axis] != 0]
    lead = max((x for x in parts if isinstance(x, Tensor)), key=lambda x: x.picture)
    for x in parts:
        for a in (a for a in range(lead.rank) if a != axis):
            reader.require(operator.eq, x.shape[a], lead.shape[a])
    stored = with_side(lead, axis, sum(x.shape[axis] for x in parts))
    if not lead.picture or lead.axes[axis] != 1:
        inputs = [reader.arranged(x, lead.axes) for x in parts]
        return reader.whole("join", inputs, stored, axes=lead.axes, axis=lead.axes[axis])
    if len(parts) > MOST_JOINED:
        parts = [joined(reader, parts[:MOST_JOINED], axis), *parts[MOST_JOINED:]]
        return joined(reader, parts, axis)
    return reader.stream("concat", [reader.picture(x, lead.axes) for x in parts], stored)


@reads("Concat")
def read_concat(reader: Reader) -> Tensor:
    return joined(
        reader, reader.inputs(), reader.axis(reader.option("axis"), len(reader.input(0).shape))
    )


def expanded(reader: Reader, x: Tensor, shape: Sequence[Dim]) -> Tensor:
    grown = [
        a for a in range(x.rank) if len(shape) != x.rank or not sizes.same(shape[a], x.shape[a])
    ]
    if len(shape) == x.rank and not grown:
        return x
    if x.picture and len(grown) == 1 and x.axes[grown[0]] == 1:
        return take(reader, x, grown[0], np.zeros(operator.index(shape[grown[0]]), int))
    return reader.whole("expand", [reader.arranged(x)], shape, shape=sizes.key(shape))


@reads("Expand")
def read_expand(reader: Reader) -> Tensor:
    x = reader.input(0)
    return expanded(reader, reader.tensor(x), broadcast(reader, x.shape, reader.sides(1)))


@reads("Tile")
def read_tile(reader: Reader) -> Tensor:
    x: Tensor = reader.input(0)
    for axis, count in enumerate(reader.sides(1)):
        before, side, after = x.shape[:axis], x.shape[axis], x.shape[axis + 1 :]
        if x.picture and x.axes[axis] == 1:
            x = (
                take(
                    reader, x, axis, np.tile(np.arange(operator.index(side)), operator.index(count))
                )
                if count != 1
                else x
            )
        elif count != 1:
            y = expanded(
                reader,
                reader.reshaped(x, [*before, 1, side, *after]),
                [*before, count, side, *after],
            )
            x = reader.reshaped(y, [*before, count * side, *after])
    return x


def padded_along(
    reader: Reader, x: Tensor, axis: int, before: Dim, after: Dim, mode: str, value: float
) -> Tensor:
    if x.picture and x.axes[axis] == 1 and mode == "constant" and min(int(before), int(after)) >= 0:
        fill = affine(reader, take(reader, x, axis, np.zeros(1, int)), 0, value)
        sides = [
            [take(reader, fill, axis, np.zeros(n, int))] if n else []
            for n in (int(before), int(after))
        ]
        return joined(reader, [*sides[0], x, *sides[1]], axis)
    side = x.shape[axis]
    if mode == "wrap":
        ends = [
            [part(reader, x, axis, at, n)] if n != 0 else []
            for at, n in ((side - before, before), (0, after))
        ]
        return joined(reader, [*ends[0], x, *ends[1]], axis)
    # Any axis can be seen as a picture's rows.
    rows = [sizes.product(x.shape[:axis]), 1, side, sizes.product(x.shape[axis + 1 :])]
    y = frame(reader, reader.picture(reader.reshaped(x, rows)), [before, 0, after, 0], mode, value)
    return reader.reshaped(y, [*x.shape[:axis], side + before + after, *x.shape[axis + 1 :]])


@reads("Pad")
def read_pad(reader: Reader) -> Tensor:
    x, given = reader.input(0), reader.sides(1, name="pads")
    mode = reader.only("mode", "constant", "edge", "reflect", "wrap")
    value = float(reader.constant(2, np.zeros(1), "value").item())
    axes = [reader.axis(axis, x.rank) for axis in reader.sides(3, range(x.rank))]
    pads = {a: (given[i], given[len(axes) + i]) for i, a in enumerate(axes)}
    if mode != "constant" and not all(sizes.always(operator.ge, pad, 0) for pad in given):
        raise reader.refuse(f" in mode '{mode}' with negative pads")
    if x.picture and mode != "wrap":
        (top, bottom), (left, right) = (pads.pop(x.axes.index(own), (0, 0)) for own in (2, 3))
        x = frame(reader, x, [top, left, bottom, right], mode, value)
    for axis, (before, after) in pads.items():
        if not (sizes.same(before, 0) and sizes.same(after, 0)):
            x = padded_along(reader, x, axis, before, after, mode, value)
    return reader.tensor(x)


@reads("ScatterND")
def read_scatter(reader: Reader) -> Tensor:
    """With constant indices, as assignments to slices are exported."""
    x, indices, updates = reader.input(0), reader.constant(1), reader.input(2)
    reader.only("reduction", "none")
    shape, more = ([operator.index(side) for side in t.shape] for t in (x, updates))
    count, added = int(np.prod(shape)), int(np.prod(more))
    places = np.arange(count).reshape(shape)
    places[tuple(np.moveaxis(indices, -1, 0))] = count + np.arange(added).reshape(more)
    both = joined(reader, [reader.reshaped(x, [count]), reader.reshaped(updates, [added])], 0)
    return reader.reshaped(take(reader, both, 0, places.ravel()), shape)
