"""A pelnet graph that PyTorch can run and train, in float or with quantisation in the loop.

Layers are the dictionaries of the weights format (docs/weights_format.md).
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

Layer = dict[str, Any]
LIMITS = {"u8": (0, 255), "i16": (-32768, 32767)}
WEIGHTED = ("conv", "conv_transpose")
NORMALISING = ("gdn", "inverse_gdn")
GDN_FLOORS = {"beta": 1e-6, "gamma": 0.0}  # what is stored is the root of the rest
MOVING = ("concat", "pixel_shuffle", "pixel_unshuffle", "upsample_nearest")


def rounded(x: Tensor) -> Tensor:
    """Rounds, and lets the gradient through."""
    return x + (x.round() - x).detach()


class Network(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.layers: list[Layer] = [{"name": "input", "op": "input", "channels": channels}]
        self.tensors = nn.ParameterDict()
        # Set by quantise.calibrate: each layer's type, step and zero point.
        self.formats: dict[str, tuple[str, float, int]] = {}
        # Root mean square of 8-bit weights. Less runs faster without VNNI; None uses all of ±64.
        self.weight_rms: float | None = None
        # The largest weight on 16-bit input; 127 halves the file.
        self.weight_limit = 8000
        # Runs of input channels whose mean the first layer must ignore.
        self.zero_mean: list[int] = []
        # Fixed factors on some layers' input channels, so that training sees them at one size.
        self.whitening: dict[str, Tensor] = {}

    def layer(self, name: str) -> Layer:
        return next(layer for layer in self.layers if layer["name"] == name)

    def add(self, op: str, inputs: list[str], channels: int | None = None, **more: Any) -> str:
        """Appends a layer and returns its name."""
        widths = [self.layer(name)["channels"] for name in inputs]
        if channels is None:
            area = more.get("factor", 1) ** 2
            channels = {
                "concat": sum(widths),
                "pixel_shuffle": widths[0] // area,
                "pixel_unshuffle": widths[0] * area,
            }.get(op, widths[0])
        name = f"{op}{len(self.layers)}"
        self.layers.append({"name": name, "op": op, "inputs": inputs, "channels": channels, **more})
        return name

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
        fan = self.layer(source)["channels"] // more.get("groups", 1)
        weight = torch.randn(channels, fan, size, size) * gain / (fan * size * size) ** 0.5
        self.set(name, "weight", weight)
        self.set(name, "bias", torch.zeros(channels))
        if activation == "prelu":
            self.set(name, "slope", torch.full((channels,), 0.2))
        return name

    def gdn(self, source: str, inverse: bool) -> str:
        """Appends a GDN that is nearly the identity."""
        name = self.add(NORMALISING[inverse], [source])
        channels = self.layer(name)["channels"]
        self.set(name, "beta", torch.ones(channels))
        self.set(name, "gamma", torch.full((channels, channels), 0.1 / channels**0.5))
        return name

    def set(self, name: str, part: str, value: Tensor) -> None:
        """Weights are [output][input][row][column], for transposed convolutions too."""
        self.tensors[f"{name}_{part}"] = nn.Parameter(value.float().contiguous())

    def get(self, name: str, part: str) -> Tensor:
        value: Tensor = self.tensors[f"{name}_{part}"]
        if part in ("weight", "gamma") and name in self.whitening:
            value = value * self.whitening[name].view(-1, *[1] * (value.dim() - 2))
        if part in GDN_FLOORS:
            return value.square() + GDN_FLOORS[part]
        if part == "weight" and self.zero_mean and self.layer(name)["inputs"][0] == "input":
            *runs, rest = value.split([*self.zero_mean, value.shape[1] - sum(self.zero_mean)], 1)
            value = torch.cat([run - run.mean((1, 2, 3), keepdim=True) for run in runs] + [rest], 1)
        return value

    def weight_steps(self, layer: Layer, weight: Tensor) -> Tensor:
        """The value of one integer step of each output channel's weights."""
        flat = weight.detach().flatten(1).abs()
        if self.formats[layer["inputs"][0]][0] == "i16":
            steps = torch.maximum(
                flat.amax(1) / self.weight_limit, flat.sum(1) / 50000
            )  # 32-bit sums
        else:
            steps = flat.amax(1) / 63
            if self.weight_rms:
                steps = torch.maximum(steps, flat.square().mean(1).sqrt() / self.weight_rms)
        steps = steps.clamp_min(steps.max().item() / 32 + 1e-12)
        if len(layer["inputs"]) > 1 and self.formats[layer["inputs"][0]][0] == "u8":
            # The residual's weight is a small whole number of steps, and must be exact.
            ratio = self.formats[layer["inputs"][1]][1] / self.formats[layer["inputs"][0]][1]
            steps = torch.maximum(ratio / (ratio / steps).round().clamp_min(1), flat.amax(1) / 64)
        return steps

    def convolve(self, layer: Layer, x: Tensor) -> Tensor:
        weight, bias = self.get(layer["name"], "weight"), self.get(layer["name"], "bias")
        if self.formats:
            steps = self.weight_steps(layer, weight).view(-1, 1, 1, 1)
            weight = rounded(weight / steps) * steps
        top, left, bottom, right = layer["pads"]
        stride, groups = layer.get("stride", [1, 1]), layer.get("groups", 1)
        edge = layer.get("pad_mode") == "edge"
        if layer["op"] == "conv_transpose":
            weight = weight.unflatten(0, (groups, -1)).transpose(1, 2).flatten(0, 1)
            if edge:
                y, z = ((k - 1) // s for k, s in zip(layer["kernel"], stride, strict=True))
                x = F.pad(x, (z, z, y, y), "replicate")
                top, bottom = top + y * stride[0], bottom + y * stride[0]
                left, right = left + z * stride[1], right + z * stride[1]
            if (top, left) == (bottom, right):
                return F.conv_transpose2d(x, weight, bias, stride, (top, left), groups=groups)
            whole = F.conv_transpose2d(x, weight, None, stride, groups=groups)
            return F.pad(whole, (-left, -right, -top, -bottom)) + bias.view(-1, 1, 1)
        if edge or (top, left) != (bottom, right):
            x = F.pad(x, (left, right, top, bottom), "replicate" if edge else "constant")
            top = left = 0
        return F.conv2d(x, weight, bias, stride, (top, left), layer.get("dilation", 1), groups)

    def compute(self, layer: Layer, inputs: list[Tensor]) -> Tensor:
        op, x, factor = layer["op"], inputs[0], layer.get("factor", 1)
        if op in WEIGHTED:
            y = self.convolve(layer, x)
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
            x = F.pad(x, (left, right, top, bottom)) if any(layer["pads"]) else x
            return F.avg_pool2d(x, layer["kernel"], layer["stride"])
        if op in ("upsample_bilinear", "upsample_nearest"):
            return F.interpolate(x, scale_factor=float(factor), mode=op.split("_")[1])
        phase_first = layer.get("order") == "dcr"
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
        raise ValueError(f"layer {layer['name']}: unknown operator {op}")

    def values(self, x: Tensor) -> dict[str, Tensor]:
        """Every layer's output."""
        values: dict[str, Tensor] = {}
        for layer in self.layers:
            name, activation = layer["name"], layer.get("activation", "none")
            y = self.compute(layer, [values[i] for i in layer.get("inputs", [])] or [x])
            if activation == "relu":
                y = F.relu(y)
            elif activation == "leaky_relu":
                y = F.leaky_relu(y, self.get(name, "slope").item())
            elif activation == "prelu":
                y = F.prelu(y, self.get(name, "slope"))
            if self.formats and layer["op"] not in MOVING:
                kind, step, zero = self.formats[name]
                y = torch.fake_quantize_per_tensor_affine(y, step, zero, *LIMITS[kind])
            values[name] = y
        return values

    def forward(self, x: Tensor) -> Tensor:
        if not torch.jit.is_tracing():
            x = x.contiguous(memory_format=torch.channels_last)
        return self.values(x)[self.layers[-1]["name"]]

    def macs(self) -> float:
        """Multiply-adds of the convolutions for each input position."""
        with torch.no_grad():
            values = self.values(torch.zeros(1, self.layers[0]["channels"], 64, 64))
        total = 0
        for layer in self.layers:
            if layer["op"] in WEIGHTED:
                at = layer["name"] if layer["op"] == "conv" else layer["inputs"][0]
                total += self.get(layer["name"], "weight").numel() * values[at][0, 0].numel()
            elif layer["op"] in NORMALISING:
                total += layer["channels"] * values[layer["name"]].numel()

        return total / 64**2
