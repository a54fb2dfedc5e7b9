"""The in-loop filter networks. pelnet.train.loop_filter has what the tool does around them."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from pelnet.train.loop_filter import Attributes, sample_runs
from pelnet.train.network import Network
from pelnet.train.optimiser import Projection
from shared.symmetry import phases

UNIT = 1024  # integer steps in 1.0, at the input and the output
PLANAR = {"block": 1, "chroma": 0, "qp_input": 0, "correction": 1}
JOINT = {"block": 2, "chroma": 1, "qp_input": 1, "correction": 1}
LUMA = JOINT | {"chroma": 0}
JOINT_V2 = JOINT | {"grid_input": 1, "lowest_qp": 12, "highest_qp": 51}
# The second generation trains in these formats from its first step. A feature that is too large
# saturates in training just as it will in use, so the network learns to make that harmless.
TRUNK_FORMAT, RECTIFIED_FORMAT = ("u8", 1 / 32, 128), ("u8", 1 / 64, 0)
WEIGHT_RMS = 14


def first_layer(
    attributes: Attributes, channels: int, size: int = 3, activation: str = "relu"
) -> tuple[Network, str]:
    runs = sample_runs(attributes)
    network = Network(sum(runs) + attributes["qp_input"] + attributes.get("grid_input", 0))
    network.zero_mean = runs
    return network, network.conv("input", channels, size, activation, pad_mode="edge")


def multiscale() -> tuple[Network, Attributes]:
    network, x = first_layer(PLANAR, 32, 5)
    x = network.add("average", [network.conv(x, 16, size) for size in (3, 5, 7)])
    network.conv(x, 1, activation="none", gain=0)
    return network, PLANAR


def vrcnn() -> tuple[Network, Attributes]:
    network, x = first_layer(PLANAR, 64, 5)
    x = network.add("concat", [network.conv(x, 16, 5), network.conv(x, 32, 3)])
    x = network.add("concat", [network.conv(x, 16, 3), network.conv(x, 32, 1)])
    network.conv(x, 1, activation="none", gain=0)
    return network, PLANAR


def residual(
    attributes: Attributes, width: int, blocks: Sequence[tuple[int, ...]]
) -> tuple[Network, Attributes]:
    """A block is its ReLU layer's kernel size and width, and the linear layer's size if not 3."""
    network, x = first_layer(attributes, width, activation="none")
    for size, inner, *back in blocks:
        x = network.conv(
            network.conv(x, inner, size), width, back[0] if back else 3, "none", x, gain=0.3
        )
    network.conv(x, sum(network.zero_mean), activation="none", gain=0)
    return network, attributes


def in_bytes(network: Network, attributes: Attributes) -> tuple[Network, Attributes]:
    """The second generation: only the first layer reads 16 bits, and flat areas are kept."""
    for layer in network.layers:
        linear = layer.get("activation") == "none"
        network.formats[layer["name"]] = TRUNK_FORMAT if linear else RECTIFIED_FORMAT
    for end in (network.layers[0], network.layers[-1]):
        network.formats[end["name"]] = ("i16", 1 / UNIT, 0)
    network.weight_rms, network.round_weights = WEIGHT_RMS, False
    return network, attributes | {"keep_flat": 1}


@torch.no_grad()
def reseed_chroma(network: Network, tied: Projection) -> None:
    """Gives the first layer fresh weights on Cb and Cr, as large as those on luma."""
    weight = network.tensors[f"{network.layers[1]['name']}_weight"]
    luma, chroma = weight[:, :4], weight[:, 4:6]
    chroma.normal_()
    tied(weight, weight)
    chroma *= luma.std() / chroma.std()


def add_inputs(network: Network, count: int) -> None:
    """Adds channels that are as yet unused."""
    network.layers[0]["channels"] += count
    first = network.layers[1]["name"]
    weight = network.get(first, "weight").detach()
    network.set(first, "weight", F.pad(weight, (0, 0, 0, 0, 0, count)))


def add_grid_input(network: Network, attributes: Attributes) -> Attributes:
    """A channel that marks the edges of the 8x8 grid."""
    add_inputs(network, 1)
    return attributes | {"grid_input": 1}


def ends(network: Network, attributes: Attributes, way: int) -> dict[str, Tensor]:
    """For symmetry.projection."""
    squares = [attributes["block"]] + [1, 1] * attributes["chroma"]
    inputs = squares + [1] * (attributes["qp_input"] + attributes.get("grid_input", 0))
    return {"input": phases(inputs, way), network.layers[-1]["name"]: phases(squares, way)}
