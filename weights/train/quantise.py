"""Turns a float Network into the integer layers of the weights format."""

import math

import numpy as np
import torch
from modelfile import ModelFile
from network import LIMITS, MOVING, NORMALISING, WEIGHTED, Layer, Network
from torch import Tensor

PARTS = ("weight", "bias", "slope", "beta", "gamma")


def tied(network: Network, also: tuple[str, ...] = ()) -> dict[str, set[str]]:
    """Each layer's companions: those it shares samples with, or is summed with by an `also`."""
    groups = {layer["name"]: {layer["name"]} for layer in network.layers}
    for layer in network.layers:
        if layer["op"] in MOVING + also:
            names = layer["inputs"] + ([layer["name"]] if layer["op"] in MOVING else [])
            joined = set().union(*(groups[name] for name in names))
            groups.update(dict.fromkeys(joined, joined))
    return groups


def byte_format(samples: Tensor, keep: float) -> tuple[str, float, int]:
    """Eight bits over all but the outermost 1 - keep of the samples."""
    low, high = np.quantile(samples.numpy(), [1 - keep, keep])
    step = max(max(high, 0) - min(low, 0), 1e-6) / 255
    return "u8", float(step), round(-min(low, 0) / step)


@torch.no_grad()
def calibrate(
    network: Network,
    batches: list[Tensor],
    steps: tuple[float | None, float | None],
    bits: int = 8,
    wide: tuple[str, ...] = (),
    keep: float = 0.99999,
) -> None:
    """Chooses each layer's integer format. The ends are 16-bit, with `steps` where given."""
    network.formats = {}
    seen: dict[str, list[Tensor]] = {layer["name"]: [] for layer in network.layers}
    for batch in batches:
        for name, value in network.values(batch).items():
            flat = value.flatten()
            seen[name] += [flat[:: len(flat) // 1_000_000 * 6 + 1], torch.stack(flat.aminmax())]
    ends = dict(zip(("input", network.layers[-1]["name"]), steps, strict=True))
    same_type = tied(network, ("add", "average"))
    sixteen = {*ends, *wide}
    for layer in network.layers:
        sixteen |= {layer["name"], *layer["inputs"]} if layer["op"] in NORMALISING else set()

    formats = {}
    for name, group in tied(network).items():
        samples = torch.cat([part for member in sorted(group) for part in seen[member]])
        fixed = [step for end, step in ends.items() if end in group and step]
        if bits == 8 and not same_type[name] & sixteen:
            formats[name] = byte_format(samples, keep)
        else:
            # A trunk between 8-bit layers is coarser, so that its residual weights are not tiny.
            roomy = max(samples.abs().max().item(), 1e-6) / (2000 if name in wide else 12000)
            if group & ends.keys():  # the file states these steps as whole numbers in 1.0
                roomy = 1 / min(max(int(1 / roomy), 1), 2**24)
            formats[name] = ("i16", fixed[0] if fixed else roomy, 0)
    for group in same_type.values():  # summed layers must share a zero point too
        if len({formats[name][2] for name in group}) > 1:
            samples = torch.cat([part for member in sorted(group) for part in seen[member]])
            formats.update(dict.fromkeys(group, byte_format(samples, keep)))
    network.formats = formats


def reach(network: Network, name: str) -> int:
    kind, _, zero = network.formats[name]
    return max(zero - LIMITS[kind][0], LIMITS[kind][1] - zero)


def slopes(network: Network, layer: Layer) -> np.ndarray:
    """The factor on negative sums."""
    activation = layer.get("activation", "none")
    if activation in ("prelu", "leaky_relu"):
        return network.get(layer["name"], "slope").detach().double().numpy()
    return np.array([0.0 if activation == "relu" else 1.0])


def choose_shifts(
    scale: np.ndarray, bound: np.ndarray, slope: np.ndarray, zero: int
) -> tuple[int, int]:
    """The largest shift that 32 bits allow, and a pre-shift that leaves 9-bit multipliers."""
    worst = max(float((bound * scale * np.maximum(np.abs(slope), 1)).max()), 1.0) + zero
    shift = max(min(int(math.log2(2**31 * 0.9 / worst)), 28), 0)
    return max(math.ceil(math.log2(512 / (scale.max() * 2**shift))), 0), shift


def integer_gdn(network: Network, layer: Layer) -> dict[str, np.ndarray]:
    """Scales each channel's norm as far as its bits allow, so that a power of two is left over."""
    name, step = layer["name"], network.formats[layer["inputs"][0]][1]
    beta = network.get(name, "beta").double().numpy()
    gamma = network.get(name, "gamma").double().numpy() * step**2 * 2**16
    most = 1 / np.maximum.reduce([beta / 1e9, gamma.max(1) / 32000, gamma.sum(1) / 60000])
    ratio, sign = step / network.formats[name][1], 1 if layer["op"] == "gdn" else -1
    exponent = sign * np.floor(np.log2(most) / 2 + sign * math.log2(ratio))
    scale = (2**exponent / ratio) ** (2 * sign)
    return {
        "beta": np.maximum(np.rint(beta * scale), 1).astype(np.int32),
        "gamma": np.rint(gamma * scale[:, None]).astype(np.int16),
        "exponent": exponent.astype(np.int32),
    }


def integer_layer(network: Network, layer: Layer) -> tuple[dict[str, int], dict[str, np.ndarray]]:
    if layer["op"] in NORMALISING:
        return {}, integer_gdn(network, layer)

    name, inputs, count = layer["name"], layer["inputs"], layer["channels"]
    kind, step, _ = network.formats[inputs[0]]
    out_step, slope = network.formats[name][1], slopes(network, layer)
    tensors: dict[str, np.ndarray] = {}
    if layer["op"] in WEIGHTED:
        weight, bias = network.get(name, "weight"), network.get(name, "bias").double().numpy()
        unit = network.weight_steps(layer, weight).double().numpy() * step  # of the sum
        real = weight.double().numpy() * step
        skip = network.formats[inputs[1]][1] if len(inputs) > 1 else 0.0
        unit = np.maximum(unit, skip / 30000)
        rest = np.abs(bias) + skip * reach(network, inputs[-1])
        total = np.abs(real).sum((1, 2, 3)) * reach(network, inputs[0]) + rest
        unit = np.maximum(unit, total / (2**31 * 0.9))
        bound = total / unit * 1.03
    elif layer["op"] in ("add", "average"):
        sizes = np.array([network.formats[i][1] for i in inputs])
        most = 64 if kind == "u8" else 30000 // len(inputs)
        sizes /= len(inputs) if layer["op"] == "average" else 1
        unit = np.full(count, sizes.max() / most)
        bound = np.array(most * sum(reach(network, i) for i in inputs))
    else:
        gain = {"average_pool": math.prod(layer.get("kernel", [])), "identity": 1}.get(
            layer["op"], 4 * layer.get("factor", 1) ** 2
        )
        unit, bound = np.full(count, step / gain), np.array(gain * reach(network, inputs[0]))
    pre_shift, shift = choose_shifts(unit / out_step, bound, slope, network.formats[name][2])
    if layer["op"] not in WEIGHTED:
        pre_shift = 0 if kind == "u8" else min(pre_shift, int(math.log2(max(bound / 2**17, 1))))
    exact = unit / out_step * 2.0 ** (shift + pre_shift)
    multiplier = np.maximum(np.rint(exact), 1)
    if layer["op"] in WEIGHTED:
        # The weights absorb the multiplier's rounding, unless training has settled their own.
        if kind == "i16" or not network.weight_rms:
            multiplier = np.ceil(exact)
            unit = unit * multiplier / exact
        whole = np.rint(real / unit[:, None, None, None])
        tensors["weight"] = whole.astype(np.int16 if np.abs(whole).max() > 127 else np.int8)
        tensors["bias"] = (np.rint(bias / unit) + (1 << pre_shift >> 1)).astype(np.int32)
        if skip:
            tensors["residual_weight"] = np.rint(skip / unit).astype(np.int16)
    elif layer["op"] in ("add", "average"):
        tensors["weight"] = np.rint(sizes / (unit * multiplier / exact)[0]).astype(np.int16)
    tensors["multiplier"] = multiplier.astype(np.int32)
    if layer.get("activation") in ("prelu", "leaky_relu"):
        tensors["negative_multiplier"] = np.rint(multiplier * slope).astype(np.int32)
    return {"pre_shift": pre_shift, "shift": shift}, tensors


@torch.no_grad()
def export(network: Network, name: str, tool: str, attributes: dict[str, int]) -> ModelFile:
    """Integers if the network is calibrated, else float."""
    model = ModelFile(name, tool, dict(attributes))
    for layer in network.layers:
        entry, tensors = dict(layer), {}
        if not network.formats:
            parts = [p for p in PARTS if f"{layer['name']}_{p}" in network.tensors]

            tensors = {part: network.get(layer["name"], part).numpy() for part in parts}
            entry["type"] = "f32"
        else:
            entry["type"], _, entry["zero_point"] = network.formats[layer["name"]]
            if layer["op"] not in (*MOVING, "input"):
                shifts, tensors = integer_layer(network, layer)
                entry |= shifts
        model.layers.append(entry)
        model.tensors |= {f"{layer['name']}.{part}": t for part, t in tensors.items()}
    if network.formats:
        for end, layer in (("input", network.layers[0]), ("output", network.layers[-1])):
            model.attributes[f"{end}_unit"] = max(round(1 / network.formats[layer["name"]][1]), 1)
    return model
