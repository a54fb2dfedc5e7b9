"""Sides of tensors, as formulas in the input's free sides `h` and `w`.

Each formula also carries its value at many sizes. That decides what is equal or constant, where
algebra on rounded quotients would not.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pelnet.importer.errors import NeedsFixedSize

TRIED_SIDES = [*range(1, 260), *range(288, 1025, 32), 1080, 1920, 2048, 4099, 16384]
FEWEST_SIZES = 100  # with fewer left, the graph holds only by accident for all but one
FAR = 2**29  # beyond every size; exporters write 2^63 for "to the end"


class Sizes:
    """The sizes of the input that are tried, and which of them the graph has allowed so far."""

    def __init__(self, *more: int) -> None:
        self.sides = np.unique([*TRIED_SIDES, *more])
        self.valid = np.ones((len(self.sides),) * 2, bool)
        self.free = (
            Side(self, {"h": 1}, 0, self.sides[:, None]),
            Side(self, {"w": 1}, 0, self.sides[None]),
        )

    def allowed(self, values: Any) -> np.ndarray:
        """Of those values, the ones at sizes that are still allowed."""
        values = np.atleast_2d(values)
        unused = tuple(axis for axis in (0, 1) if values.shape[axis] == 1)
        return np.asarray(values[self.valid.any(unused, keepdims=True)])

    def always(self, holds: Any) -> bool:
        return bool(self.allowed(holds).all())

    def narrow(self, holds: Any) -> bool:
        """Leaves only the sizes at which it holds, unless there is none."""
        possible = bool(self.allowed(holds).any())
        if possible:
            self.valid &= holds
        return possible

    def pinned(self) -> bool:
        return bool(
            self.valid.sum() < FEWEST_SIZES
            or min(self.valid.any(0).sum(), self.valid.any(1).sum()) < 2
        )

    def nearest(self, height: int, width: int) -> tuple[int, int]:
        """The allowed size that is nearest to this one."""
        distance = (self.sides[:, None] - height) ** 2 + (self.sides[None] - width) ** 2
        at = np.unravel_index(np.where(self.valid, distance, np.inf).argmin(), distance.shape)
        return int(self.sides[at[0]]), int(self.sides[at[1]])


@dataclass(frozen=True, eq=False)
class Side:
    """A constant plus whole multiples of terms, which are text."""

    sizes: Sizes
    terms: dict[str, int]
    constant: int
    values: np.ndarray

    def __str__(self) -> str:
        parts = [
            f"{n:+}*{term}".replace("+1*", "+", 1) if n == 1 else f"{n:+}*{term}"
            for term, n in self.terms.items()
        ]
        parts = [part.replace("-1*", "-", 1) if part.startswith("-1*") else part for part in parts]
        return "".join([*parts, f"{self.constant:+}" * (self.constant != 0)]).removeprefix("+")

    __repr__ = __str__

    def __add__(self, other: Dim) -> Dim:
        terms, constant = (other.terms, other.constant) if isinstance(other, Side) else ({}, other)
        joined = {t: self.terms.get(t, 0) + terms.get(t, 0) for t in self.terms | terms}
        kept, total = {term: n for term, n in joined.items() if n}, self.constant + int(constant)
        return Side(self.sizes, kept, total, self.values + values_of(other)) if kept else total

    __radd__ = __add__

    def __mul__(self, other: Dim) -> Dim:
        if isinstance(other, Side):
            return self.term(f"({grouped(self)}*{grouped(other)})", self.values * other.values)
        terms = {term: n * int(other) for term, n in self.terms.items()}
        return (
            Side(self.sizes, terms, self.constant * int(other), self.values * other) if other else 0
        )

    __rmul__ = __mul__

    def __neg__(self) -> Dim:
        return self * -1

    def __sub__(self, other: Dim) -> Dim:
        return self + -other

    def __rsub__(self, other: int) -> Dim:
        return -self + other

    def __floordiv__(self, other: Dim) -> Dim:
        if isinstance(other, int) and other and not any(n % other for n in self.terms.values()):
            terms = {term: n // other for term, n in self.terms.items()}
            return Side(self.sizes, terms, self.constant // other, self.values // other)
        return quotient(self, self, other)

    def __rfloordiv__(self, other: int) -> Dim:
        return quotient(self, other, self)

    def __mod__(self, other: Dim) -> Dim:
        return simplest(self - self // other * other)

    def __rmod__(self, other: int) -> Dim:
        return simplest(other - other // self * self)

    def __index__(self) -> int:
        if isinstance(value := simplest(self), int):
            return value
        raise NeedsFixedSize(f"it needs the number {self}, which depends on the input's size")

    def term(self, text: str, values: np.ndarray) -> Dim:
        return simplest(Side(self.sizes, {text: 1}, 0, values))

    def at(self, size: tuple[int, int]) -> int:
        y, x = np.searchsorted(self.sizes.sides, size)
        return int(np.broadcast_to(self.values, self.sizes.valid.shape)[y, x])


Dim = Side | int


def values_of(side: Dim) -> Any:
    return side.values if isinstance(side, Side) else side


def grouped(side: Dim) -> str:
    bare = (
        side >= 0
        if isinstance(side, int)
        else (list(side.terms.values()), side.constant) == ([1], 0)
    )
    return str(side) if bare else f"({side})"


def quotient(owner: Side, a: Dim, b: Dim) -> Dim:
    divisor = np.atleast_2d(values_of(b))
    values = np.where(divisor == 0, 0, values_of(a) // np.where(divisor == 0, 1, divisor))
    return owner.term(f"({grouped(a)}/{grouped(b)})", values)


def simplest(side: Dim) -> Dim:
    """A number or a free side, if at every allowed size it is just that."""
    if isinstance(side, Side):
        seen = side.sizes.allowed(side.values)
        if (seen == seen[0]).all():
            return int(seen[0])
        return next(
            (own for own in side.sizes.free if side.sizes.always(own.values == side.values)), side
        )
    return int(side)


def always(relation: Callable[[Any, Any], Any], a: Dim, b: Dim) -> bool:
    holds, owners = relation(values_of(a), values_of(b)), [s for s in (a, b) if isinstance(s, Side)]
    return owners[0].sizes.always(holds) if owners else bool(holds)


def same(a: Dim, b: Dim) -> bool:
    return a is b or always(operator.eq, a, b)


def least(a: Dim, b: Dim) -> Dim:
    if always(operator.le, a, b) or always(operator.ge, a, b):
        return a if always(operator.le, a, b) else b
    owner = a if isinstance(a, Side) else b
    assert isinstance(owner, Side)
    return owner.term(f"min({a},{b})", np.minimum(values_of(a), values_of(b)))


def most(a: Dim, b: Dim) -> Dim:
    return -least(-a, -b)


def largest(side: Dim) -> int:
    return int(side.sizes.allowed(side.values).max()) if isinstance(side, Side) else side


def product(sides: Any) -> Dim:
    """Numbers first, which keeps the formula short."""
    result: Dim = 1
    for side in sorted(sides, key=lambda side: isinstance(side, int)):
        result = result * side
    return result


def evaluated(sides: Any, size: tuple[int, int]) -> list[int]:
    return [side.at(size) if isinstance(side, Side) else int(side) for side in sides]


def key(sides: Any) -> list[int] | str:
    """As a layer holds them."""
    sides = [simplest(side) for side in sides]
    return sides if all(isinstance(side, int) for side in sides) else ",".join(map(str, sides))
