"""The PyTorch forms of the operators that only imported networks have.

docs/reference/weights_format.md defines them. network.py has those of the shipped models.
"""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional as F

from pelnet import formulas
from pelnet.layers import Layer, spanned_axes
from pelnet.resampling import DEFAULT_SHARPNESS, tap_polynomials

PAD_MODES = {"zero": "constant", "constant": "constant", "edge": "replicate", "reflect": "reflect"}
GRID_MODES = {"nearest": "nearest", "linear": "bilinear", "cubic": "bicubic"}
GRID_PAD_MODES = {"zero": "zeros", "edge": "border", "reflect": "reflection"}

# Each takes the samples and the layer's tensor "parameter", which most ignore.
FUNCTIONS: dict[str, Callable[[Tensor, float], Tensor]] = {
    "abs": lambda x, _: x.abs(),
    "elu": F.elu,
    "erf": lambda x, _: x.erf(),
    "exp": lambda x, _: x.exp(),
    "gelu": lambda x, _: F.gelu(x),
    "gelu_tanh": lambda x, _: F.gelu(x, approximate="tanh"),
    "leaky_relu": F.leaky_relu,
    "log": lambda x, _: x.log(),
    "power": torch.pow,
    "reciprocal": lambda x, _: x.reciprocal(),
    "round": lambda x, _: x + (x.round() - x).detach(),
    "sigmoid": lambda x, _: x.sigmoid(),
    "softplus": lambda x, _: F.softplus(x),
    "sqrt": lambda x, _: x.sqrt(),
    "tanh": lambda x, _: x.tanh(),
}
REDUCTIONS: dict[str, Callable[..., Tensor]] = {
    "mean": torch.mean,
    "sum": torch.sum,
    "max": torch.amax,
    "min": torch.amin,
}


@dataclass
class Call:
    """One layer, with all that it computes from."""

    layer: Layer
    inputs: list[Tensor]
    tensors: dict[str, Tensor]
    names: formulas.Names
    input_steps: list[float]
    """It is empty for a float network."""

    @property
    def x(self) -> Tensor:
        return self.inputs[0]

    @property
    def axis(self) -> int:
        return int(self.layer.get("axis", 0))

    def sizes(self, key: str) -> list[int]:
        return formulas.evaluate(self.layer[key], self.names)


def _combine(call: Call) -> Tensor:
    first, second = call.inputs
    how = call.layer["how"]
    if how == "multiply" or (how == "gate" and call.input_steps):
        return first * second
    if how == "gate":
        return torch.where(first == 0, 0, first * second)
    if how == "divide":
        if call.input_steps:  # In integers a quotient by 0 saturates, and is no NaN.
            second = torch.where(second == 0, call.input_steps[1] / 2**16, second)
        return first / second
    if "weight" in call.tensors:
        first = first * call.tensors["weight"][0]
        second = second * call.tensors["weight"][1]
    if how == "greater":
        return (first > second).float()
    if how == "add":
        return first + second
    return torch.minimum(first, second) if how == "min" else torch.maximum(first, second)


def _function(call: Call) -> Tensor:
    if "curve" not in call.tensors:
        parameter = call.tensors["parameter"].item() if "parameter" in call.tensors else 0.0
        return FUNCTIONS[call.layer["function"]](call.x, parameter)
    knots = call.tensors["curve"]
    pieces = len(knots) - 1
    position = (call.x / call.tensors["reach"][0] + 1) * (pieces / 2)
    piece = position.detach().floor().clamp(0, pieces - 1).long()
    return torch.lerp(knots[piece], knots[piece + 1], position - piece)


def _softmax(call: Call) -> Tensor:
    return (call.x - call.x.logsumexp(spanned_axes(call.layer), keepdim=True)).exp()


def _layer_norm(call: Call) -> Tensor:
    axes = spanned_axes(call.layer)
    x = call.x
    if call.layer.get("centre", 1):
        x = x - x.mean(axes, keepdim=True)
    variance = x.square().mean(axes, keepdim=True) + call.tensors["epsilon"][0]
    if call.input_steps:  # An epsilon may have been rounded to 0.
        variance = variance.clamp(min=(call.input_steps[0] / 16) ** 2)
    return x * variance.rsqrt()


def _reduce(call: Call) -> Tensor:
    return REDUCTIONS[call.layer["how"]](call.x, spanned_axes(call.layer), keepdim=True)


def _matmul(call: Call) -> Tensor:
    product = call.x @ call.inputs[1]
    return product / call.x.shape[-1] if call.layer.get("how") == "mean" else product


def _max_pool(call: Call) -> Tensor:
    layer = call.layer
    top, left, bottom, right = layer["pads"]
    x = F.pad(call.x, (left, right, top, bottom), PAD_MODES[layer.get("pad_mode", "zero")])
    return F.max_pool2d(x, layer["kernel"], layer["stride"], 0, layer.get("dilation", 1))


def _frame(call: Call) -> Tensor:
    top, left, bottom, right = call.sizes("pads")
    pads = (left, right, top, bottom)
    mode = PAD_MODES[call.layer.get("pad_mode", "constant")]
    value = call.tensors["value"].item() if "value" in call.tensors else None
    added = [max(pad, 0) for pad in pads]
    padded = F.pad(call.x, added, mode, value if mode == "constant" else None)
    return F.pad(padded, [min(pad, 0) for pad in pads])


def _slice(call: Call) -> Tensor:
    first, count, step = call.sizes("range")
    return call.x.index_select(call.axis, first + step * torch.arange(count, device=call.x.device))


def _resample(call: Call) -> Tensor:
    count, start, step, divisor = call.sizes("grid")
    x = call.x.movedim(call.axis, -1)
    numerators = start + step * torch.arange(count, device=x.device)
    samples = numerators.div(divisor, rounding_mode="floor")
    fractions = numerators % divisor / divisor
    if "scale" in call.layer:
        dividend, by = torch.tensor(call.sizes("scale"), dtype=torch.float32, device=x.device)
        scaled = (numerators.clamp(min=0) / (dividend / by)).double()
        positions = scaled / divisor + call.layer.get("offset", 0) / formulas.SCALE_UNIT
        samples = positions.floor().long()
        fractions = (positions - samples).float()
    sharpness = call.layer.get("sharpness", DEFAULT_SHARPNESS)
    taps = []
    for offset, polynomial in tap_polynomials(call.layer["mode"], sharpness).items():
        weights = sum(factor * fractions**power for power, factor in enumerate(polynomial))
        taps.append(x[..., (samples + offset).clamp(0, x.shape[-1] - 1)] * weights)
    return torch.stack(taps).sum(0).movedim(-1, call.axis)


def _grid_sample(call: Call) -> Tensor:
    layer = call.layer
    return F.grid_sample(
        call.x,
        call.inputs[1],
        GRID_MODES[layer["mode"]],
        GRID_PAD_MODES[layer.get("pad_mode", "zero")],
        align_corners=bool(layer.get("align_corners", 0)),
    )


FORMS: dict[str, Callable[[Call], Tensor]] = {
    "clip": lambda call: call.x.clamp(call.tensors["bounds"][0], call.tensors["bounds"][1]),
    "combine": _combine,
    "constant": lambda call: call.tensors["value"].view(call.sizes("shape")),
    "expand": lambda call: call.x.expand(call.sizes("shape")),
    "frame": _frame,
    "function": _function,
    "grid_sample": _grid_sample,
    "join": lambda call: torch.cat(call.inputs, call.axis),
    "layer_norm": _layer_norm,
    "matmul": _matmul,
    "max_pool": _max_pool,
    "output": lambda call: call.x,
    "picture": lambda call: call.x,
    "reduce": _reduce,
    "resample": _resample,
    "reshape": lambda call: call.x.reshape(call.sizes("shape")),
    "select": lambda call: call.x[:, call.layer["picks"]],
    "slice": _slice,
    "softmax": _softmax,
    "take": lambda call: call.x.index_select(call.axis, call.tensors["indices"]),
    "transpose": lambda call: call.x.permute(call.layer["to"]),
}
