"""The depth predictors as weights files."""

import math
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from depth_intra.networks import Extended, Published
from pelnet.modelfile import ModelFile
from pelnet.train.network import Network

UNIT = 4096  # integer steps in 1.0 of the references, basis planes and coefficients
FADE_UNIT = 32767  # the same for the fades, which lie in 0..1 and so fill 16 bits
TOOL = "depth_intra"


def whole(values: Tensor, unit: float) -> np.ndarray:
    return (values * unit).round().clamp(-32767, 32767).short().numpy()


def add_layer(
    network: Network,
    name: str,
    inputs: list[str],
    weight: Tensor,
    bias: Tensor,
    slope: Tensor | None = None,
) -> None:
    """A convolution along one row. A matrix is a kernel of one."""
    weight = weight.reshape(*weight.shape[:2], 1, -1)
    size = weight.shape[3]
    layer = {
        "name": name,
        "op": "conv",
        "inputs": inputs,
        "channels": len(bias),
        "kernel": [1, size],
    }
    network.layers.append(
        layer | {"pads": [0, size // 2] * 2, "activation": "none" if slope is None else "prelu"}
    )
    for part, value in (("weight", weight), ("bias", bias), ("slope", slope)):
        if value is not None:
            network.set(name, part, value)


def tensor_name(key: str) -> str:
    layer, _, part = key.partition(".")
    return f"{part}.slope" if layer == "slopes" else f"{layer}.{part or 'weight'}"


@torch.no_grad()
def published_float(net: Published, name: str) -> ModelFile:
    model = ModelFile(name, TOOL, {"block": net.m, "rows": net.t, "features": net.f})
    for key, value in net.state_dict().items():
        model.tensors[tensor_name(key)] = value.numpy()
    for layer in dict.fromkeys(key.split(".")[0] for key in model.tensors):
        op = (
            "conv"
            if layer.startswith("features")
            else "table"
            if layer in ("rows", "columns")
            else "dense"
        )
        model.layers.append({"name": layer, "op": op, "type": "f32"})
    return model


def read_published(model: ModelFile) -> Published:
    """From what published_float wrote."""
    net = Published(*(model.attributes[key] for key in ("block", "rows", "features")))
    net.load_state_dict(
        {key: torch.tensor(model.tensors[tensor_name(key)]) for key in net.state_dict()}
    )
    return net


@torch.no_grad()
def published_integer(net: Published, name: str, sides: Tensor) -> ModelFile:
    """The folded form. The t reference rows become channels, so all layers work along one row."""
    m, t, f, w, slopes = net.m, net.t, net.f, net.folded(), net.slopes
    network, zero, log2e = Network(t), torch.zeros(f), math.log2(math.e)
    banded = torch.stack(
        [F.pad(net.features1.weight[:, 0], (0, 0, r, t - 1 - r))[:, 1:-1] for r in range(t)]
    )
    add_layer(
        network,
        "features1",
        ["input"],
        banded.flatten(0, 1),
        net.get_parameter("features1.bias").repeat(t),
        slopes["features1"].repeat(t),
    )
    add_layer(
        network,
        "features2",
        ["features1"],
        net.features2.weight.transpose(1, 2).flatten(1, 2),
        net.get_parameter("features2.bias"),
        slopes["features2"],
    )
    for side in ("column", "row"):
        add_layer(network, f"{side}_query", ["features2"], w[f"{side}_query"] * log2e, zero)
    add_layer(network, "values", ["features2"], w["values"], net.dense1.bias)
    # Attention mixes values, so the values and their activation bound what it can make.
    add_layer(network, "mixed", ["values"], torch.eye(f), zero, slopes["dense1"])
    add_layer(network, "narrow1", ["mixed"], w["narrow1"], w["narrow1_bias"], slopes["narrow1"])
    for i in (2, 3, 4):
        layer, gain = getattr(net, f"narrow{i}"), log2e if i == 4 else 1
        add_layer(
            network,
            f"narrow{i}",
            [f"narrow{i - 1}"],
            layer.weight * gain,
            layer.bias * gain,
            slopes.get(f"narrow{i}"),
        )
    network.calibrate([sides.flatten(0, 1)[:, :, None]], (1 / UNIT, 1 / 256), bits=16)

    formats = network.formats
    codes = {side: w[f"{side}_code"].T * log2e for side in ("column", "row")}
    needed = max(
        formats[f"{side}_query"][1] + code.abs().max().item() / 12000
        for side, code in codes.items()
    )
    score_shift = max(int(math.log2(1 / (256 * needed * formats["features2"][1]))), 0)
    query = ("i16", 1 / (256 * 2**score_shift * formats["features2"][1]), 0)
    formats["mixed"] = formats["values"]
    for side in codes:
        formats[f"{side}_query"] = formats[f"{side}_code"] = query
        network.layer(f"{side}_query")["inputs"].append(f"{side}_code")
    network.layers.remove(network.layer("mixed"))
    model = network.export(
        name, TOOL, {"block": m, "rows": t, "features": f, "score_shift": score_shift}
    )
    for side, code in codes.items():
        model.layers.append({"name": f"{side}_code", "op": "table"})
        model.tensors[f"{side}_code.weight"] = whole(code, 1 / query[1])
    model.layers.append({"name": "mixed", "op": "attention"})
    model.tensors["mixed.slope"] = whole(slopes["dense1"], UNIT)
    return model


def coefficient_gains(net: Extended) -> Tensor:
    """The gate's coefficients are Q8, where the others are Q12."""
    gains = torch.tensor([1, 1, net.gate_gain / 16])
    return gains.repeat(net.candidates).repeat_interleave(len(net.basis) + 4)


def perceptron(net: Extended) -> Network:
    network = Network(net.get_parameter("hidden.0.weight").shape[1])
    network.weight_limit = 127
    for i, layer in enumerate(net.hidden):
        add_layer(
            network,
            f"hidden{i + 1}",
            [network.layers[-1]["name"]],
            layer.get_parameter("weight"),
            layer.get_parameter("bias"),
        )
        network.layers[-1]["activation"] = "relu"
    gain = coefficient_gains(net)
    add_layer(
        network,
        "coefficients",
        [network.layers[-1]["name"]],
        net.output.weight * gain[:, None],
        net.output.bias * gain,
    )
    return network


@torch.no_grad()
def extended_integer(net: Extended, name: str, inputs: Tensor) -> ModelFile:
    network = perceptron(net)
    network.calibrate([inputs[:, :, None, None]], (1 / UNIT, 1 / UNIT), bits=16)
    attributes = {
        "block": net.m,
        "rows": net.t,
        "candidates": net.candidates,
        "planes": len(net.basis),
    }
    model = network.export(name, TOOL, attributes)
    model.layers.append({"name": "fields", "op": "fields"})
    model.tensors |= {
        "fields.weight": whole(net.basis, UNIT),
        "fields.fade": whole(net.fade.sigmoid(), FADE_UNIT),
    }
    return model


@torch.no_grad()
def restore_extended(net: Extended, model: ModelFile) -> None:
    """From what extended_integer wrote. Hidden units are not recorded; under ReLU any will do."""
    network = perceptron(net)
    network.formats = {layer["name"]: ("i16", 1 / UNIT, 0) for layer in network.layers}
    network.restore(replace(model, layers=model.layers[:-1]))
    for layer, entry in zip([*net.hidden, net.output], network.layers[1:], strict=True):
        for part, value in layer.named_parameters():
            value.copy_(network.get(entry["name"], part).view_as(value))
    net.output.weight.div_(coefficient_gains(net)[:, None])
    net.output.bias.div_(coefficient_gains(net))
    net.basis.copy_(torch.tensor(model.tensors["fields.weight"] / UNIT))
    net.fade.copy_(torch.tensor(model.tensors["fields.fade"] / FADE_UNIT).logit(1e-5))
