"""Multiplies sides by real numbers in single precision, as ONNX Runtime and PyTorch do.

The float nearest to 1.3 is a little less than that. So 90 times it is rounded down to 116, whereas
the product of 10 and it is rounded up to 13 first. No fraction gives both.
"""

import operator
from fractions import Fraction
from typing import Any

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.errors import NotConstant
from pelnet.importer.sizes import Dim, Formula

DENOMINATOR_LIMITS = (2**12, 2**20, 2**26)  # A float's fraction is sought under each in turn.
LONGEST_COMPARED_SIDE = 2**16  # A fraction stands in for a float if they agree up to this side.
FACTOR_BITS = 24  # The function `scale` of a weights file takes a factor with so many of fraction.
LARGEST_NUMBER = 10**9 - 1  # A formula's numbers have at most nine digits.


def as_fraction(value: float) -> Fraction:
    """Returns a simple fraction whose nearest float is this one."""
    for limit in DENOMINATOR_LIMITS:
        fraction = Fraction(float(value)).limit_denominator(limit)
        if np.float32(fraction) == np.float32(value):
            break
    return fraction


def _floor_of_product(sides: Any, factor: float) -> np.ndarray:
    return np.asarray(np.floor(np.float32(np.asarray(sides, np.float64) * factor)), np.int64)


def floor_of_product(side: Dim, factor: float) -> Dim:
    """Returns side * factor, rounded to a float and then down. `factor` is positive."""
    factor = float(np.float32(factor))
    if not isinstance(side, Formula):
        return int(_floor_of_product(side, factor))

    fraction = Fraction(factor).limit_denominator(DENOMINATOR_LIMITS[0])
    sign = -1 if sizes.always(operator.le, side, 0) else 1
    compared = sign * np.arange(LONGEST_COMPARED_SIDE)
    exact = compared * fraction.numerator // fraction.denominator
    if np.array_equal(exact, _floor_of_product(compared, factor)):
        return side * fraction.numerator // fraction.denominator

    # A small factor is scaled up by a power of two, which changes no rounding.
    power_of_two = max(factor.as_integer_ratio()[1] >> FACTOR_BITS, 1)
    fixed_point = int(factor * power_of_two * 2**FACTOR_BITS)
    if fixed_point > LARGEST_NUMBER:
        raise NotConstant(f"it multiplies a size by {factor:g}")
    values = _floor_of_product(side.values, factor * power_of_two)
    return sizes.one_term(f"scale({side},{fixed_point})", side, fixed_point, values) // power_of_two
