"""The samples that training draws its batches from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from depth_codec.host import ABSENT, Bound, Host

SAMPLES_PER_MAP = 10_000
FLAT_PATTERN = 0
# Samples that are as expected say little, and least where their neighbours are all alike. They are
# drawn less often by these factors, and weigh more in return.
FLAT_CHANCE = 0.2
EXPECTED_CHANCE = 0.6
# Sizes are compared as ratios, so a map weighs less the more bits it takes. These give a rough
# number of bits for each sample, and for each that is not as expected.
BITS_OF_ANY_SAMPLE = 0.15
BITS_OF_A_SURPRISE = 4


@dataclass
class Symbols:
    """Each tensor has an entry for each symbol. `samples` says whose it is."""

    samples: Tensor
    sets: Tensor
    biases: Tensor
    values: Tensor

    @staticmethod
    def among(symbols: np.ndarray) -> "Symbols":
        samples = np.flatnonzero(symbols["set"] != ABSENT)
        columns = (samples, *(symbols[name][samples] for name in ("set", "biases", "value")))
        return Symbols(*(torch.from_numpy(column.astype(np.int64)) for column in columns))


@dataclass
class Batch:
    features: Tensor
    patterns: Tensor
    weights: Tensor
    tokens: Symbols
    classes: Symbols


class Pool:
    def __init__(
        self, host: Host, maps: Iterable[tuple[np.ndarray, Bound]], random: np.random.Generator
    ) -> None:
        parts = [self._choose(host.records(depth, bound), random) for depth, bound in maps]
        records, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = random.permutation(len(records))
        self.records = np.take(records, order)
        self.weights = (weights / weights.mean())[order]

    @staticmethod
    def _choose(records: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Returns some samples of a map, and their weights."""
        expected = records["token"]["set"] == ABSENT
        flat = records["pattern"] == FLAT_PATTERN
        chances = np.where(expected, np.where(flat, FLAT_CHANCE, EXPECTED_CHANCE), 1)
        chances = np.minimum(chances * SAMPLES_PER_MAP / chances.sum(), 1)
        chosen = random.random(len(records)) < chances
        map_bits = BITS_OF_ANY_SAMPLE * max(len(records), SAMPLES_PER_MAP)
        map_bits += BITS_OF_A_SURPRISE * np.count_nonzero(~expected)
        return np.compress(chosen, records), (1 / chances[chosen] / map_bits).astype(np.float32)

    def batch(self, size: int, random: np.random.Generator) -> Batch:
        first = random.integers(len(self.records) - size)
        records = self.records[first : first + size]
        return Batch(
            torch.from_numpy(records["features"].astype(np.float32)),
            torch.from_numpy(records["pattern"].astype(np.int64)),
            torch.from_numpy(self.weights[first : first + size]),
            Symbols.among(records["token"]),
            Symbols.among(records["k_class"]),
        )
