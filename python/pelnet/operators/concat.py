"""Joins channels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pelnet.operators.base import Layer, Moving

if TYPE_CHECKING:
    from pelnet.importer.reader import Reader
    from pelnet.onnx_writer import Writer


class Concat(Moving):
    name, onnx_types = "concat", ("Concat",)

    def channels(self, widths: list[int], options: dict[str, Any]) -> int:
        return sum(widths)

    def read(self, reader: Reader) -> str:
        of_channels = reader.options["axis"] % 4 == (3 if reader.channels_last else 1)
        if not of_channels or len(reader.sources) < len(reader.node.input):
            raise reader.refuse("of constants, or along another axis than channels, ")
        return reader.add(self.name)

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        return writer.node("Concat", *inputs, axis=1)
