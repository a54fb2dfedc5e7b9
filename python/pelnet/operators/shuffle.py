"""Trades channels for resolution, and back."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pelnet.operators.base import Layer, Moving

if TYPE_CHECKING:
    from pelnet.importer.reader import Reader
    from pelnet.onnx_writer import Writer


class Shuffle(Moving):
    transposes: dict[tuple[int, ...], str]  # the order that each six-axis Transpose stands for

    def read(self, reader: Reader) -> str | None:
        if reader.node.op_type != "Transpose":
            order = reader.options.get("mode", b"DCR").decode().lower()
            return reader.add(self.name, factor=reader.options["blocksize"], order=order)
        order = self.transposes.get(tuple(reader.options.get("perm", [])))
        if order is None:
            return None
        return reader.add(self.name, factor=reader.shapes[reader.sources[0]][3], order=order)


class PixelShuffle(Shuffle):
    name, onnx_types = "pixel_shuffle", ("DepthToSpace", "Transpose")
    transposes = {(0, 1, 4, 2, 5, 3): "crd", (0, 3, 4, 1, 5, 2): "dcr"}

    def channels(self, widths: list[int], options: dict[str, Any]) -> int:
        return int(widths[0] // options["factor"] ** 2)

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        mode = layer.get("order", "crd").upper()
        return writer.node("DepthToSpace", inputs[0], blocksize=layer["factor"], mode=mode)


class PixelUnshuffle(Shuffle):
    name, onnx_types = "pixel_unshuffle", ("SpaceToDepth", "Transpose")
    transposes = {(0, 1, 3, 5, 2, 4): "crd", (0, 3, 5, 1, 2, 4): "dcr"}

    def channels(self, widths: list[int], options: dict[str, Any]) -> int:
        return int(widths[0] * options["factor"] ** 2)

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        y = writer.node("SpaceToDepth", inputs[0], blocksize=layer["factor"])
        if layer.get("order") == "dcr":
            return y
        by_channel = np.arange(layer["channels"]).reshape(layer["factor"] ** 2, -1).T.ravel()
        return writer.node("Gather", y, by_channel, axis=1)
