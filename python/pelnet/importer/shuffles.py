"""Finds pixel shuffles and channel shuffles among reshapes and transpositions.

Exporters write them in many ways. So this moves an array of indices as the nodes would, and looks
at where they land.
"""

import operator
from collections.abc import Callable

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.cutting import LARGEST_STRIDE, take
from pelnet.importer.reader import CHANNELS_LAST, PLANAR, Reader, Tensor

PROBE_SIZE = (24, 36)


def shuffle(reader: Reader, x: Tensor, factor: int, order: str, up: bool) -> Tensor:
    """Of a planar picture."""
    count, channels, height, width = x.stored
    if up:
        stored = [count, channels // factor**2, height * factor, width * factor]
    else:
        stored = [count, channels * factor**2, height // factor, width // factor]
    op = "pixel_shuffle" if up else "pixel_unshuffle"
    return x if factor == 1 else reader.stream(op, [x], stored, factor=factor, order=order)


def unshuffled(array: np.ndarray, factor: int) -> np.ndarray:
    """In PyTorch's order."""
    channels, height, width = array.shape
    squares = array.reshape(channels, height // factor, factor, width // factor, factor)
    return squares.transpose(0, 2, 4, 1, 3).reshape(-1, height // factor, width // factor)


def explain(
    before: np.ndarray, after: np.ndarray, axes: tuple[int, ...]
) -> Callable[[Reader, Tensor], Tensor] | None:
    """Both are [channel][row][column], and hold the same numbers."""
    up = after.shape[1] > before.shape[1]
    fine, coarse = (after, before) if up else (before, after)
    factor = fine.shape[1] // coarse.shape[1]
    if factor > LARGEST_STRIDE or fine.shape[1:] != (
        coarse.shape[1] * factor,
        coarse.shape[2] * factor,
    ):
        return None
    source, made = (coarse, unshuffled(fine, factor)) if up else (unshuffled(fine, factor), coarse)
    places = {int(corner): channel for channel, corner in enumerate(source[:, 0, 0])}
    picks = np.array([places.get(int(corner), 0) for corner in made[:, 0, 0]])
    if not np.array_equal(source[picks], made):
        return None
    in_order = np.arange(len(picks))
    by_phase = in_order.reshape((factor**2, -1) if up else (-1, factor**2)).T.ravel()
    order = "dcr" if factor > 1 and len(fine) > 1 and np.array_equal(picks, by_phase) else "crd"
    picking = order == "crd" and not np.array_equal(picks, in_order)

    def build(reader: Reader, x: Tensor) -> Tensor:
        x = x.transposed(np.argsort(x.axes).tolist())
        x = shuffle(reader, take(reader, x, 1, picks) if picking and up else x, factor, order, up)
        return (take(reader, x, 1, picks) if picking and not up else x).transposed(axes)

    return build


def as_shuffle(reader: Reader, y: Tensor) -> Tensor | None:
    if y.trail is None or y.rank != 4:
        return None
    source, size = y.trail.source, reader.sizes.nearest(*PROBE_SIZE)
    stored = sizes.evaluated(source.stored, size)
    before = np.arange(np.prod(stored), dtype=np.int32).reshape(stored)
    moved = before.transpose(source.axes)
    for kind, how in y.trail.steps:
        moved = getattr(moved, kind)(sizes.evaluated(how, size))
    if len(moved) != 1 or len(before) != 1:
        return None
    for axes in (PLANAR, CHANNELS_LAST):
        if build := explain(before[0], moved.transpose(np.argsort(axes))[0], axes):
            made = build(reader, source)
            if all(
                sizes.always(operator.eq, *sides) for sides in zip(made.shape, y.shape, strict=True)
            ):
                if y.trail.name:
                    reader.shortcuts[reader.node.output[0]] = y.trail.name, build
                return made
    return None
