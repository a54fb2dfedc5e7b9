"""The in-loop filter networks, and the tensors that pelnet::LoopFilter feeds them."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from pelnet.train.network import Network
from pelnet.train.optimiser import Projection
from shared.symmetry import phases

UNIT = 1024  # integer steps in 1.0, at the input and the output
Attributes = dict[str, int]
PLANAR = {"block": 1, "chroma": 0, "qp_input": 0, "correction": 1}
JOINT = {"block": 2, "chroma": 1, "qp_input": 1, "correction": 1}
LUMA = JOINT | {"chroma": 0}
JOINT_V2 = JOINT | {"grid_input": 1, "lowest_qp": 12, "highest_qp": 51}
# The second generation trains in these formats from its first step. A feature that is too large
# saturates in training just as it will in use, so the network learns to make that harmless.
TRUNK_FORMAT, RECTIFIED_FORMAT = ("u8", 1 / 32, 128), ("u8", 1 / 64, 0)
WEIGHT_RMS = 14


def gain(qp: Tensor) -> Tensor:
    """Network units in one 8-bit level: coding noise has about the same size at every QP."""
    return (2 ** ((32 - qp.clamp(16, 51)) / 8) / 16).view(-1, 1, 1, 1)


def fade(qp: Tensor) -> Tensor:
    """The share of the correction that the tool applies."""
    return ((qp - 10) / 8).clamp(0, 1).view(-1, 1, 1, 1)


def pack(luma: Tensor, chroma: Tensor, qp: Tensor, attributes: Attributes) -> Tensor:
    """8-bit levels to the network's input."""
    block = attributes["block"]
    parts = [F.pixel_unshuffle(luma, block)]
    if attributes["chroma"]:
        parts.append(F.pixel_unshuffle(chroma, block // 2))
    parts = [(part - 128) * gain(qp) for part in parts]
    if attributes["qp_input"]:
        level = (
            qp.clamp(attributes.get("lowest_qp", 17), attributes.get("highest_qp", 45)) - 32
        ) / 8
        parts.append(level.view(-1, 1, 1, 1).expand_as(parts[0][:, :1]))
    if attributes.get("grid_input"):
        y, x = ((torch.arange(n) + 1) % 4 < 2 for n in parts[0].shape[2:])
        parts.append((y[:, None].float() + x - 1).expand_as(parts[-1]))
    return torch.cat(parts, 1)


def unpack(output: Tensor, qp: Tensor, attributes: Attributes) -> tuple[Tensor, Tensor]:
    """The network's output to corrections in 8-bit levels; no chroma gives zero."""
    block, output = attributes["block"], output * (fade(qp) / gain(qp))
    luma = F.pixel_shuffle(output[:, : block**2], block)
    if not attributes["chroma"]:
        return luma, torch.zeros(())
    return luma, F.pixel_shuffle(output[:, block**2 :], block // 2)


def first_layer(
    attributes: Attributes, channels: int, size: int = 3, activation: str = "relu"
) -> tuple[Network, str]:
    area = attributes["block"] ** 2
    runs = [area] + [area // 4] * 2 * attributes["chroma"]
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


def changes(
    network: Network, attributes: Attributes, luma: Tensor, chroma: Tensor, qp: Tensor
) -> tuple[Tensor, Tensor]:
    """What the filter adds to luma and chroma, in 8-bit levels."""
    on_luma, on_chroma = unpack(network(pack(luma, chroma, qp, attributes)), qp, attributes)
    if not attributes.get("keep_flat"):
        return on_luma, on_chroma
    luma_share, chroma_share = changeable(luma, chroma)
    return on_luma * luma_share, on_chroma * chroma_share


def flat_cells(plane: Tensor, cell: int) -> Tensor:
    """Whether each cell and a quarter of a cell around it hold one value."""
    padded = F.pad(plane, [cell // 4] * 4, "replicate")
    most, least = (s * F.max_pool2d(s * padded, cell + cell // 2, cell) for s in (1, -1))
    return most == least


def changeable(luma: Tensor, chroma: Tensor) -> tuple[Tensor, Tensor]:
    """0 where the tool keeps the decoded samples, as tools/loop_filter/flat.hpp says, else 1."""
    flat = flat_cells(luma, 8)
    plain = flat_cells(chroma, 4) & (flat | (chroma[..., ::4, ::4] == 128))
    return (
        F.interpolate(1 - flat.float(), scale_factor=8),
        F.interpolate(1 - plain.float(), scale_factor=4),
    )


def ends(network: Network, attributes: Attributes, way: int) -> dict[str, Tensor]:
    """For symmetry.projection."""
    squares = [attributes["block"]] + [1, 1] * attributes["chroma"]
    inputs = squares + [1] * (attributes["qp_input"] + attributes.get("grid_input", 0))
    return {"input": phases(inputs, way), network.layers[-1]["name"]: phases(squares, way)}
