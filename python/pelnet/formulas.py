"""Evaluates the formulas of sizes in a weights file ("Sizes" in weights_format.md)."""

import ast
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from pelnet.layers import Layer

OPERATIONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
}

Names = Mapping[str, Any]
"""The variables "h" and "w", and the functions of FUNCTIONS."""

SCALE_UNIT = 2**24


def _scale(side: int, factor: int) -> int:
    return int(np.floor(np.float32(side * factor / SCALE_UNIT)))


FUNCTIONS: Names = {"min": min, "max": max, "scale": _scale}


@cache
def _parsed(text: str) -> list[ast.expr]:
    """The formulas are valid Python, in which only the meaning of / differs."""
    formulas = ast.parse(f"[{text}]", mode="eval").body
    assert isinstance(formulas, ast.List)
    return formulas.elts


def _value(node: ast.expr, names: Names) -> Any:
    if isinstance(node, ast.Constant):
        return node.value
    if isinstance(node, ast.Name):
        return names[node.id]
    if isinstance(node, ast.UnaryOp):
        return 0 - _value(node.operand, names)
    if isinstance(node, ast.BinOp):
        return OPERATIONS[type(node.op)](_value(node.left, names), _value(node.right, names))
    if isinstance(node, ast.Call):
        return _value(node.func, names)(*(_value(argument, names) for argument in node.args))
    raise ValueError(f"'{ast.unparse(node)}' is no formula of a size")


def evaluate(key: str | Sequence[int], names: Names) -> list[Any]:
    """Returns the values of a layer's key, which holds numbers or a string of formulas."""
    if not isinstance(key, str):
        return list(key)
    return [_value(formula, names) for formula in _parsed(key)]


def stated_sides(layer: Layer) -> list[int | str]:
    """Returns an input's `shape`, with the text of each formula that is not a plain number."""
    shape = layer["shape"]
    if not isinstance(shape, str):
        return list(shape)
    texts = [ast.unparse(formula) for formula in _parsed(shape)]
    return [int(text) if text.isdigit() else text for text in texts]


def sources_of_variables(inputs: list[Layer]) -> dict[str, tuple[str, int]]:
    """Returns the input layer, and its axis, from which each variable takes its value."""
    first = inputs[0]
    if "whole" not in first and "shape" not in first:
        return {"h": (first["name"], 2), "w": (first["name"], 3)}
    sources: dict[str, tuple[str, int]] = {}
    for layer in inputs:
        for axis, side in enumerate(stated_sides(layer) if "shape" in layer else []):
            if side in ("h", "w"):
                sources.setdefault(str(side), (layer["name"], axis))
    return sources
