"""Joins channels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pelnet.operators.base import Layer, Moving

if TYPE_CHECKING:
    from pelnet.onnx_writer import Writer


class Concat(Moving):
    name = "concat"

    def channels(self, widths: list[int], options: dict[str, Any]) -> int:
        return sum(widths)

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        return writer.node("Concat", *inputs, axis=1)
