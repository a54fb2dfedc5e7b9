"""Constant folding: computes, at import, the nodes that read only constants and sizes.

ONNX's own evaluator computes nodes on plain constants. Where a value depends on the input's size,
the functions here compute with its formula.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import onnx
from onnx.reference import ReferenceEvaluator

from pelnet.importer import float_sides, sizes
from pelnet.importer.errors import NeedsFixedSize, NotConstant
from pelnet.importer.reader import Reader
from pelnet.importer.sizes import Dim, Formula, one_if_less
from pelnet.importer.tensors import depends_on_size

# These operators only move the elements of their first input. Concat moves those of all inputs.
MOVING_OPERATORS = {
    "Concat",
    "Expand",
    "Flatten",
    "Gather",
    "Identity",
    "Reshape",
    "Slice",
    "Split",
    "Squeeze",
    "Tile",
    "Transpose",
    "Unsqueeze",
}
RANDOM_OPERATOR_PREFIXES = ("Random", "Bernoulli", "Multinomial")
LARGEST_DENOMINATOR = 4096  # A float that scales a side is read as a fraction with at most this.


@dataclass(frozen=True)
class Ratio:
    """A real number that depends on the input's size, such as the h / 8 in ceil(h / 8).

    The denominator is positive.
    """

    numerator: Dim
    denominator: Dim = 1
    factors: tuple[Dim, float] | None = None
    """The side and the positive constant that the number is the product of, if it is one."""
    in_float: Any = None
    """The values over the grid of sizes that single precision gives, if they may be others."""

    @staticmethod
    def of(value: Any) -> Ratio:
        if isinstance(value, Ratio):
            return value
        if isinstance(value, Formula):
            return Ratio(value)
        fraction = Fraction(float(value)).limit_denominator(LARGEST_DENOMINATOR)
        if np.float32(fraction) != np.float32(value):
            raise NotConstant(f"it computes with a size and the number {value}")
        return Ratio(fraction.numerator, fraction.denominator)

    def floats(self) -> Any:
        """Returns the values that ONNX Runtime computes, over the grid of sizes."""
        if self.in_float is not None:
            return self.in_float
        return np.float32(sizes.values_of(self.numerator) / sizes.values_of(self.denominator))

    def plus(self, other: Ratio) -> Ratio:
        total = self.numerator * other.denominator + other.numerator * self.denominator
        in_float = self.floats() + other.floats()
        return Ratio(total, self.denominator * other.denominator, in_float=in_float)

    def minus(self, other: Ratio) -> Ratio:
        return self.plus(other.negated())

    def negated(self) -> Ratio:
        factors = None
        if self.factors is not None:
            side, constant = self.factors
            factors = (-side, constant)
        return Ratio(-self.numerator, self.denominator, factors, -self.floats())

    def times(self, other: Ratio) -> Ratio:
        numerator = self.numerator * other.numerator
        denominator = self.denominator * other.denominator
        product = Ratio(numerator, denominator, in_float=self.floats() * other.floats())
        for side, constant in ((self, other), (other, self)):
            is_side = side.denominator == 1 and side.in_float is None
            if is_side and np.ndim(constant.floats()) == 0 and constant.floats() > 0:
                return replace(product, factors=(side.numerator, float(constant.floats())))
        return product

    def divided_by(self, other: Ratio) -> Ratio:
        sign = -1 if sizes.always(operator.lt, other.numerator, 0) else 1
        numerator = self.numerator * other.denominator * sign
        denominator = self.denominator * other.numerator * sign
        return Ratio(numerator, denominator, in_float=self.floats() / other.floats())

    def floor(self) -> Dim:
        if self.factors is not None:
            return float_sides.floor_of_product(*self.factors)
        return self._as_in_float(self.numerator // self.denominator, np.floor)

    def ceil(self) -> Dim:
        if self.factors is not None:
            return -self.negated().floor()
        exact = (self.numerator + self.denominator - 1) // self.denominator
        return self._as_in_float(exact, np.ceil)

    def towards_zero(self) -> Dim:
        if self.factors is not None and sizes.always(operator.ge, self.numerator, 0):
            return self.floor()
        return self._as_in_float(self.exactly_towards_zero(), np.trunc)

    def _as_in_float(self, exact: Dim, rounding: Callable[[Any], Any]) -> Dim:
        """Returns the exact rounding of the number, if single precision gives the same."""
        if isinstance(exact, Formula) and not exact.grid.always(
            exact.values == rounding(self.floats())
        ):
            raise NotConstant("the rounding of floats decides a side, which no formula can follow")
        return exact

    def exactly_towards_zero(self) -> Dim:
        if_positive = sizes.maximum(self.numerator, 0) // self.denominator
        if_negative = sizes.maximum(-self.numerator, 0) // self.denominator
        return if_positive - if_negative


def one_if_equal(a: Dim, b: Dim) -> Dim:
    return 1 - one_if_less(a, b) - one_if_less(b, a)


# The operators on single elements. A truth value is a side that is 1 or 0.
INTEGER_OPERATORS: dict[str, Callable[..., Dim]] = {
    "Add": operator.add,
    "Div": lambda a, b: Ratio(a).divided_by(Ratio(b)).exactly_towards_zero(),
    "Max": lambda *sides: functools.reduce(sizes.maximum, sides),
    "Min": lambda *sides: functools.reduce(sizes.minimum, sides),
    "Mod": operator.mod,
    "Mul": operator.mul,
    "Neg": operator.neg,
    "Sub": operator.sub,
    "Where": lambda condition, a, b: condition * a + (1 - condition) * b,
}
BOOLEAN_OPERATORS: dict[str, Callable[..., Dim]] = {
    "And": operator.mul,
    "Equal": one_if_equal,
    "Greater": lambda a, b: one_if_less(b, a),
    "GreaterOrEqual": lambda a, b: 1 - one_if_less(a, b),
    "Less": one_if_less,
    "LessOrEqual": lambda a, b: 1 - one_if_less(b, a),
    "Not": lambda a: 1 - a,
    "Or": sizes.maximum,
}
REAL_OPERATORS: dict[str, Callable[..., Ratio]] = {
    "Add": Ratio.plus,
    "Ceil": lambda a: Ratio(a.ceil()),
    "Div": Ratio.divided_by,
    "Floor": lambda a: Ratio(a.floor()),
    "Mul": Ratio.times,
    "Neg": Ratio.negated,
    "Sub": Ratio.minus,
}


def is_real(element: Any) -> bool:
    return isinstance(element, Ratio | float)


def simplified_element(element: Any) -> Any:
    """Returns a plain number for a formula or a ratio that is the same at every allowed size."""
    if isinstance(element, Formula):
        return sizes.simplified(element)
    if isinstance(element, Ratio):
        numerator = sizes.simplified(element.numerator)
        denominator = sizes.simplified(element.denominator)
        if isinstance(numerator, int) and isinstance(denominator, int):
            return numerator / denominator
    return element


def simplified(array: np.ndarray, dtype: type = np.int64) -> np.ndarray:
    """Turns an array of objects into an ordinary one, if nothing in it depends on the size.

    That array is float32 if any element is real, and else has the given type.
    """
    elements = [simplified_element(element) for element in array.ravel()]
    if any(isinstance(element, Formula | Ratio) for element in elements):
        dtype = object
    elif any(is_real(element) for element in elements):
        dtype = np.float32
    return np.array(elements, dtype).reshape(array.shape)


def elementwise(
    function: Callable[..., Any], arrays: list[np.ndarray], dtype: type = np.int64
) -> np.ndarray:
    """Applies a function to the elements of arrays, with broadcasting, and simplifies."""
    operands = np.broadcast_arrays(*(array.astype(object) for array in arrays))
    rows = zip(*(operand.ravel() for operand in operands), strict=True)
    results = np.array([function(*row) for row in rows], object)
    return simplified(results.reshape(operands[0].shape), dtype)


def evaluate(reader: Reader, inputs: list[Any]) -> list[np.ndarray]:
    """Computes the current node on plain arrays."""
    node = reader.node
    if node.op_type.startswith(RANDOM_OPERATOR_PREFIXES):
        raise reader.refusal(", since its result is not the same each time")
    if node.op_type == "Constant" and "value" in reader.attributes:
        # Most folded nodes are such constants, and this is far faster than the evaluator.
        return [onnx.numpy_helper.to_array(reader.attributes["value"])]

    # The inputs are named by their position, since one tensor may be fed as two different arrays.
    copy = onnx.NodeProto()
    copy.CopyFrom(node)
    copy.domain = ""
    copy.input[:] = [str(index) if name else "" for index, name in enumerate(node.input)]
    feeds = {name: value for name, value in zip(copy.input, inputs, strict=True) if name}

    def ports(names: Iterable[str]) -> list[onnx.ValueInfoProto]:
        return [onnx.helper.make_empty_tensor_value_info(name) for name in names]

    try:
        graph = onnx.helper.make_graph([copy], "node", ports(feeds), ports(node.output))
        results = ReferenceEvaluator(graph, opsets={"": reader.opset}).run(None, feeds)
    except Exception as error:  # The evaluator's errors have no common base class.
        raise reader.refusal(f" on these constants: {error}") from error
    return [np.asarray(result) for result in results]


def move_formulas(reader: Reader, moved: list[np.ndarray], others: list[Any]) -> list[np.ndarray]:
    """Computes a node that only moves elements.

    ONNX's evaluator cannot hold formulas, so it moves their indices in a table in their place.
    """
    table = np.concatenate([array.astype(object).ravel() for array in moved])
    index_arrays = []
    start = 0
    for array in moved:
        index_arrays.append(start + np.arange(array.size).reshape(array.shape))
        start += array.size
    results = evaluate(reader, index_arrays + others)
    return [simplified(table[indices.ravel()].reshape(indices.shape)) for indices in results]


def compute_with_formulas(reader: Reader, inputs: list[Any]) -> np.ndarray | None:
    """Computes an arithmetic node. Returns None if no formula can express its result."""
    op_type = reader.node.op_type
    real = any(
        is_real(element) for x in inputs if x is not None for element in x.astype(object).flat
    )

    if op_type == "Cast" and reader.attributes["to"] != onnx.TensorProto.BOOL:
        if onnx.helper.tensor_dtype_to_np_dtype(reader.attributes["to"]).kind in "iu":
            return elementwise(lambda value: Ratio.of(value).towards_zero(), inputs)
        return elementwise(Ratio.of, inputs)

    if real:
        if op_type not in REAL_OPERATORS:
            return None

        def compute(*values: Any) -> Ratio:
            result = REAL_OPERATORS[op_type](*map(Ratio.of, values))
            return Ratio(result.numerator, result.denominator) if reader.has_doubles else result

        return elementwise(compute, inputs)

    if op_type == "Cast":
        return elementwise(lambda value: 1 - one_if_equal(value, 0), inputs, bool)
    if op_type == "ReduceProd" and inputs[0].ndim == 1:
        shape = [1] if reader.attributes.get("keepdims", 1) else []
        return simplified(np.array(sizes.product(inputs[0]), object).reshape(shape))
    if op_type in BOOLEAN_OPERATORS:
        return elementwise(BOOLEAN_OPERATORS[op_type], inputs, bool)
    if op_type in INTEGER_OPERATORS and not reader.attributes.get("fmod"):
        return elementwise(INTEGER_OPERATORS[op_type], inputs)
    return None


def fold(reader: Reader) -> list[np.ndarray]:
    """Returns the values of the current node, none of whose inputs is computed at run time."""
    reader.ignore_attributes(*reader.attributes)
    inputs: list[Any] = reader.inputs()
    has_formulas = [x is not None and depends_on_size(x) for x in inputs]
    if not any(has_formulas):
        return evaluate(reader, inputs)

    if reader.node.op_type in MOVING_OPERATORS:
        moved = len(inputs) if reader.node.op_type == "Concat" else 1
        if not any(has_formulas[moved:]):
            return move_formulas(reader, inputs[:moved], inputs[moved:])
    with np.errstate(all="ignore"):  # A divisor may be 0 at a size that is not allowed.
        result = compute_with_formulas(reader, inputs)
    if result is None:
        raise reader.refusal(" on sides that depend on the input's size", NeedsFixedSize)
    return [result]
