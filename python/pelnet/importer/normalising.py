"""Layers along some axes of a tensor."""

from collections.abc import Iterable
from typing import Any

from pelnet.importer.reader import Reader, Tensor


def along(reader: Reader, op: str, x: Tensor, axes: Iterable[int], **more: Any) -> Tensor:
    """`axes` are ONNX's. But for a reduction they are neighbours, and a reduction keeps them."""
    axes = list(axes)
    own = sorted(x.axes[axis] for axis in axes)
    if own[-1] - own[0] >= len(own):
        if op == "reduce":
            return along(reader, op, along(reader, op, x, axes[1:], **more), axes[:1], **more)
        others = [axis for axis in range(x.rank) if axis not in axes]
        order = [(others + axes).index(axis) for axis in range(x.rank)]
        return along(reader, op, reader.arranged(x, order), axes, **more)
    stored = [1 if op == "reduce" and axis in own else side for axis, side in enumerate(x.stored)]
    if x.picture and own == [1]:
        return reader.stream(op, [x], stored, **more)
    return reader.whole(op, [x], stored, axes=x.axes, axis=own[0], last_axis=own[-1], **more)


def normalised(
    reader: Reader, x: Tensor, axes: Iterable[int], epsilon: float, centre: bool
) -> Tensor:
    return along(reader, "layer_norm", x, axes, tensors={"epsilon": [epsilon]}, centre=int(centre))
