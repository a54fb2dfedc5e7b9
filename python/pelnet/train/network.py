"""A pelnet graph that PyTorch can run and train, in float or with quantisation in the loop.

It has the operators of the shipped models. module.py adds those of imported ones.
"""

from contextlib import nullcontext
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from pelnet import operators, quantise
from pelnet.graph import BYTE_WEIGHT_LIMIT, Graph, Structure
from pelnet.layers import Format, Layer
from pelnet.modelfile import ModelFile
from pelnet.requantise import LIMITS
from pelnet.rounding import Rounding

WEIGHTED = ("conv", "conv_transpose")
NORMALISING = ("gdn", "inverse_gdn")
# A GDN's tensors must not fall below these, so each parameter is the square root of the excess.
GDN_FLOORS = {"beta": 1e-6, "gamma": 0.0}
MAC_PROBE_SIDE = 64  # Multiply-adds are counted on an input of this size.


def rounded(x: Tensor) -> Tensor:
    """Rounds with a straight-through gradient."""
    return x + (x.round() - x).detach()


def quantised(x: Tensor, integers: Format, rectify: bool) -> Tensor:
    """Saturates and rounds. The gradient passes the rounding, but not the saturation."""
    kind, step, zero = integers
    low, high = ((limit - zero) * step for limit in LIMITS[kind])
    y = F.hardtanh(x, 0 if rectify else low, high)
    if torch.compiler.is_compiling():
        return rounded(y * (1 / step)) * step
    # Autograd does not see a change of `data`. That is three times as fast as `rounded`.
    y.data.mul_(1 / step).round_().mul_(step)
    return y


def is_feature(layer: Layer) -> bool:
    """Says whether a layer holds rectified features, and so is no part of the linear trunk."""
    return bool(layer.get("activation") == "relu" or layer["op"] == "concat")


def _conv(layer: Layer, x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    top, left, bottom, right = layer["pads"]
    edge = layer.get("pad_mode") == "edge"
    padding = (top, left)
    if edge or (top, left) != (bottom, right):  # PyTorch's own padding is symmetric, with zeros.
        x = F.pad(x, (left, right, top, bottom), "replicate" if edge else "constant")
        padding = (0, 0)
    stride = layer.get("stride", [1, 1])
    return F.conv2d(
        x, weight, bias, stride, padding, layer.get("dilation", 1), layer.get("groups", 1)
    )


def _conv_transpose(layer: Layer, x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    top, left, bottom, right = layer["pads"]
    stride = layer.get("stride", [1, 1])
    groups = layer.get("groups", 1)
    # PyTorch has these weights as [input][output].
    weight = weight.unflatten(0, (groups, -1)).transpose(1, 2).flatten(0, 1)
    if layer.get("pad_mode") == "edge":
        # The input is extended, and what that adds to the output is cropped again.
        rows = (layer["kernel"][0] - 1) // stride[0]
        columns = (layer["kernel"][1] - 1) // stride[1]
        x = F.pad(x, (columns, columns, rows, rows), "replicate")
        top += rows * stride[0]
        bottom += rows * stride[0]
        left += columns * stride[1]
        right += columns * stride[1]
    if (top, left) == (bottom, right):
        return F.conv_transpose2d(x, weight, bias, stride, (top, left), groups=groups)
    uncropped = F.conv_transpose2d(x, weight, None, stride, groups=groups)
    return F.pad(uncropped, (-left, -right, -top, -bottom)) + bias.view(-1, 1, 1)


class Network(nn.Module, Structure):
    """Layers are added with `conv`, `gdn` and `add`. Once it has formats, it runs quantised."""

    def __init__(self, channels: int) -> None:
        nn.Module.__init__(self)
        Structure.__init__(self, channels)
        self.tensors = nn.ParameterDict()
        # With formats, features are always rounded; weights may stay real for most of a run.
        self.round_weights = True
        # Convolutions of 8-bit features then run in bfloat16, which holds those features exactly.
        self.short_products = False
        # The first layer ignores the mean of each leading run of input channels of these lengths.
        self.zero_mean: list[int] = []
        # These fixed factors on some layers' input channels give them all one scale in training.
        self.whitening: dict[str, Tensor] = {}
        # Rectified features saturate at this value even in float, as they later will in 8 bits.
        self.ceiling: float | None = None
        self.held_steps: dict[str, Tensor] = {}  # See `hold_weight_steps`.

    def conv(
        self,
        source: str,
        channels: int,
        size: int = 3,
        activation: str = "relu",
        residual: str | None = None,
        gain: float = 1.0,
        **more: Any,
    ) -> str:
        """Appends a convolution with fresh weights; by default it keeps the size."""
        inputs = [source] + ([residual] if residual else [])
        options = {"kernel": [size, size], "pads": [size // 2] * 4, "activation": activation}
        name = self.add("conv", inputs, channels, **(options | more))
        group_inputs = self.layer(source)["channels"] // more.get("groups", 1)
        fan_in = group_inputs * size * size
        weight = torch.randn(channels, group_inputs, size, size) * gain / fan_in**0.5
        self.set(name, "weight", weight)
        self.set(name, "bias", torch.zeros(channels))
        if activation == "prelu":
            self.set(name, "slope", torch.full((channels,), 0.2))
        return name

    def gdn(self, source: str, inverse: bool) -> str:
        """Appends a GDN that is nearly the identity."""
        name = self.add("inverse_gdn" if inverse else "gdn", [source])
        channels = self.layer(name)["channels"]
        self.set(name, "beta", torch.ones(channels))
        self.set(name, "gamma", torch.full((channels, channels), 0.1 / channels**0.5))
        return name

    @staticmethod
    def key(name: str, part: str) -> str:
        """Returns a tensor's key in `tensors`. PyTorch allows no dot in it."""
        return f"{name.replace('.', '%2E')}_{part}"

    def set(self, name: str, part: str, value: Tensor) -> None:
        """Weights are [output][input][row][column], for transposed convolutions too."""
        self.tensors[self.key(name, part)] = nn.Parameter(value.float().contiguous())

    def get(self, name: str, part: str) -> Tensor:
        """Returns a tensor as the layer uses it, which is a function of the stored parameter."""
        value: Tensor = self.tensors[self.key(name, part)]
        if part in ("weight", "gamma") and name in self.whitening:
            value = value * self.whitening[name].view(-1, *[1] * (value.dim() - 2))
        if part in GDN_FLOORS:
            return value.square() + GDN_FLOORS[part]
        if part == "weight" and self.zero_mean and self.layer(name)["inputs"][0] == "input":
            *runs, rest = value.split([*self.zero_mean, value.shape[1] - sum(self.zero_mean)], 1)
            value = torch.cat([run - run.mean((1, 2, 3), keepdim=True) for run in runs] + [rest], 1)
        if part == "weight" and name in self.held_steps:
            limit = BYTE_WEIGHT_LIMIT * self.held_steps[name]
            value = value.clamp(-limit, limit)
        return value

    def move_to(self, device: torch.device) -> None:
        """Moves the parameters and the whitening factors, which `to` alone would leave behind."""
        self.to(device)
        self.whitening = {name: factors.to(device) for name, factors in self.whitening.items()}

    def current_steps(self, layer: Layer, weight: Tensor) -> Tensor:
        steps = self.weight_steps(layer, weight.detach().cpu().numpy())
        return torch.from_numpy(steps).to(weight.device).view(-1, 1, 1, 1)

    def hold_weight_steps(self) -> None:
        """Keeps the steps of the 8-bit weights as they now are, in training and in the export.

        Choosing them afresh takes the processor, for which a replayed step on a GPU cannot wait.
        """
        for layer in self.layers:
            name = layer["name"]
            if layer["op"] in WEIGHTED and self.in_bytes(layer["inputs"][0]):
                self.held_steps[name] = self.current_steps(layer, self.get(name, "weight")).float()
                self.fixed_steps[name] = self.held_steps[name].flatten().cpu().numpy()

    def in_whole_steps(self, layer: Layer, weight: Tensor) -> Tensor:
        steps = self.held_steps.get(layer["name"])
        if steps is None:
            steps = self.current_steps(layer, weight)
        return rounded(weight / steps) * steps

    def convolve(self, layer: Layer, x: Tensor) -> Tensor:
        weight, bias = self.get(layer["name"], "weight"), self.get(layer["name"], "bias")
        if self.formats and self.round_weights:
            weight = self.in_whole_steps(layer, weight)
        if layer["op"] == "conv_transpose":
            return _conv_transpose(layer, x, weight, bias)
        return _conv(layer, x, weight, bias)

    def in_bytes(self, name: str) -> bool:
        """Says whether a layer's output has 8 bits, or will once the network has formats."""
        if self.formats:
            return self.type_of(name) == "u8"
        return bool(self.ceiling) and is_feature(self.layer(name))

    def compute(self, layer: Layer, inputs: list[Tensor]) -> Tensor:
        """Returns a layer's output before its activation."""
        op = layer["op"]
        x = inputs[0]
        factor = layer.get("factor", 1)
        if op in WEIGHTED:
            short = self.short_products and self.in_bytes(layer["inputs"][0])
            with torch.autocast(x.device.type, torch.bfloat16) if short else nullcontext():
                y = self.convolve(layer, x).float()
            return y + inputs[1] if len(inputs) > 1 else y
        if op in NORMALISING:
            gamma, beta = self.get(layer["name"], "gamma"), self.get(layer["name"], "beta")
            norm = F.conv2d(x * x, gamma[:, :, None, None], beta)
            return x * norm.rsqrt() if op == "gdn" else x * norm.sqrt()
        if op in ("add", "average"):
            total = sum(inputs[1:], x)
            return total / len(inputs) if op == "average" else total
        if op == "concat":
            return torch.cat(inputs, 1)
        if op == "average_pool":
            top, left, bottom, right = layer["pads"]
            mode = "replicate" if layer.get("pad_mode") == "edge" else "constant"
            x = F.pad(x, (left, right, top, bottom), mode) if any(layer["pads"]) else x
            return F.avg_pool2d(x, layer["kernel"], layer["stride"])
        if op in ("upsample_bilinear", "upsample_nearest"):
            return F.interpolate(x, scale_factor=float(factor), mode=op.split("_")[1])
        phase_first = layer.get("order") == "dcr"  # PyTorch has only the other order, "crd".
        if op == "pixel_shuffle":
            if phase_first:
                x = x.unflatten(1, (factor**2, -1)).transpose(1, 2).flatten(1, 2)
            return F.pixel_shuffle(x, factor)
        if op == "pixel_unshuffle":
            y = F.pixel_unshuffle(x, factor)
            if phase_first:
                y = y.unflatten(1, (-1, factor**2)).transpose(1, 2).flatten(1, 2)
            return y
        if op in ("input", "identity"):
            return x
        raise ValueError(f"layer {layer['name']}: no PyTorch form of the operator {op}")

    def values(self, x: Tensor | dict[str, Tensor]) -> dict[str, Tensor]:
        """Returns every layer's output. Several inputs are given by their names."""
        values: dict[str, Tensor] = {}
        for layer in self.layers:
            name, activation = layer["name"], layer.get("activation", "none")
            inputs = [values[source] for source in layer.get("inputs", [])]
            if layer["op"] == "input":
                inputs = [x[name] if isinstance(x, dict) else x]
            y = self.compute(layer, inputs)
            if activation == "leaky_relu":
                y = F.leaky_relu(y, self.get(name, "slope").item())
            elif activation == "prelu":
                y = F.prelu(y, self.get(name, "slope"))
            # A layer that only moves samples has nothing to round.
            if self.formats and (layer["op"] == "input" or not operators.named(layer["op"]).moves):
                y = quantised(y, self.formats[name], rectify=activation == "relu")
            elif activation == "relu":
                y = F.hardtanh(y, 0, self.ceiling) if self.ceiling else F.relu(y)
            values[name] = y
        return values

    def forward(self, x: Tensor) -> Tensor:
        x = x.contiguous(memory_format=torch.channels_last)
        return self.values(x)[self.layers[-1]["name"]]

    def macs(self) -> float:
        """Returns the multiply-adds of the convolutions and GDNs, for each input position."""
        probe = torch.zeros(1, self.layers[0]["channels"], MAC_PROBE_SIDE, MAC_PROBE_SIDE)
        with torch.no_grad():
            values = self.values(probe)
        total = 0
        for layer in self.layers:
            if layer["op"] in WEIGHTED:
                # A transposed convolution uses each weight once for each position of its input.
                counted = layer["name"] if layer["op"] == "conv" else layer["inputs"][0]
                positions = values[counted][0, 0].numel()
                total += self.get(layer["name"], "weight").numel() * positions
            elif layer["op"] in NORMALISING:
                total += layer["channels"] * values[layer["name"]].numel()
        return total / MAC_PROBE_SIDE**2

    @torch.no_grad()
    def calibrate(
        self,
        batches: list[Tensor],
        steps: tuple[float | None, float | None],
        bits: int = 8,
        wide: tuple[str, ...] = (),
        keep: float = 0.99999,
    ) -> None:
        """Puts quantisation in the loop; see quantise.choose_formats."""
        self.formats = {}
        values = ({name: v.numpy() for name, v in self.values(x).items()} for x in batches)
        self.formats = quantise.choose_formats(self, values, steps, bits, wide, keep)

    @torch.no_grad()
    def settle_weights(self, batch: Tensor) -> None:
        """Rounds the 8-bit weights for good, so that their errors cancel on such inputs."""
        values = self.values(batch)
        for layer in (layer for layer in self.layers if layer["op"] == "conv"):
            name, source = layer["name"], layer["inputs"][0]
            if self.type_of(source) != "u8":
                continue
            weight = self.get(name, "weight").numpy()
            steps = self.weight_steps(layer, weight)
            rounding = Rounding(layer, fan_in=weight[0].size)
            for picture in values[source].split(1):
                rounding.observe(picture.numpy())
            channel_steps = steps.reshape(-1, 1, 1, 1)
            exact = weight.astype(np.float64) / channel_steps
            integers, mean_error = rounding(exact, BYTE_WEIGHT_LIMIT)

            whitening = self.whitening.get(name, torch.ones(1)).view(-1, 1, 1)
            stored = self.tensors[f"{name}_weight"].requires_grad_(False)
            stored.copy_(torch.from_numpy(integers * channel_steps) / whitening)
            self.tensors[f"{name}_bias"].sub_(torch.from_numpy(mean_error * steps))
            self.fixed_steps[name] = steps

    @torch.no_grad()
    def export(self, name: str, tool: str, attributes: dict[str, int]) -> ModelFile:
        """Returns a weights file: in integers if the network has formats, and else in float."""
        graph = Graph(0)
        graph.copy_structure(self)
        for layer, part in (key.rsplit("_", 1) for key in self.tensors):
            if any(entry["name"] == layer for entry in self.layers):
                graph.set(layer, part, self.get(layer, part).detach().cpu().numpy())
        return quantise.export(graph, name, tool, attributes)

    @torch.no_grad()
    def restore(self, model: ModelFile) -> None:
        """Takes the weights of an exported integer network of this shape and these formats."""
        exported = [(layer["name"], layer["channels"]) for layer in model.layers]
        if exported != [(layer["name"], layer["channels"]) for layer in self.layers]:
            raise SystemExit(
                f"{model.name} has other layers than the network that is being trained"
            )
        for layer in (layer for layer in model.layers if layer["op"] in WEIGHTED):
            name, pre_shift = layer["name"], layer["pre_shift"]
            weight, bias, multiplier = (
                model.tensors[f"{name}.{part}"].astype(np.float64)
                for part in ("weight", "bias", "multiplier")
            )
            # This undoes operators.conv.Conv.integers. `step` is the accumulator's.
            step = multiplier / 2.0 ** (layer["shift"] + pre_shift) * self.step_of(name)
            weight *= step[:, None, None, None] / self.step_of(layer["inputs"][0])
            if name in self.whitening:
                weight /= self.whitening[name].view(-1, 1, 1).cpu().numpy()
            self.tensors[f"{name}_weight"].copy_(torch.from_numpy(weight))
            half = (1 << pre_shift) >> 1
            self.tensors[f"{name}_bias"].copy_(torch.from_numpy((bias - half) * step))
