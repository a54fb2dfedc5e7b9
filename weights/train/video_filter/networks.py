"""The video filter's two networks. pelnet.train.video_filter has the arithmetic around them.

include/pelnet/tools/video_filter/kernels/features.hpp gives the order of their channels.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from loop_filter.networks import RECTIFIED_FORMAT, TRUNK_FORMAT, WEIGHT_RMS
from pelnet.modelfile import ModelFile
from pelnet.train.network import Network
from pelnet.train.video_filter import (
    CHANNELS_PER_FRAME,
    CORRECTIONS,
    COUNTS_IN_ONE,
    ESTIMATOR_STEPS_IN_ONE,
    FILTER_STEPS_IN_ONE,
    whitening,
)
from shared import parts
from shared.symmetry import turn

Attributes = dict[str, int]
GRADIENT_CHANNELS = 4
ESTIMATOR_FRAMES = 2
# The estimator's input is scaled as for a fine QP, so with the full factors it would saturate.
ESTIMATOR_WHITENING_SHARE = 0.4
ESTIMATOR_PREFIX = "estimator_"


def frames_seen(attributes: Attributes) -> int:
    neighbours = ("previous_filtered", "previous_decoded", "later_frames")
    return 1 + sum(attributes[name] for name in neighbours)


def input_channels(frames: int) -> int:
    return GRADIENT_CHANNELS + CHANNELS_PER_FRAME * frames


def in_bytes(network: Network, output_steps: int, whitening_share: float = 1) -> Network:
    """Gives a network its integer formats, in which it trains from the first step."""
    for layer in network.layers:
        rectified = layer.get("activation") == "relu"
        network.formats[layer["name"]] = RECTIFIED_FORMAT if rectified else TRUNK_FORMAT
    network.formats["input"] = ("u8", 1 / COUNTS_IN_ONE, 128)
    network.formats[network.layers[-1]["name"]] = ("i16", 1 / output_steps, 0)
    factors = whitening(network.layers[0]["channels"])
    network.whitening = {network.layers[1]["name"]: whitening_share * factors}
    network.weight_rms, network.round_weights = WEIGHT_RMS, False
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    return network


def filter_network(
    attributes: Attributes,
    width: int,
    ends: tuple[int, int],
    blocks: Sequence[tuple[int, int, int]],
) -> Network:
    """A linear trunk of `width` channels, with residual blocks.

    `ends` are the kernel sizes of the first and the last layer. A block is its ReLU layer's kernel
    size and width, and then its linear layer's kernel size.
    """
    frames = frames_seen(attributes)
    network = Network(input_channels(frames))
    trunk = network.conv("input", width, ends[0], "none")
    for size, inner, linear_size in blocks:
        features = network.conv(trunk, inner, size)
        trunk = network.conv(features, width, linear_size, "none", trunk, gain=0.3)
    network.conv(trunk, CORRECTIONS + 2 * frames, ends[1], "none", gain=0)
    return in_bytes(network, FILTER_STEPS_IN_ONE)


def estimator_network(widths: tuple[int, int, int], last_sizes: Sequence[int]) -> Network:
    """It gives a QP and a confidence for each 8x8 samples.

    It has `widths` channels at a half, a quarter and an eighth of the picture's size. `last_sizes`
    are the kernel sizes of its layers at an eighth.
    """
    network = Network(input_channels(ESTIMATOR_FRAMES))
    halving: dict[str, Any] = {"stride": [2, 2], "pads": [0] * 4}
    x = network.conv("input", widths[0], 3)
    x = network.conv(x, widths[1], 2, gain=1.4, **halving)
    x = network.conv(x, widths[1], 3, gain=1.4)
    x = network.conv(x, widths[2], 2, gain=1.4, **halving)
    for size in last_sizes:
        x = network.conv(x, widths[2], size, gain=1.4)
    last = network.conv(x, 2, 1, "none", gain=0)
    network.get(last, "bias").data[1] = 1
    return in_bytes(network, ESTIMATOR_STEPS_IN_ONE, ESTIMATOR_WHITENING_SHARE)


def turned_channels(channels: int, way: int) -> Tensor:
    """How the channels of a network's input change places when the picture is turned."""
    inputs = torch.arange(channels)
    # The gradients point left, right, up and down. This plus sign has each at its place.
    plus = turn(torch.tensor([[-1, 2, -1], [0, -1, 1], [-1, 3, -1]]), way)
    inputs[:GRADIENT_CHANNELS] = plus[[1, 1, 0, 2], [0, 2, 1, 1]]
    for frame in inputs[GRADIENT_CHANNELS:].view(-1, CHANNELS_PER_FRAME):
        # The input has its 2x2 samples column by column.
        frame[:4] = turn(frame[:4].view(2, 2).T, way).T.flatten().clone()
    return inputs


def ends(network: Network, way: int) -> dict[str, Tensor]:
    """How the channels of the filter's input and output change places; see symmetry.projection."""
    inputs = turned_channels(network.layers[0]["channels"], way)
    outputs = torch.arange(network.layers[-1]["channels"])
    outputs[:4] = turn(torch.arange(4).view(2, 2), way).flatten()
    return {"input": inputs, network.layers[-1]["name"]: outputs}


def export(name: str, attributes: Attributes, network: Network, estimator: Network) -> ModelFile:
    model = ModelFile(name, "video_filter", dict(attributes))
    parts.append(model, network.export(name, "network", {}), "")
    parts.append(model, estimator.export(name, "network", {}), ESTIMATOR_PREFIX)
    return model


def split(model: ModelFile) -> tuple[ModelFile, ModelFile]:
    """Undoes `export`, for Network.restore."""
    own = [layer for layer in model.layers if not layer["name"].startswith(ESTIMATOR_PREFIX)]
    network = ModelFile(model.name, "network", {}, own, model.tensors)
    return network, parts.extract(model, ESTIMATOR_PREFIX)
