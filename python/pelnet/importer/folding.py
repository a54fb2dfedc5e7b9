"""Computes, at import, the nodes that read only constants and sizes."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import onnx
from onnx.reference import ReferenceEvaluator

from pelnet.importer import sizes
from pelnet.importer.errors import NeedsFixedSize
from pelnet.importer.reader import Reader
from pelnet.importer.sizes import Dim, Side

MOVING = {"Expand", "Flatten", "Gather", "Identity", "Reshape", "Slice", "Split", "Squeeze", "Tile"}
MOVING |= {"Transpose", "Unsqueeze"}
RANDOM = ("Random", "Bernoulli", "Multinomial")
LARGEST_DENOMINATOR = 4096


@dataclass(frozen=True)
class Ratio:
    """A side after a cast to float, as in ceil(h / 8)."""

    above: Dim
    below: Dim = 1

    @staticmethod
    def of(value: Any) -> Ratio:
        if isinstance(value, Ratio | Side):
            return value if isinstance(value, Ratio) else Ratio(value)
        near = Fraction(float(value)).limit_denominator(LARGEST_DENOMINATOR)
        if np.float32(near) != np.float32(value):
            raise NeedsFixedSize(f"it computes with a size and the number {value}")
        return Ratio(near.numerator, near.denominator)

    def over(self, other: Ratio) -> Ratio:
        sign = -1 if sizes.always(operator.lt, other.above, 0) else 1
        return Ratio(self.above * other.below * sign, self.below * other.above * sign)

    def floor(self) -> Dim:
        return self.above // self.below

    def ceil(self) -> Dim:
        return (self.above + self.below - 1) // self.below

    def towards_zero(self) -> Dim:
        return sizes.most(self.above, 0) // self.below - sizes.most(-self.above, 0) // self.below


def less(a: Dim, b: Dim) -> Dim:
    return sizes.least(sizes.most(b - a, 0), 1)


WHOLE: dict[str, Callable[..., Any]] = {
    "Add": operator.add,
    "And": operator.mul,
    "Div": lambda a, b: Ratio(a).over(Ratio(b)).towards_zero(),
    "Equal": lambda a, b: 1 - less(a, b) - less(b, a),
    "Greater": lambda a, b: less(b, a),
    "GreaterOrEqual": lambda a, b: 1 - less(a, b),
    "Less": less,
    "LessOrEqual": lambda a, b: 1 - less(b, a),
    "Max": lambda *sides: functools.reduce(sizes.most, sides),
    "Min": lambda *sides: functools.reduce(sizes.least, sides),
    "Mod": operator.mod,
    "Mul": operator.mul,
    "Neg": operator.neg,
    "Not": lambda a: 1 - a,
    "Or": sizes.most,
    "Sub": operator.sub,
    "Where": lambda which, a, b: which * a + (1 - which) * b,
}
REAL: dict[str, Callable[..., Ratio]] = {
    "Add": lambda a, b: Ratio(a.above * b.below + b.above * a.below, a.below * b.below),
    "Ceil": lambda a: Ratio(a.ceil()),
    "Div": Ratio.over,
    "Floor": lambda a: Ratio(a.floor()),
    "Mul": lambda a, b: Ratio(a.above * b.above, a.below * b.below),
    "Neg": lambda a: Ratio(-a.above, a.below),
    "Sub": lambda a, b: Ratio(a.above * b.below - b.above * a.below, a.below * b.below),
}
COMPARING = ("And", "Equal", "Greater", "GreaterOrEqual", "Less", "LessOrEqual", "Not", "Or")


def settled(array: np.ndarray, dtype: type = np.int64) -> np.ndarray:
    """An ordinary array, if nothing in it depends on the size after all."""
    entries = []
    for entry in array.ravel():
        if isinstance(entry, Ratio):
            above, below, dtype = (
                sizes.simplest(entry.above),
                sizes.simplest(entry.below),
                np.float32,
            )
            entry = above / below if isinstance(above, int) and isinstance(below, int) else entry
        elif isinstance(entry, float):
            dtype = np.float32
        entries.append(sizes.simplest(entry) if isinstance(entry, Side) else entry)
    varies = any(isinstance(entry, Side | Ratio) for entry in entries)
    return np.array(entries, object if varies else dtype).reshape(array.shape)


def each(function: Callable[..., Any], *arrays: np.ndarray) -> np.ndarray:
    together = np.broadcast_arrays(*(array.astype(object) for array in arrays))
    entries = [function(*row) for row in zip(*(array.ravel() for array in together), strict=True)]
    return np.array(entries, object).reshape(together[0].shape)


def evaluate(reader: Reader, inputs: list[Any]) -> list[np.ndarray]:
    node = reader.node
    if node.op_type.startswith(RANDOM):
        raise reader.refuse(", since its result is not the same each time")
    if node.op_type == "Constant" and "value" in reader.options:  # most are, and this is far faster
        return [onnx.numpy_helper.to_array(reader.options["value"])]
    own = onnx.NodeProto()
    own.CopyFrom(node)
    own.domain, own.input[:] = "", [name and str(i) for i, name in enumerate(node.input)]
    feeds = {name: value for name, value in zip(own.input, inputs, strict=True) if name}
    ends = [
        [onnx.helper.make_empty_tensor_value_info(n) for n in names]
        for names in (feeds, node.output)
    ]
    try:
        graph = onnx.helper.make_graph([own], "node", ends[0], ends[1])
        made = ReferenceEvaluator(graph, opsets={"": reader.opset}).run(None, feeds)
    except Exception as error:  # the evaluator has no base class for them
        raise reader.refuse(f" on these constants: {error}") from error
    return [np.asarray(value) for value in made]


def on_sides(reader: Reader, inputs: list[Any]) -> list[np.ndarray]:
    kind, varying = reader.node.op_type, [x is not None and x.dtype == object for x in inputs]
    data = len(inputs) if kind == "Concat" else 1
    if (kind in MOVING or kind == "Concat") and not any(varying[data:]):
        # The node moves places in a table about, in place of the sides themselves.
        table = np.concatenate([x.astype(object).ravel() for x in inputs[:data]])
        starts = np.cumsum([0, *(x.size for x in inputs[:data])])
        places = [
            np.arange(x.size).reshape(x.shape) + s
            for x, s in zip(inputs[:data], starts, strict=False)
        ]
        made = evaluate(reader, places + inputs[data:])
        return [settled(table[at.ravel()].reshape(at.shape)) for at in made]
    real = any(
        isinstance(v, Ratio | float) for x in inputs if x is not None for v in x.astype(object).flat
    )
    if kind == "Cast" and reader.options["to"] != onnx.TensorProto.BOOL:
        whole = onnx.helper.tensor_dtype_to_np_dtype(reader.options["to"]).kind in "iu"
        return [
            settled(each((lambda v: Ratio.of(v).towards_zero()) if whole else Ratio.of, *inputs))
        ]
    if kind == "Cast" and not real:
        return [settled(each(lambda v: 1 - WHOLE["Equal"](v, 0), *inputs), bool)]
    if kind == "ReduceProd" and not real and inputs[0].ndim == 1:
        shape = [1] * reader.options.get("keepdims", 1)
        return [settled(np.array(sizes.product(inputs[0]), object).reshape(shape))]
    if real and kind in REAL:
        return [settled(each(lambda *values: REAL[kind](*map(Ratio.of, values)), *inputs))]
    if not real and kind in WHOLE and not reader.options.get("fmod"):
        return [settled(each(WHOLE[kind], *inputs), bool if kind in COMPARING else np.int64)]
    raise reader.refuse(" on sides that depend on the input's size", NeedsFixedSize)


def fold(reader: Reader) -> list[np.ndarray]:
    inputs = reader.inputs()
    varying = any(isinstance(x, np.ndarray) and x.dtype == object for x in inputs)
    reader.unread.clear()
    return on_sides(reader, inputs) if varying else evaluate(reader, inputs)
