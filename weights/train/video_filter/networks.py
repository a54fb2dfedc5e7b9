"""The video filter's two networks, and the arithmetic that the tool does around them.

include/pelnet/tools/video_filter/kernels/features.hpp gives the order of their channels.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from loop_filter.networks import RECTIFIED_FORMAT, TRUNK_FORMAT, WEIGHT_RMS
from pelnet.modelfile import ModelFile
from pelnet.train.network import Network
from shared import parts
from shared.symmetry import turn
from video_filter.host import (
    CHANNELS_PER_FRAME,
    ESTIMATOR_FRAMES,
    GRADIENT_CHANNELS,
    frames_seen,
    input_channels,
)

Attributes = dict[str, int]
COUNTS_IN_ONE = 32  # of the input
FILTER_STEPS_IN_ONE, ESTIMATOR_STEPS_IN_ONE = 4096, 256  # of the outputs
CORRECTIONS = 6
# A weight of the output counts a quarter, since the kernel's product drops two more bits.
WEIGHT_SCALE = 0.25
# Times OutputScale's gain, this turns the filter's output into levels of 8 bits.
LEVELS_PER_GAIN = FILTER_STEPS_IN_ONE * 4 / 32768 / 256
# Where the input has the samples that the output's corrections are for.
SAMPLE_CHANNELS = (0, 2, 1, 3, 4, 6)
# Training sees the input channels of a frame multiplied by these factors. Most detail and most
# differences are only a few counts, and without the factors a network learns half as fast.
GRADIENT_WHITENING = [6, 6, 6, 6]
CURRENT_WHITENING = [8, 8, 8, 8, 4, 1.2, 4, 1.2]
NEIGHBOUR_WHITENING = [3, 3, 3, 3, 3, 1, 3, 1]
# The estimator's input is scaled as for a fine QP, so with the full factors it would saturate.
ESTIMATOR_WHITENING_SHARE = 0.4
ESTIMATOR_PREFIX = "estimator_"


def in_bytes(network: Network, output_steps: int, whitening_share: float = 1) -> Network:
    """Gives a network its integer formats, in which it trains from the first step."""
    for layer in network.layers:
        rectified = layer.get("activation") == "relu"
        network.formats[layer["name"]] = RECTIFIED_FORMAT if rectified else TRUNK_FORMAT
    network.formats["input"] = ("u8", 1 / COUNTS_IN_ONE, 128)
    network.formats[network.layers[-1]["name"]] = ("i16", 1 / output_steps, 0)
    neighbours = network.layers[0]["channels"] // CHANNELS_PER_FRAME - 1
    factors = GRADIENT_WHITENING + CURRENT_WHITENING + NEIGHBOUR_WHITENING * neighbours
    network.whitening = {network.layers[1]["name"]: whitening_share * torch.tensor(factors)}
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


def to_input(channels_last: Tensor) -> Tensor:
    """Turns captured bytes, [crop][row][column][channel], into a network's input."""
    return (channels_last.permute(0, 3, 1, 2).float() - 128) * (1 / COUNTS_IN_ONE)


def changes(network: Network, inputs: Tensor, gains: Tensor) -> tuple[Tensor, Tensor]:
    """What the tool adds to the four luma samples and to Cb and Cr, in levels of 8 bits.

    `gains` is [crop][luma, chroma][row][column].
    """
    output = network(inputs).contiguous()
    frames = inputs[:, GRADIENT_CHANNELS:].unflatten(1, (-1, CHANNELS_PER_FRAME))
    samples = torch.stack([frames[:, :, channel] for channel in SAMPLE_CHANNELS], 2)
    luma, chroma, weights = output.split([4, 2, output.shape[1] - CORRECTIONS], 1)
    luma_weights, chroma_weights = weights.unflatten(1, (-1, 2)).split(1, 2)
    luma = luma + WEIGHT_SCALE * (luma_weights * samples[:, :, :4]).sum(1)
    chroma = chroma + WEIGHT_SCALE * (chroma_weights * samples[:, :, 4:]).sum(1)
    gains = gains * LEVELS_PER_GAIN
    return luma * gains[:, :1], chroma * gains[:, 1:]


def ends(network: Network, way: int) -> dict[str, Tensor]:
    """How the channels of the filter's input and output change places; see symmetry.projection."""
    inputs = torch.arange(network.layers[0]["channels"])
    # The gradients point left, right, up and down. This plus sign has each at its place.
    plus = turn(torch.tensor([[-1, 2, -1], [0, -1, 1], [-1, 3, -1]]), way)
    inputs[:GRADIENT_CHANNELS] = plus[[1, 1, 0, 2], [0, 2, 1, 1]]
    for frame in inputs[GRADIENT_CHANNELS:].view(-1, CHANNELS_PER_FRAME):
        # The input has its 2x2 samples column by column.
        frame[:4] = turn(frame[:4].view(2, 2).T, way).T.flatten().clone()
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
