"""The samples that training draws its batches from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from depth_codec.host import ABSENT, Bound, Host, layout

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
# Each context gets this weight of the classes of all contexts, since some are hardly ever seen.
PRIOR_CLASS_WEIGHT = 2.0


def choose(records: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Returns some samples of a map, and their weights."""
    expected = records["token"] == ABSENT
    flat = records["pattern"] == FLAT_PATTERN
    chances = np.where(expected, np.where(flat, FLAT_CHANCE, EXPECTED_CHANCE), 1)
    chances = np.minimum(chances * SAMPLES_PER_MAP / chances.sum(), 1)
    chosen = random.random(len(records)) < chances
    map_bits = BITS_OF_ANY_SAMPLE * max(len(records), SAMPLES_PER_MAP)
    map_bits += BITS_OF_A_SURPRISE * np.count_nonzero(~expected)
    return np.compress(chosen, records), (1 / chances[chosen] / map_bits).astype(np.float32)


def draw(
    host: Host, maps: Iterable[tuple[np.ndarray, Bound]], random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Returns some samples of each map in a random order, and their weights, whose mean is 1."""
    parts = [choose(host.records(depth, bound), random) for depth, bound in maps]
    records, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = random.permutation(len(records))
    return np.take(records, order), (weights / weights.mean())[order]


def class_shares(records: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Returns how often each class occurs, as [context][class]. Each row sums to 1."""
    has_class = records["k_class"] != ABSENT
    counts = np.zeros((layout().class_contexts, layout().alphabet))
    places = (records["class_context"][has_class], records["k_class"][has_class])
    np.add.at(counts, places, weights[has_class])
    overall = counts.sum(0) + 1
    counts += PRIOR_CLASS_WEIGHT * overall / overall.sum()
    return counts / counts.sum(1, keepdims=True)


@dataclass
class Batch:
    """`surprises` has the indices of the samples with a token. What follows it is about those."""

    features: Tensor
    patterns: Tensor
    weights: Tensor
    surprises: Tensor
    kind_pairs: Tensor
    token_sets: Tensor
    tokens: Tensor


class Pool:
    """Holds samples on the device that trains, so that a batch is only a slice of them."""

    def __init__(self, records: np.ndarray, weights: np.ndarray, device: torch.device) -> None:
        def on_device(array: np.ndarray) -> Tensor:
            return torch.from_numpy(np.ascontiguousarray(array)).to(device)

        self.surprises = np.flatnonzero(records["token"] != ABSENT)
        self.whole = Batch(
            on_device(records["features"]),
            on_device(records["pattern"]),
            on_device(weights),
            on_device(self.surprises),
            on_device(records["kind_pair"][self.surprises]),
            on_device(records["token_set"][self.surprises]),
            on_device(records["token"][self.surprises]),
        )

    def __len__(self) -> int:
        return len(self.whole.weights)

    def batch(self, first: int, size: int) -> Batch:
        samples = slice(first, first + size)
        surprises = slice(*np.searchsorted(self.surprises, [first, first + size]).tolist())
        return Batch(
            self.whole.features[samples].float(),
            self.whole.patterns[samples].long(),
            self.whole.weights[samples],
            self.whole.surprises[surprises] - first,
            self.whole.kind_pairs[surprises].long(),
            self.whole.token_sets[surprises].long(),
            self.whole.tokens[surprises].long(),
        )
