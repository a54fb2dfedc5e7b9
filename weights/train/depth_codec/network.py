"""The depth codec's network and mixer in PyTorch, and their integer form (kernels/band.hpp)."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from depth_codec.host import layout
from depth_codec.pool import Batch, Symbols
from pelnet.modelfile import ModelFile

# Each of these is the integer that means 1.0.
ACTIVATION_UNIT = 32
WEIGHT_UNIT = 32
MIXER_INPUT_UNIT = 512
MIXER_WEIGHT_UNIT = 4096
SYMBOL_BIAS_UNIT = 1024
RATE_UNIT = 32768

LARGEST_ACTIVATION = 127
LARGEST_WEIGHT = 127
LARGEST_WEIGHT_SUM = 255
LARGEST_MIXER_INPUT = 4095

SIGNED_FEATURES = 14  # The first features are centred on 64, and the others start at 0.
# These are the mixer's learning rates, at a set's first update and in the end.
FIRST_RATE = 0.04
LAST_RATE = 0.01

# A symbol's weights should sum to about 2 to this power (kernels/mixer.hpp).
TOTAL_EXPONENT = 17
TOTAL_PENALTY = 1e-3
# This keeps rare sets near the mean of their group.
SET_PENALTY = 1e-5
# The mixer learns faster, at the same noise, from inputs that are small and often 0.
INPUT_PENALTY = 1e-4
LN_2 = float(np.log(2))


def rounded(values: Tensor, unit: int) -> Tensor:
    """Rounds to multiples of 1 / unit, and lets the gradient through."""
    return values + ((values * unit).round() / unit - values).detach()


def whole(values: Tensor, unit: int) -> np.ndarray:
    return (values * unit).round().clamp(-32767, 32767).numpy().astype(np.int16)


class Sets(nn.Module):
    """Each set of weights is a common part plus its own, so a rare set learns from the rest."""

    def __init__(self, count: int, outputs: int) -> None:
        super().__init__()
        self.common = nn.Parameter(0.1 * torch.randn(outputs, layout().mixer_inputs))
        # The optimiser does not rotate a parameter of one axis, which here would not pay.
        self.own = nn.Parameter(torch.zeros(count * self.common.numel()))

    def forward(self) -> Tensor:
        """Returns the weights as [set and output][input]."""
        return (self.common + self.own.view(-1, *self.common.shape)).view(-1, layout().mixer_inputs)

    def assign(self, weights: Tensor) -> None:
        weights = weights.reshape(-1, *self.common.shape)
        self.common.copy_(weights.mean(0))
        self.own.copy_((weights - self.common).flatten())


class Network(nn.Module):
    centres: Tensor

    def __init__(self, hidden: list[int]) -> None:
        super().__init__()
        widths = [layout().features, *hidden, layout().mixer_inputs]
        self.weights = nn.ParameterList(
            torch.randn(outputs, inputs) / inputs**0.5 for inputs, outputs in pairwise(widths)
        )
        self.biases = nn.ParameterList(torch.full((outputs,), 0.2) for outputs in widths[1:])
        self.register_buffer("centres", 64.0 * (torch.arange(widths[0]) < SIGNED_FEATURES))
        self.flags = Sets(layout().patterns, 1)
        self.tokens = Sets(layout().token_sets, layout().alphabet)
        self.classes = Sets(layout().symbol_sets - layout().token_sets, layout().alphabet)
        self.symbol_biases = nn.Parameter(torch.zeros(layout().bias_rows * layout().alphabet))

    def biases_by_row(self) -> Tensor:
        return self.symbol_biases.view(-1, layout().alphabet)

    def paces(self) -> dict[Tensor, float]:
        """Returns the factors of the learning rate for the parameters that have their own."""
        paces: dict[Tensor, float] = {self.symbol_biases: 2.0}
        for sets in (self.flags, self.tokens, self.classes):
            paces[sets.own] = 0.3
        return paces

    def mixer_inputs(self, features: Tensor) -> Tensor:
        values = (features - self.centres) / ACTIVATION_UNIT
        for index, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            largest = LARGEST_ACTIVATION / ACTIVATION_UNIT
            if index == len(self.weights) - 1:
                largest = LARGEST_MIXER_INPUT / MIXER_INPUT_UNIT
            sums = nn.functional.linear(values, rounded(weight, WEIGHT_UNIT), bias)
            values = nn.functional.hardtanh(sums, 0, largest)
        return values

    def _symbol_loss(
        self, symbols: Symbols, weights: Tensor, first_set: int, inputs: Tensor, batch: Batch
    ) -> Tensor:
        # Computing every set is faster than gathering each symbol's own weights.
        of_all_sets = inputs.index_select(0, symbols.samples) @ weights.T
        sets = len(weights) // layout().alphabet
        own = torch.arange(len(symbols.sets)) * sets + symbols.sets - first_set
        exponents = of_all_sets.view(-1, layout().alphabet).index_select(0, own)
        for rows in symbols.biases.T:
            exponents = exponents + self.biases_by_row().index_select(0, rows)
        logits = LN_2 * exponents.clamp(min=-TOTAL_EXPONENT)
        log_total = logits.logsumexp(1)
        nats = log_total - logits.gather(1, symbols.values[:, None])[:, 0]
        return (nats + TOTAL_PENALTY * log_total.square()) @ batch.weights[symbols.samples]

    def loss(self, batch: Batch) -> Tensor:
        """Returns a sample's mean cost in nats, without its bypass bits, plus the penalties."""
        inputs = self.mixer_inputs(batch.features)
        logits = (inputs * self.flags().index_select(0, batch.patterns)).sum(1)
        surprises = torch.zeros_like(logits).index_fill_(0, batch.tokens.samples, 1)
        total = nn.functional.binary_cross_entropy_with_logits(
            logits, surprises, batch.weights, reduction="sum"
        )
        total = total + self._symbol_loss(batch.tokens, self.tokens(), 0, inputs, batch)
        first_class_set = layout().token_sets
        total = total + self._symbol_loss(
            batch.classes, self.classes(), first_class_set, inputs, batch
        )
        total = total + INPUT_PENALTY * inputs.square().sum()
        spread = sum(sets.own.square().sum() for sets in (self.flags, self.tokens, self.classes))
        return total / len(inputs) + SET_PENALTY * spread

    @torch.no_grad()
    def limit_weights(self) -> None:
        """Scales down each output whose 16-bit accumulators could overflow."""
        for weight in self.weights:
            weight.clamp_(-LARGEST_WEIGHT / WEIGHT_UNIT, LARGEST_WEIGHT / WEIGHT_UNIT)
            halves = (weight * WEIGHT_UNIT).view(len(weight), -1, 2, 2)
            sums = torch.stack([halves, -halves]).clamp_(min=0).sum((2, 4)).amax((0, 2))
            # Rounding can add half a unit to each weight.
            room = LARGEST_WEIGHT_SUM - weight.shape[1] / 4
            weight.mul_((room / sums).clamp_(max=1)[:, None])

    def _shift(self, index: int) -> int:
        unit = MIXER_INPUT_UNIT if index == len(self.weights) - 1 else ACTIVATION_UNIT
        return (ACTIVATION_UNIT * WEIGHT_UNIT // unit).bit_length() - 1

    def _added_to_bias(self, index: int, weight: Tensor) -> Tensor:
        """Returns what an integer bias has more: half a step, and the features' centres."""
        half = torch.full((len(weight),), 2.0 ** (self._shift(index) - 1))
        return half - weight @ self.centres if index == 0 else half

    @torch.no_grad()
    def export(self, name: str) -> ModelFile:
        self.limit_weights()
        rates = {"first_rate": FIRST_RATE, "last_rate": LAST_RATE}
        attributes = {key: round(rate * RATE_UNIT) for key, rate in rates.items()}
        model = ModelFile(name, "depth_codec", attributes)
        model.layers.append(
            {"name": "features", "op": "input", "type": "u8", "channels": layout().features}
        )
        for index, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            integers = (weight * WEIGHT_UNIT).round()
            sums = (bias * ACTIVATION_UNIT * WEIGHT_UNIT).round() + self._added_to_bias(
                index, integers
            )
            layer = f"dense{index + 1}"
            model.tensors[f"{layer}.weight"] = integers.numpy().astype(np.int8)
            model.tensors[f"{layer}.bias"] = sums.numpy().astype(np.int32)
            model.layers.append(
                {
                    "name": layer,
                    "op": "dense",
                    "inputs": [model.layers[-1]["name"]],
                    "type": "i16" if index == len(self.weights) - 1 else "u8",
                    "channels": len(weight),
                    "activation": "relu",
                    "shift": self._shift(index),
                }
            )
        symbol_weights = torch.cat([self.tokens(), self.classes()])
        # A symbol has two rows of biases, and each gets half of the total's exponent.
        biases = self.biases_by_row() + TOTAL_EXPONENT / 2
        model.tensors["flags.weight"] = whole(self.flags(), MIXER_WEIGHT_UNIT)
        model.tensors["symbols.weight"] = whole(symbol_weights, MIXER_WEIGHT_UNIT)
        model.tensors["symbols.bias"] = whole(biases, SYMBOL_BIAS_UNIT)
        inputs = [model.layers[-1]["name"]]
        for table in ("flags", "symbols"):
            model.layers.append({"name": table, "op": "table", "inputs": inputs, "type": "i16"})
        return model

    @staticmethod
    @torch.no_grad()
    def from_model(model: ModelFile) -> "Network":
        """Returns the network whose export() gives the same tensors again."""
        names = [layer["name"] for layer in model.layers[1:-2]]
        network = Network([layer["channels"] for layer in model.layers[1:-3]])
        tensors = {key: torch.tensor(value).float() for key, value in model.tensors.items()}
        for index, name in enumerate(names):
            integers = tensors[f"{name}.weight"]
            sums = tensors[f"{name}.bias"] - network._added_to_bias(index, integers)
            network.weights[index].copy_(integers / WEIGHT_UNIT)
            network.biases[index].copy_(sums / (ACTIVATION_UNIT * WEIGHT_UNIT))
        network.flags.assign(tensors["flags.weight"] / MIXER_WEIGHT_UNIT)
        symbol_weights = tensors["symbols.weight"] / MIXER_WEIGHT_UNIT
        token_rows = layout().token_sets * layout().alphabet
        network.tokens.assign(symbol_weights[:token_rows])
        network.classes.assign(symbol_weights[token_rows:])
        network.biases_by_row().copy_(
            tensors["symbols.bias"] / SYMBOL_BIAS_UNIT - TOTAL_EXPONENT / 2
        )
        return network
