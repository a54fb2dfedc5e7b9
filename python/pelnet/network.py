"""Runs any graph, with the names, shapes and layouts that its ONNX file had."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pelnet._native import core
from pelnet.models import Model, Source
from pelnet.requantise import LIMITS

Inputs = Mapping[str, ArrayLike] | Sequence[np.ndarray] | np.ndarray


class SaturationWarning(RuntimeWarning):
    """An input lies beyond what the model's integers hold."""


@dataclass(frozen=True)
class Port:
    name: str
    shape: tuple[int | None, ...]  # None where a side may vary
    dtype: np.dtype
    unit: int  # an integer model's own number is value * unit + zero_point
    zero_point: int


class Network:
    """Immutable: threads may share one, and `run` releases the interpreter's lock."""

    def __init__(self, model: Source, threads: int = 1, isa: str = "") -> None:
        self.model, self.threads, self.isa = Model(model), threads, isa
        self._native = core.Network(self.model.native)
        self.bit_exact = self._native.bit_exact
        self._layers = {layer["name"]: layer for layer in self.model.file.layers}
        self.inputs = [self._port(*port) for port in self._native.inputs]
        self.outputs = [self._port(*port) for port in self._native.outputs]

    def _port(self, name: str, sides: list[int], unit: int, zero: int) -> Port:
        shape, layer = [side or None for side in sides], self._layers[name]
        shape[:1] = [None] if layer.get("batched") else shape[:1]
        return Port(name, tuple(shape), np.dtype(layer.get("dtype", "float32")), unit, zero)

    def run(self, inputs: Inputs) -> list[np.ndarray]:
        """On real values. Arrays of float32 are read where they lie, whatever their strides."""
        arrays = self._arrays(inputs, np.float32)
        for port, array in zip(self.inputs, arrays, strict=True) if self.bit_exact else ():
            limits = LIMITS[self._layers[port.name]["type"]]
            low, high = ((limit - port.zero_point) / port.unit for limit in limits)
            if (
                array.size
                and not low - 1 / port.unit <= array.min() <= array.max() <= high + 1 / port.unit
            ):
                warnings.warn(
                    f"input '{port.name}' spans {array.min():.4g}..{array.max():.4g}, and the "
                    f"model holds only {low:.4g}..{high:.4g}; calibrate it on such inputs",
                    SaturationWarning,
                    stacklevel=2,
                )
        made = self.run_unchecked(arrays)
        return [
            y.astype(port.dtype, copy=False) for port, y in zip(self.outputs, made, strict=True)
        ]

    def run_unchecked(self, inputs: Inputs) -> list[np.ndarray]:
        """The same, in float32 and without looking at the inputs' range first."""
        return self._run(self._arrays(inputs, np.float32), False)[0]

    def run_integers(self, inputs: Inputs) -> list[np.ndarray]:
        """On an integer model's own numbers, in int16."""
        return self._run(self._arrays(inputs, np.int16), False)[0]

    def saturations(self, inputs: Inputs) -> int:
        """How many samples, of the inputs and of all layers, lie at an end of their range."""
        return self._run(self._arrays(inputs, np.float32), True)[1]

    def _arrays(self, inputs: Inputs, dtype: type) -> list[np.ndarray]:
        names = [port.name for port in self.inputs]
        if not isinstance(inputs, Mapping):
            inputs = [inputs] if isinstance(inputs, np.ndarray) else inputs
            if len(inputs) != len(names):
                raise core.Error(f"the model has the inputs {names}, and got {len(inputs)}")
            inputs = dict(zip(names, inputs, strict=True))
        if set(inputs) != set(names):
            raise core.Error(f"the model has the inputs {names}, not {list(inputs)}")
        arrays = [np.asarray(inputs[name]) for name in names]
        if dtype == np.int16 and any(array.dtype != dtype for array in arrays):
            raise core.Error("a model's own numbers are int16")
        return [np.require(array, dtype, "A") for array in arrays]

    def _run(self, arrays: list[np.ndarray], count: bool) -> tuple[list[np.ndarray], int]:
        batched = [bool(self._layers[port.name].get("batched")) for port in self.inputs]
        sizes = {len(x) for x, own in zip(arrays, batched, strict=True) if own and x.ndim}
        if len(sizes) == 1 and (size := sizes.pop()) > 1:
            parts = [
                self._run(
                    [x[i : i + 1] if own else x for x, own in zip(arrays, batched, strict=True)],
                    count,
                )
                for i in range(size)
            ]
            joined = [np.concatenate(ys) for ys in zip(*(part[0] for part in parts), strict=True)]
            return joined, sum(part[1] for part in parts)
        made = [np.empty(shape, arrays[0].dtype) for shape in self._native.measure(arrays)[0]]
        return made, self._native.run(arrays, made, self.threads, self.isa, count)
