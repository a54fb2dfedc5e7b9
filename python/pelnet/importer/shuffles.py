"""Recognises pixel shuffles and channel shuffles in chains of reshapes and transpositions.

Exporters write them in many ways. So this moves an array of indices as the chain would, and looks
at where the indices end up.
"""

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.reader import Reader
from pelnet.importer.slicing import LARGEST_STRIDE, take
from pelnet.importer.tensors import (
    CHANNEL,
    CHANNELS_LAST,
    PLANAR,
    Axes,
    Rearrangement,
    Shuffle,
    Tensor,
    inverse,
)

PROBE_SIZE = (24, 36)  # The array of indices has the allowed size that is nearest to this.


def pixel_shuffle(reader: Reader, x: Tensor, factor: int, order: str, upwards: bool) -> Tensor:
    """Adds a pixel shuffle of a picture, or its inverse if not `upwards`."""
    if factor == 1:
        return x
    batch, channels, height, width = x.layer_shape
    if upwards:
        op = "pixel_shuffle"
        layer_shape = [batch, channels // factor**2, height * factor, width * factor]
    else:
        op = "pixel_unshuffle"
        layer_shape = [batch, channels * factor**2, height // factor, width // factor]
    return reader.picture_layer(op, [x], layer_shape, factor=factor, order=order)


def add_layers(reader: Reader, source: Tensor, shuffle: Shuffle) -> Tensor:
    """Adds the layers that apply a recognised shuffle to a picture."""
    x = source.transposed(inverse(source.axes))
    if shuffle.channel_picks is not None and shuffle.upwards:
        x = take(reader, x, CHANNEL, shuffle.channel_picks)
    x = pixel_shuffle(reader, x, shuffle.factor, shuffle.order, shuffle.upwards)
    if shuffle.channel_picks is not None and not shuffle.upwards:
        x = take(reader, x, CHANNEL, shuffle.channel_picks)
    return x.transposed(shuffle.axes)


def unshuffled(planes: np.ndarray, factor: int) -> np.ndarray:
    """Applies PyTorch's pixel_unshuffle, which has the order "crd", to [channel][row][column]."""
    channels, height, width = planes.shape
    blocks = planes.reshape(channels, height // factor, factor, width // factor, factor)
    return blocks.transpose(0, 2, 4, 1, 3).reshape(-1, height // factor, width // factor)


def channel_permutation(before: np.ndarray, after: np.ndarray) -> np.ndarray | None:
    """Returns the picks for which before[picks] equals `after`, if there are any."""
    channel_by_first_index = {int(index): channel for channel, index in enumerate(before[:, 0, 0])}
    picks = np.array([channel_by_first_index.get(int(index), 0) for index in after[:, 0, 0]])
    return picks if np.array_equal(before[picks], after) else None


def explain(before: np.ndarray, after: np.ndarray, source_name: str, axes: Axes) -> Shuffle | None:
    """Finds the shuffle that turns one array of indices, [channel][row][column], into another."""
    upwards = after.shape[1] > before.shape[1]
    fine, coarse = (after, before) if upwards else (before, after)
    factor = fine.shape[1] // coarse.shape[1]
    scaled_size = (coarse.shape[1] * factor, coarse.shape[2] * factor)
    if factor > LARGEST_STRIDE or fine.shape[1:] != scaled_size:
        return None

    # At the lower resolution, the two may differ only in the order of their channels.
    if upwards:
        picks = channel_permutation(coarse, unshuffled(fine, factor))
    else:
        picks = channel_permutation(unshuffled(fine, factor), coarse)
    if picks is None:
        return None

    # Two permutations need no layer of their own: none at all, and that between "crd" and "dcr".
    unchanged = np.arange(len(picks))
    phases = factor**2
    dcr_picks = unchanged.reshape((phases, -1) if upwards else (-1, phases)).T.ravel()
    if np.array_equal(picks, unchanged):
        order, channel_picks = "crd", None
    elif np.array_equal(picks, dcr_picks):
        order, channel_picks = "dcr", None
    else:
        order, channel_picks = "crd", picks
    return Shuffle(source_name, factor, upwards, order, channel_picks, axes)


def trace(history: Rearrangement, size: sizes.Size) -> tuple[np.ndarray, np.ndarray]:
    """Returns indices in the shape of the source's layer, and what the chain makes of them."""
    layer_shape = sizes.evaluated(history.source.layer_shape, size)
    before = np.arange(np.prod(layer_shape), dtype=np.int32).reshape(layer_shape)
    after = before.transpose(history.source.axes)
    for kind, argument in history.steps:
        numbers = sizes.evaluated(argument, size)
        after = after.reshape(numbers) if kind == "reshape" else after.transpose(numbers)
    return before, after


def as_picture_if_shuffled(reader: Reader, y: Tensor) -> Tensor:
    """Returns a picture for the current node's result `y` if that is a shuffle, and else `y`."""
    if y.is_picture or y.history is None or y.rank != 4:
        return y
    before, after = trace(y.history, reader.grid.nearest(PROBE_SIZE))
    if len(before) != 1 or len(after) != 1:
        return y  # The chain involves the batch.

    for axes in (PLANAR, CHANNELS_LAST):
        planar_after = after.transpose(inverse(axes))
        shuffle = explain(before[0], planar_after[0], y.history.source_name, axes)
        if shuffle is None:
            continue
        # The indices speak for one size. The shapes must agree at all sizes.
        picture = add_layers(reader, y.history.source, shuffle)
        if all(map(sizes.same, picture.shape, y.shape)):
            if shuffle.source_name:
                reader.shuffles[reader.node.output[0]] = shuffle
            return picture
    return y
