"""Runs any graph, with the names, shapes and layouts that its ONNX file had."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pelnet._native import core
from pelnet.models import Model, Source
from pelnet.pickling import Compiled
from pelnet.requantise import LIMITS

Inputs = Mapping[str, ArrayLike] | Sequence[np.ndarray] | np.ndarray
"""Arrays by name, arrays in the order of Network.inputs, or the one array of a single input."""


class SaturationWarning(RuntimeWarning):
    """An input lies beyond what the model's integers hold."""


@dataclass(frozen=True)
class Port:
    """An input or an output of a network."""

    name: str
    shape: tuple[int | None, ...]
    """A side that may vary is None."""
    dtype: np.dtype
    unit: int
    """An integer model holds a real value as the integer value * unit + zero_point."""
    zero_point: int


class _Result(NamedTuple):
    outputs: list[np.ndarray]
    saturations: int


class Network(Compiled):
    """A network is immutable, so threads may share one. A run releases the interpreter's lock.

    `isa` names an ISA level, such as "portable". By default it is the best that the processor has.
    """

    _compiled_members = ("_native",)

    def __init__(self, model: Source, threads: int = 1, isa: str = "") -> None:
        self.model = Model(model)
        self.threads = threads
        self.isa = isa
        self._compile()
        self._layers = {layer["name"]: layer for layer in self.model.file.layers}
        self.bit_exact = self._native.bit_exact
        self.inputs = [self._port(*fields) for fields in self._native.inputs]
        self.outputs = [self._port(*fields) for fields in self._native.outputs]

    def _compile(self) -> None:
        self._native = core.Network(self.model.native)

    def run(self, inputs: Inputs) -> list[np.ndarray]:
        """Runs on real values, and warns of an input that an integer model cannot hold.

        Arrays of float32 are not copied, whatever their strides. Each output has its port's type.
        """
        arrays = self._arrays(inputs, np.float32)
        if self.bit_exact:
            for port, array in zip(self.inputs, arrays, strict=True):
                self._warn_if_out_of_range(port, array)
        outputs = self.run_unchecked(arrays)
        typed = []
        for port, output in zip(self.outputs, outputs, strict=True):
            if port.dtype.kind in "biu":  # A conversion alone would make 16 of 16.9999.
                np.rint(output, out=output)
            typed.append(output.astype(port.dtype, copy=False))
        return typed

    def run_unchecked(self, inputs: Inputs) -> list[np.ndarray]:
        """Runs on real values without looking at their range first. The outputs are float32."""
        return self._run(self._arrays(inputs, np.float32)).outputs

    def run_integers(self, inputs: Inputs) -> list[np.ndarray]:
        """Runs on an integer model's own numbers, in int16; see Port.unit."""
        return self._run(self._arrays(inputs, np.int16)).outputs

    def saturations(self, inputs: Inputs) -> int:
        """Counts the samples of the inputs and of all layers that lie at an end of their range."""
        return self._run(self._arrays(inputs, np.float32), count_saturations=True).saturations

    def _is_batched(self, name: str) -> bool:
        """Says whether a port's first axis counts examples, which are run one at a time."""
        return bool(self._layers[name].get("batched"))

    def _port(self, name: str, sides: list[int], unit: int, zero_point: int) -> Port:
        shape = [side or None for side in sides]  # The library gives 0 for a side that may vary.
        if self._is_batched(name):
            shape = [None, *shape[1:]]
        dtype = np.dtype(self._layers[name].get("dtype", "float32"))
        return Port(name, tuple(shape), dtype, unit, zero_point)

    def _warn_if_out_of_range(self, port: Port, array: np.ndarray) -> None:
        if not array.size:
            return
        limits = LIMITS[self._layers[port.name]["type"]]
        low, high = ((limit - port.zero_point) / port.unit for limit in limits)
        step = 1 / port.unit
        if not low - step <= array.min() <= array.max() <= high + step:
            warnings.warn(
                f"input '{port.name}' spans {array.min():.4g}..{array.max():.4g}, and the "
                f"model holds only {low:.4g}..{high:.4g}; calibrate it on such inputs",
                SaturationWarning,
                stacklevel=3,  # This is the caller of `run`.
            )

    def _arrays(self, inputs: Inputs, dtype: type) -> list[np.ndarray]:
        """Returns the inputs in the order of the ports, as aligned arrays of this type."""
        names = [port.name for port in self.inputs]
        if isinstance(inputs, Mapping):
            if set(inputs) != set(names):
                raise core.Error(f"the model has the inputs {names}, not {list(inputs)}")
            arrays = [np.asarray(inputs[name]) for name in names]
        else:
            in_order = [inputs] if isinstance(inputs, np.ndarray) else inputs
            if len(in_order) != len(names):
                raise core.Error(f"the model has the inputs {names}, and got {len(in_order)}")
            arrays = [np.asarray(array) for array in in_order]
        if dtype == np.int16 and any(array.dtype != dtype for array in arrays):
            raise core.Error("a model's own numbers are int16")
        return [np.require(array, dtype, ["ALIGNED"]) for array in arrays]

    def _run(self, arrays: list[np.ndarray], count_saturations: bool = False) -> _Result:
        batched = [self._is_batched(port.name) for port in self.inputs]
        pairs = list(zip(arrays, batched, strict=True))
        batch_sizes = {len(array) for array, in_batch in pairs if in_batch and array.ndim}
        if len(batch_sizes) != 1 or max(batch_sizes) <= 1:
            # There is no batch to split. If the sizes disagree, the library says so.
            return self._run_once(arrays, count_saturations)

        results = []
        for i in range(max(batch_sizes)):
            example = [array[i : i + 1] if in_batch else array for array, in_batch in pairs]
            results.append(self._run_once(example, count_saturations))
        by_port = zip(*(result.outputs for result in results), strict=True)
        outputs = [np.concatenate(parts) for parts in by_port]
        return _Result(outputs, sum(result.saturations for result in results))

    def _run_once(self, arrays: list[np.ndarray], count_saturations: bool) -> _Result:
        shapes, _ = self._native.measure(arrays)
        outputs = [np.empty(shape, arrays[0].dtype) for shape in shapes]
        saturations = self._native.run(arrays, outputs, self.threads, self.isa, count_saturations)
        return _Result(outputs, saturations)
