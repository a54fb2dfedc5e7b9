"""What the video filter does around its network.

include/pelnet/tools/video_filter/kernels/features.hpp gives the order of the channels. The input
ends with a group of channels for each frame, the current one first. Any before those are gradients.
"""

import torch
from torch import Tensor

from pelnet.subnetworks import VIDEO_UNITS
from pelnet.train.network import Network

CHANNELS_PER_FRAME = 8
COUNTS_IN_ONE = VIDEO_UNITS["filter"]["input_unit"]
FILTER_STEPS_IN_ONE = VIDEO_UNITS["filter"]["output_unit"]
ESTIMATOR_STEPS_IN_ONE = VIDEO_UNITS["estimator"]["output_unit"]
CORRECTIONS = 6  # The output has these, and then a weight for each frame's luma and chroma.
# A weight of the output counts a quarter, since the kernel's product drops two more bits.
WEIGHT_SCALE = 0.25
# Times OutputScale's gain, this turns the filter's output into levels of 8 bits.
LEVELS_PER_GAIN = FILTER_STEPS_IN_ONE * 4 / 32768 / 256
# These channels of a frame have the samples that the output's corrections are for.
SAMPLE_CHANNELS = (0, 2, 1, 3, 4, 6)
# Training sees the input channels multiplied by these factors. Most detail and most differences are
# only a few counts, and without the factors a network learns half as fast.
GRADIENT_WHITENING = 6
CURRENT_WHITENING = [8, 8, 8, 8, 4, 1.2, 4, 1.2]
NEIGHBOUR_WHITENING = [3, 3, 3, 3, 3, 1, 3, 1]


def whitening(channels: int) -> Tensor:
    """Returns the factors for an input with so many channels; see Network.whitening."""
    frames, gradients = divmod(channels, CHANNELS_PER_FRAME)
    of_frames = CURRENT_WHITENING + NEIGHBOUR_WHITENING * (frames - 1)
    return torch.tensor([GRADIENT_WHITENING] * gradients + of_frames)


def to_input(channels_last: Tensor) -> Tensor:
    """Turns captured bytes, [crop][row][column][channel], into a network's input."""
    return (channels_last.permute(0, 3, 1, 2).float() - 128) * (1 / COUNTS_IN_ONE)


def changes(network: Network, inputs: Tensor, gains: Tensor) -> tuple[Tensor, Tensor]:
    """Returns what the tool adds to the four luma samples and to Cb and Cr, in levels of 8 bits.

    `gains` is [crop][luma, chroma][row][column].
    """
    output = network(inputs).contiguous()
    gradients = inputs.shape[1] % CHANNELS_PER_FRAME
    frames = inputs[:, gradients:].unflatten(1, (-1, CHANNELS_PER_FRAME))
    samples = torch.stack([frames[:, :, channel] for channel in SAMPLE_CHANNELS], 2)
    luma, chroma, weights = output.split([4, 2, output.shape[1] - CORRECTIONS], 1)
    luma_weights, chroma_weights = weights.unflatten(1, (-1, 2)).split(1, 2)
    luma = luma + WEIGHT_SCALE * (luma_weights * samples[:, :, :4]).sum(1)
    chroma = chroma + WEIGHT_SCALE * (chroma_weights * samples[:, :, 4:]).sum(1)
    gains = gains * LEVELS_PER_GAIN
    return luma * gains[:, :1], chroma * gains[:, 1:]
