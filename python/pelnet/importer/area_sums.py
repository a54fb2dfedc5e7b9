"""Turns sums over a picture's area into means, where that leaves the network's result as it is.

Such a sum grows with the picture, and so outgrows any integer range. But it is usually divided by
another, as in q·k / (|q| |k|), and then the numbers of terms cancel.

A layer's "factor" is how much smaller its values become if the sums before it are means. It is kept
as a logarithm, at a few sizes of the input. Each output must have a factor of 1.
"""

from dataclasses import dataclass

import numpy as np

from pelnet import operators
from pelnet.graph import Graph
from pelnet.importer.elementwise import LARGEST_FLOAT
from pelnet.importer.sizes import Formula
from pelnet.importer.translate import Translation
from pelnet.layers import Layer, is_convolution

FURTHER_SIZES = [(35, 33), (9, 14), (200, 131)]  # Factors are compared at the usual size and these.
# A constant up to this only guards a division. It may follow the factor at the usual size alone.
LARGEST_EPSILON = 1e-4
POWERS = {"abs": 1.0, "leaky_relu": 1.0, "reciprocal": -1.0, "sqrt": 0.5}
# The parts of a layer that are added to its values, or are compared with them.
CONSTANT_PARTS = ("bias", "bounds", "value")
LINEAR_OPERATORS = ("add", "average_pool", "identity", "reduce", "upsample_bilinear")


@dataclass(frozen=True)
class Factor:
    logarithms: np.ndarray
    sums: frozenset[str] = frozenset()
    """The sums that it comes from."""

    @property
    def is_one(self) -> bool:
        return bool(np.allclose(self.logarithms, 0))

    def times(self, other: "Factor") -> "Factor":
        product = Factor(self.logarithms + other.logarithms)
        return product if product.is_one else Factor(product.logarithms, self.sums | other.sums)

    def to_the(self, power: float) -> "Factor":
        return Factor(self.logarithms * power, self.sums)


class Conflict(Exception):
    """A layer needs the true values of these sums."""

    def __init__(self, *factors: Factor) -> None:
        super().__init__()
        self.sums = frozenset().union(*(factor.sums for factor in factors))


class Averaging:
    """One attempt, which makes means of all the sums in `counts`."""

    def __init__(self, graph: Graph, counts: dict[str, Factor]) -> None:
        self.graph = graph.copy()
        self.counts = counts
        self.one = Factor(np.zeros(1 + len(FURTHER_SIZES)))
        self.factors: dict[str, Factor] = {}
        for layer in self.graph.layers:
            name = layer["name"]
            factor = self._factor_of(layer)
            if name in counts:
                layer["how"] = "mean"
                factor = factor.times(counts[name])
            self.factors[name] = factor

    def _factor_of(self, layer: Layer) -> Factor:
        inputs = [self.factors[name] for name in layer.get("inputs", [])]
        if all(factor.is_one for factor in inputs):
            return self.one
        op = layer["op"]
        how = layer["how"] if op == "combine" else ""
        if op == "matmul" or how in ("multiply", "gate"):
            return inputs[0].times(inputs[1])
        if how == "divide":
            return inputs[0].times(inputs[1].to_the(-1))
        if op == "function" and layer["function"] == "power":
            return inputs[0].to_the(self.graph.get(layer["name"], "parameter").item())
        if op == "function" and layer["function"] in POWERS:
            return inputs[0].to_the(POWERS[layer["function"]])

        is_linear = op in LINEAR_OPERATORS or is_convolution(layer) or operators.named(op).moves
        if op == "output" or not (is_linear or how):
            raise Conflict(*inputs)
        common = self._common_factor(layer, inputs)
        if not self._scale_constants(layer["name"], common):
            raise Conflict(common)
        return self.one if how == "greater" else common

    def _common_factor(self, layer: Layer, inputs: list[Factor]) -> Factor:
        """The terms of a sum or a comparison must have one factor, or else be tiny constants."""
        common = next(factor for factor in inputs if not factor.is_one)
        for name, factor in zip(layer["inputs"], inputs, strict=True):
            if np.allclose(factor.logarithms, common.logarithms):
                common = Factor(common.logarithms, common.sums | factor.sums)
            elif not (self._is_constant(name) and self._scale_constants(name, common)):
                raise Conflict(*inputs)
        return common

    def _is_constant(self, name: str) -> bool:
        """The importer adds a layer of its own for each use of a constant."""
        return bool(self.graph.layer(name)["op"] == "constant")

    def _scale_constants(self, name: str, factor: Factor) -> bool:
        """Divides a layer's constants by a factor. Returns whether they are small enough for it."""
        for part in CONSTANT_PARTS:
            values = self.graph.tensors.get(f"{name}.{part}")
            if values is None:
                continue
            is_unbounded = np.abs(values) >= LARGEST_FLOAT
            if not (is_unbounded | (np.abs(values) <= LARGEST_EPSILON)).all():
                return False
            scaled = values.astype(np.float64) / np.exp(factor.logarithms[0])
            self.graph.set(name, part, np.where(is_unbounded, values, scaled))
        return True


def with_means(translation: Translation) -> tuple[Graph, dict[str, Formula]]:
    """Returns the graph with as many means as it can have, before fusion.

    It also returns the layers whose values still depend on their number of terms, with that number.
    Those are the other sums, and any softmax over the area.
    """
    graph = translation.graph
    names = {layer["name"] for layer in graph.layers}
    lengths = {
        name: length
        for name, length in translation.reader.lengths.items()
        if name in names and isinstance(length, Formula)
    }
    probes = [translation.size, *map(translation.reader.grid.nearest, FURTHER_SIZES)]
    counts = {
        name: Factor(np.log([length.at(size) for size in probes]), frozenset([name]))
        for name, length in lengths.items()
        if graph.layer(name)["op"] != "softmax"
    }
    while True:
        try:
            averaged = Averaging(graph, counts).graph
        except Conflict as conflict:
            counts = {name: count for name, count in counts.items() if name not in conflict.sums}
            continue
        return averaged, {name: length for name, length in lengths.items() if name not in counts}
