"""Layers that take a part of a tensor, or add to its borders."""

import operator
from collections.abc import Sequence

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.errors import NeedsFixedSize
from pelnet.importer.reader import Reader, Tensor
from pelnet.importer.sizes import Dim

LARGEST_PAD, LARGEST_STRIDE = 1024, 16


def with_side(x: Tensor, axis: int, side: Dim) -> list[Dim]:
    """The layer's own shape, with another side on ONNX's `axis`."""
    return [side if own == x.axes[axis] else old for own, old in enumerate(x.stored)]


def slack(pads: Sequence[Dim]) -> int:
    """As the layer `frame` has it."""
    reaches = [*pads, *(-pad for pad in pads[:2])]
    return max(
        [0, *(sizes.largest(pad) for pad in reaches if isinstance(sizes.simplest(pad), sizes.Side))]
    )


def frame(
    reader: Reader, x: Tensor, pads: Sequence[Dim], mode: str = "constant", value: float = 0
) -> Tensor:
    """Of a picture; `pads` are its own top, left, bottom and right."""
    if all(sizes.same(pad, 0) for pad in pads):
        return x
    if max(map(sizes.largest, pads)) > LARGEST_PAD or slack(pads) > LARGEST_PAD:
        raise reader.refuse(f" with the pads {list(pads)}", NeedsFixedSize)
    for pad, side in zip(pads, x.stored[2:] * 2, strict=True) if mode == "reflect" else ():
        reader.require(operator.lt, pad, side)
    stored = [*x.stored[:2], *(x.stored[2 + a] + pads[a] + pads[a + 2] for a in (0, 1))]
    keys = {"pads": sizes.key(pads), "pad_mode": mode} | (
        {"slack": slack(pads)} if slack(pads) else {}
    )
    tensors = {"value": np.clip([value], -1e30, 1e30)} if value and mode == "constant" else {}
    return reader.stream("frame", [x], stored, tensors=tensors, **keys)


def take(reader: Reader, x: Tensor, axis: int, indices: np.ndarray) -> Tensor:
    stored = with_side(x, axis, len(indices))
    if x.picture and x.axes[axis] == 1:
        return reader.stream("select", [x], stored, picks=indices.tolist())
    return reader.whole(
        "take", [x], stored, axes=x.axes, axis=x.axes[axis], tensors={"indices": indices}
    )


def part(reader: Reader, x: Tensor, axis: int, first: Dim, count: Dim, step: int = 1) -> Tensor:
    own, side = x.axes[axis], x.shape[axis]
    if sizes.same(count, side) and (step == 1 or sizes.same(side, 1)):
        return x
    if x.picture and own == 1:
        return take(
            reader, x, axis, operator.index(first) + step * np.arange(operator.index(count))
        )
    pads: list[Dim] = [0] * 4
    # A stride rounds the size up, so mostly the end need not be cropped.
    to_the_end = sizes.same((side - first + abs(step) - 1) // abs(step), count)
    pads[own % 2], pads[own % 2 + 2] = (
        -first,
        0 if to_the_end else first + (count - 1) * step + 1 - side,
    )
    if not x.picture or own == 0 or not 0 < step <= LARGEST_STRIDE or slack(pads) > LARGEST_PAD:
        keys = {"axis": own, "range": sizes.key([first, count, step])}
        return reader.whole("slice", [x], with_side(x, axis, count), axes=x.axes, **keys)
    y = frame(reader, x, pads)
    stride = [step, 1] if own == 2 else [1, step]
    return (
        y
        if step == 1
        else reader.stream("max_pool", [y], with_side(x, axis, count), kernel=[1, 1], stride=stride)
    )
