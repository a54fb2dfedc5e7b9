"""The sides of tensors, as formulas of the input's free sides `h` and `w`.

Each formula also carries its value at many sizes of the input. Those values decide whether two
formulas are equal or one is constant, which algebra on rounded quotients could not.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pelnet.importer.errors import NotConstant

Size = tuple[int, int]
"""Values for `h` and `w`."""
Relation = Callable[[Any, Any], Any]
"""A comparison such as operator.lt, which is applied to numbers and to arrays."""

PROBED_SIDES = [*range(1, 260), *range(288, 1025, 32), 1080, 1920, 2048, 4099, 16384]
# A graph that allows fewer of the probed sizes was written for one, and fits the others by chance.
FEWEST_SIZES = 100
# This exceeds every side. Larger numbers are clamped to it: exporters write 2^63 for "to the end".
BEYOND_ANY_SIDE = 2**29


class SizeGrid:
    """A grid of input sizes, [h][w], and which of them the nodes read so far allow.

    An array "over the grid" broadcasts to its shape, so it has one row if it does not depend on h.
    """

    def __init__(self, *more_sides: int) -> None:
        self.sides = np.unique([*PROBED_SIDES, *more_sides])
        self.allowed = np.ones((len(self.sides), len(self.sides)), bool)
        self.free_sides = (
            Formula(self, {Term("h"): 1}, 0, self.sides[:, None]),
            Formula(self, {Term("w"): 1}, 0, self.sides[None]),
        )

    def at_allowed_sizes(self, values: Any) -> np.ndarray:
        """Returns those entries of an array over the grid that belong to an allowed size."""
        values = np.atleast_2d(values)
        broadcast_axes = tuple(axis for axis in (0, 1) if values.shape[axis] == 1)
        return np.asarray(values[self.allowed.any(broadcast_axes, keepdims=True)])

    def always(self, condition: Any) -> bool:
        return bool(self.at_allowed_sizes(condition).all())

    def ever(self, condition: Any) -> bool:
        return bool(self.at_allowed_sizes(condition).any())

    def restrict_to(self, condition: Any) -> None:
        self.allowed &= condition

    def allows_only_one_size(self) -> bool:
        """This is also true if one of the two sides can no longer vary."""
        heights = self.allowed.any(1).sum()
        widths = self.allowed.any(0).sum()
        return bool(self.allowed.sum() < FEWEST_SIZES or min(heights, widths) < 2)

    def nearest(self, size: Size) -> Size:
        """Returns the allowed size that is nearest to this one."""
        height, width = size
        distance = (self.sides[:, None] - height) ** 2 + (self.sides[None] - width) ** 2
        best = np.where(self.allowed, distance, np.inf).argmin()
        row, column = np.unravel_index(best, distance.shape)
        return int(self.sides[row]), int(self.sides[column])


@dataclass(frozen=True)
class Term:
    """A part of a formula that is not a sum: `h`, `w`, a product, a quotient or a function."""

    text: str
    contains_minimum: bool = False


@dataclass(frozen=True, eq=False)
class Formula:
    """A side that depends on the input's size: a constant plus integer multiples of terms.

    It has the arithmetic of an int. `==` compares identity, so use `same` to compare values.
    """

    grid: SizeGrid
    terms: dict[Term, int]
    """Each term's coefficient, which is never 0."""
    constant: int
    values: np.ndarray
    """The formula's values over the grid."""

    def __str__(self) -> str:
        """Returns the formula as a weights file states it."""
        text = ""
        for term, coefficient in self.terms.items():
            text += "+" if coefficient > 0 else "-"
            text += term.text if abs(coefficient) == 1 else f"{abs(coefficient)}*{term.text}"
        if self.constant:
            text += f"{self.constant:+}"
        return text.removeprefix("+")

    __repr__ = __str__

    def __add__(self, other: Dim) -> Dim:
        terms = dict(self.terms)
        if isinstance(other, Formula):
            constant = self.constant + other.constant
            for term, coefficient in other.terms.items():
                terms[term] = terms.get(term, 0) + coefficient
        else:
            constant = self.constant + int(other)
        terms = {term: coefficient for term, coefficient in terms.items() if coefficient}
        if not terms:
            return constant
        return Formula(self.grid, terms, constant, self.values + values_of(other))

    __radd__ = __add__

    def __mul__(self, other: Dim) -> Dim:
        if isinstance(other, Formula):
            text = f"({_bracketed(self)}*{_bracketed(other)})"
            return one_term(text, self, other, self.values * other.values)
        if not other:
            return 0
        terms = {term: coefficient * int(other) for term, coefficient in self.terms.items()}
        return Formula(self.grid, terms, self.constant * int(other), self.values * other)

    __rmul__ = __mul__

    def __neg__(self) -> Dim:
        return self * -1

    def __sub__(self, other: Dim) -> Dim:
        return self + -other

    def __rsub__(self, other: int) -> Dim:
        return -self + other

    def __floordiv__(self, other: Dim) -> Dim:
        if isinstance(other, int) and other and not any(n % other for n in self.terms.values()):
            # Every term divides exactly, so the result needs no quotient of its own.
            terms = {term: coefficient // other for term, coefficient in self.terms.items()}
            return Formula(self.grid, terms, self.constant // other, self.values // other)
        return _quotient(self, other)

    def __rfloordiv__(self, other: int) -> Dim:
        return _quotient(other, self)

    def __mod__(self, other: Dim) -> Dim:
        return simplified(self - self // other * other)

    def __rmod__(self, other: int) -> Dim:
        return simplified(other - other // self * self)

    def __index__(self) -> int:
        """NumPy calls this to convert an array of objects to numbers."""
        return as_number(self)

    def at(self, size: Size) -> int:
        """Returns the value at a size, which must be on the grid."""
        row, column = np.searchsorted(self.grid.sides, size)
        return int(np.broadcast_to(self.values, self.grid.allowed.shape)[row, column])


Dim = Formula | int
"""A side."""


def values_of(side: Dim) -> Any:
    return side.values if isinstance(side, Formula) else side


def contains_minimum(side: Dim) -> bool:
    """Says whether a minimum or a maximum occurs anywhere in a side's formula."""
    return isinstance(side, Formula) and any(term.contains_minimum for term in side.terms)


def _grid_of(a: Dim, b: Dim) -> SizeGrid:
    """At least one of the two must be a formula."""
    return next(side.grid for side in (a, b) if isinstance(side, Formula))


def _bracketed(side: Dim) -> str:
    """Returns a side's text as an operand of `*` or `/`."""
    if isinstance(side, Formula):
        needs_brackets = side.constant != 0 or list(side.terms.values()) != [1]
    else:
        needs_brackets = side < 0
    return f"({side})" if needs_brackets else str(side)


def one_term(text: str, a: Dim, b: Dim, values: np.ndarray, is_minimum: bool = False) -> Dim:
    """Returns the result of an operation on `a` and `b`, as a formula of a single new term."""
    term = Term(text, is_minimum or contains_minimum(a) or contains_minimum(b))
    return simplified(Formula(_grid_of(a, b), {term: 1}, 0, values))


def _quotient(a: Dim, b: Dim) -> Dim:
    """Rounds down. At sizes where the divisor is 0, the value is 0."""
    divisor = np.atleast_2d(values_of(b))
    safe_divisor = np.where(divisor == 0, 1, divisor)
    values = np.where(divisor == 0, 0, values_of(a) // safe_divisor)
    return one_term(f"({_bracketed(a)}/{_bracketed(b)})", a, b, values)


def simplified(side: Dim) -> Dim:
    """Returns a number, `h` or `w` if the side equals that at every allowed size."""
    if not isinstance(side, Formula):
        return int(side)
    values = side.grid.at_allowed_sizes(side.values)
    if (values == values[0]).all():
        return int(values[0])
    for free_side in side.grid.free_sides:
        if side.grid.always(free_side.values == side.values):
            return free_side
    return side


def as_number(side: Dim) -> int:
    """Returns the value of a side, which must be the same at every allowed size."""
    if not isinstance(side, Formula):
        return operator.index(side)
    value = simplified(side)
    if isinstance(value, Formula):
        raise NotConstant(f"it needs the number {side}, which depends on the input's size")
    return value


def always(relation: Relation, a: Dim, b: Dim) -> bool:
    """Says whether a relation holds at every allowed size."""
    holds = relation(values_of(a), values_of(b))
    if isinstance(a, Formula) or isinstance(b, Formula):
        return _grid_of(a, b).always(holds)
    return bool(holds)


def same(a: Dim, b: Dim) -> bool:
    return a is b or always(operator.eq, a, b)


def minimum(a: Dim, b: Dim) -> Dim:
    if always(operator.le, a, b):
        return a
    if always(operator.ge, a, b):
        return b
    values = np.minimum(values_of(a), values_of(b))
    return one_term(f"min({a},{b})", a, b, values, is_minimum=True)


def maximum(a: Dim, b: Dim) -> Dim:
    return -minimum(-a, -b)


def one_if_less(a: Dim, b: Dim) -> Dim:
    """Returns a formula that is 1 where a < b, and else 0."""
    return minimum(maximum(b - a, 0), 1)


def upper_bound(side: Dim) -> int:
    """Returns a side's largest value at any allowed size."""
    if isinstance(side, Formula):
        return int(side.grid.at_allowed_sizes(side.values).max())
    return side


def product(sides: Iterable[Dim]) -> Dim:
    """Multiplies the numbers last. They then join one coefficient, and the text stays short."""
    result: Dim = 1
    for side in sorted(sides, key=lambda side: isinstance(side, int)):
        result = result * side
    return result


def evaluated(sides: Iterable[Dim], size: Size) -> list[int]:
    return [side.at(size) if isinstance(side, Formula) else int(side) for side in sides]


def as_key(sides: Iterable[Dim]) -> list[Dim] | str:
    """Returns sides as a layer holds them: as numbers, or as one text if any is a formula."""
    simple = [simplified(side) for side in sides]
    if any(isinstance(side, Formula) for side in simple):
        return ",".join(map(str, simple))
    return simple
