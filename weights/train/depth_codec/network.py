"""The depth codec's network and mixer in PyTorch, and their integer form (kernels/band.hpp)."""

import numpy as np
import torch
from torch import Tensor, nn

from depth_codec.host import layout
from depth_codec.pool import Batch
from pelnet.modelfile import ModelFile

# Each of these is the integer that means 1.0.
FEATURE_UNIT = 32
WEIGHT_UNIT = 32
MIXER_INPUT_UNIT = FEATURE_UNIT * WEIGHT_UNIT
MIXER_WEIGHT_UNIT = 4096
SCORE_UNIT = 128
RATE_UNIT = 16384
CERTAINTY = 32768

LARGEST_WEIGHT = 127
LARGEST_WEIGHT_SUM = 255
LARGEST_HALF = 32767

SIGNED_FEATURES = [0, 1, 2, 3, 12, 13]  # These are centred on 64, and the others start at 0.
# These are the mixer's learning rates, at a set's first update and in the end.
FIRST_RATE = 0.04
LAST_RATE = 0.01

# The kernels take (1 + x / POWER)^POWER for exp(x). See kernels/mixer.hpp.
POWER = 16
LARGEST_TOKEN_BASE = 1798 / (POWER * SCORE_UNIT)
# A sample's counts should sum to about this, and with this score each token has an equal share.
TOTAL_COUNT = 4096
EVEN_SCORE = 11.75
TOTAL_PENALTY = 3e-3
# This keeps rare sets near the mean of their group.
SET_PENALTY = 1e-5
# The mixer learns faster, at the same noise, from inputs that are small and often 0.
INPUT_PENALTY = 1e-4


def rounded(values: Tensor, unit: int) -> Tensor:
    """Rounds to multiples of 1 / unit, and lets the gradient through."""
    return values + ((values * unit).round() / unit - values).detach()


def whole(values: Tensor, unit: int) -> np.ndarray:
    return (values * unit).round().clamp(-LARGEST_HALF, LARGEST_HALF).numpy().astype(np.int16)


def to_the_16th(base: Tensor) -> Tensor:
    return base.square().square().square().square()


def to_frequencies(shares: Tensor) -> Tensor:
    """Returns whole numbers of at least 1, which sum to CERTAINTY in each row."""
    frequencies = (shares * CERTAINTY).round().clamp(min=1)
    missing = CERTAINTY - frequencies.sum(1, keepdim=True)
    return frequencies.scatter_add(1, frequencies.argmax(1, keepdim=True), missing)


class Sets(nn.Module):
    """Each set of weights is a common part plus its own, so a rare set learns from the rest."""

    def __init__(self, count: int, outputs: int, inputs: int) -> None:
        super().__init__()
        self.common = nn.Parameter(0.1 * torch.randn(outputs, inputs))
        # The optimiser does not rotate a parameter of one axis, which here would not pay.
        self.own = nn.Parameter(torch.zeros(count * self.common.numel()))

    def forward(self) -> Tensor:
        """Returns the weights as [set and output][input]."""
        return (self.common + self.own.view(-1, *self.common.shape)).flatten(0, 1)

    def assign(self, weights: Tensor) -> None:
        weights = weights.reshape(-1, *self.common.shape)
        self.common.copy_(weights.mean(0))
        self.own.copy_((weights - self.common).flatten())


class Network(nn.Module):
    centres: Tensor
    class_shares: Tensor  # These are counted, and not trained.

    def __init__(self) -> None:
        super().__init__()
        sizes = layout()
        self.weight = nn.Parameter(
            torch.randn(sizes.mixer_inputs, sizes.features) / sizes.features**0.5
        )
        self.bias = nn.Parameter(torch.full((sizes.mixer_inputs,), 0.2))
        self.flags = Sets(sizes.patterns, 1, sizes.mixer_inputs)
        self.tokens = Sets(sizes.token_sets, sizes.alphabet, sizes.token_inputs)
        bias_rows = sizes.patterns + sizes.kind_pairs
        self.token_biases = nn.Parameter(torch.zeros(bias_rows * sizes.alphabet))
        self.register_buffer("centres", torch.zeros(sizes.features))
        self.centres[SIGNED_FEATURES] = 64
        even_shares = torch.full((sizes.class_contexts, sizes.alphabet), 1 / sizes.alphabet)
        self.register_buffer("class_shares", even_shares)

    def biases_by_row(self) -> Tensor:
        """Returns a row for each pattern, and then one for each pair of kinds."""
        return self.token_biases.view(-1, layout().alphabet)

    def paces(self) -> dict[Tensor, float]:
        """Returns the factors of the learning rate for the parameters that have their own."""
        return {self.token_biases: 2.0, self.flags.own: 0.3, self.tokens.own: 0.3}

    def mixer_inputs(self, features: Tensor) -> Tensor:
        weight = rounded(self.weight, WEIGHT_UNIT) / FEATURE_UNIT
        sums = nn.functional.linear(features - self.centres, weight, self.bias)
        return nn.functional.hardtanh(sums, 0, LARGEST_HALF / MIXER_INPUT_UNIT)

    def _flag_loss(self, inputs: Tensor, batch: Batch) -> Tensor:
        scores = (inputs * self.flags().index_select(0, batch.patterns)).sum(1)
        odds = to_the_16th((1 - scores.abs() / POWER).clamp(min=0))
        rarer = odds * (1 - odds * (0.75 - 0.25 * odds)) + 1 / CERTAINTY
        bits = torch.zeros_like(scores, dtype=torch.bool).index_fill_(0, batch.surprises, True)
        probabilities = torch.where(bits == (scores > 0), 1 - rarer, rarer)
        return -probabilities.log() @ batch.weights

    def _token_loss(self, inputs: Tensor, batch: Batch) -> Tensor:
        own_inputs = inputs.index_select(0, batch.surprises)[:, : layout().token_inputs]
        # Computing every set is faster than gathering each token's own weights.
        of_all_sets = own_inputs @ self.tokens().T
        indices = torch.arange(len(batch.surprises), device=inputs.device)
        own = indices * layout().token_sets + batch.token_sets
        scores = of_all_sets.view(-1, layout().alphabet).index_select(0, own) + EVEN_SCORE
        patterns = batch.patterns.index_select(0, batch.surprises)
        for rows in (patterns, layout().patterns + batch.kind_pairs):
            scores = scores + self.biases_by_row().index_select(0, rows)
        bases = nn.functional.hardtanh(scores / POWER, 0, LARGEST_TOKEN_BASE)
        # The kernel gives each token a count of at least 1. Adding it leaves a gradient below that.
        counts = CERTAINTY * to_the_16th(bases) + 1
        totals = counts.sum(1)
        nats = (totals / counts.gather(1, batch.tokens[:, None])[:, 0]).log()
        penalties = TOTAL_PENALTY * (totals / TOTAL_COUNT).log().square()
        return (nats + penalties) @ batch.weights.index_select(0, batch.surprises)

    def loss(self, batch: Batch) -> Tensor:
        """Returns the mean cost of a sample's flag and token in nats, plus the penalties."""
        inputs = self.mixer_inputs(batch.features)
        total = self._flag_loss(inputs, batch) + self._token_loss(inputs, batch)
        total = total + INPUT_PENALTY * inputs.square().sum()
        spread = self.flags.own.square().sum() + self.tokens.own.square().sum()
        return total / len(inputs) + SET_PENALTY * spread

    @torch.no_grad()
    def limit_weights(self) -> None:
        """Scales down each output whose 16-bit accumulators could overflow."""
        weight = self.weight
        weight.clamp_(-LARGEST_WEIGHT / WEIGHT_UNIT, LARGEST_WEIGHT / WEIGHT_UNIT)
        halves = (weight * WEIGHT_UNIT).view(len(weight), -1, 2, 2)
        sums = torch.stack([halves, -halves]).clamp_(min=0).sum((2, 4)).amax((0, 2))
        # Rounding can add half a unit to each weight.
        room = LARGEST_WEIGHT_SUM - weight.shape[1] / 4
        weight.mul_((room / sums).clamp_(max=1)[:, None])

    @torch.no_grad()
    def export(self, name: str) -> ModelFile:
        self.limit_weights()
        rates = {"first_rate": FIRST_RATE, "last_rate": LAST_RATE}
        attributes = {key: round(rate * RATE_UNIT) for key, rate in rates.items()}
        model = ModelFile(name, "depth_codec", attributes)
        model.layers += [
            {"name": "features", "op": "input", "type": "u8", "channels": layout().features},
            {
                "name": "dense",
                "op": "dense",
                "inputs": ["features"],
                "type": "i16",
                "channels": layout().mixer_inputs,
                "activation": "relu",
            },
            {"name": "flags", "op": "table", "inputs": ["dense"], "type": "i16"},
            {"name": "tokens", "op": "table", "inputs": ["dense"], "type": "i16"},
            {"name": "classes", "op": "table", "type": "i16"},
        ]
        weight = (self.weight.cpu() * WEIGHT_UNIT).round()
        bias = (self.bias.cpu() * MIXER_INPUT_UNIT).round() - weight @ self.centres.cpu()
        model.tensors["dense.weight"] = weight.numpy().astype(np.int8)
        model.tensors["dense.bias"] = bias.numpy().astype(np.int32)
        model.tensors["flags.weight"] = whole(self.flags().cpu(), MIXER_WEIGHT_UNIT)
        model.tensors["tokens.weight"] = whole(self.tokens().cpu(), MIXER_WEIGHT_UNIT)
        # A token has two rows of biases, and each gets half of the even score.
        biases = self.biases_by_row().cpu() + EVEN_SCORE / 2
        model.tensors["tokens.bias"] = whole(biases, SCORE_UNIT)
        model.tensors["classes.frequencies"] = whole(to_frequencies(self.class_shares.cpu()), 1)
        return model

    @staticmethod
    @torch.no_grad()
    def from_model(model: ModelFile) -> "Network":
        """Returns the network whose export() gives the same tensors again."""
        network = Network()
        tensors = {key: torch.tensor(value).float() for key, value in model.tensors.items()}
        weight = tensors["dense.weight"]
        network.weight.copy_(weight / WEIGHT_UNIT)
        network.bias.copy_((tensors["dense.bias"] + weight @ network.centres) / MIXER_INPUT_UNIT)
        network.flags.assign(tensors["flags.weight"] / MIXER_WEIGHT_UNIT)
        network.tokens.assign(tensors["tokens.weight"] / MIXER_WEIGHT_UNIT)
        network.biases_by_row().copy_(tensors["tokens.bias"] / SCORE_UNIT - EVEN_SCORE / 2)
        network.class_shares.copy_(tensors["classes.frequencies"] / CERTAINTY)
        return network
