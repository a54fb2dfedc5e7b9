"""Trades channels for resolution, and back."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pelnet.operators.base import Layer, Moving

if TYPE_CHECKING:
    from pelnet.onnx_writer import Writer


class PixelShuffle(Moving):
    name = "pixel_shuffle"

    def channels(self, widths: list[int], options: dict[str, Any]) -> int:
        return int(widths[0] // options["factor"] ** 2)

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        mode = layer.get("order", "crd").upper()
        return writer.node("DepthToSpace", inputs[0], blocksize=layer["factor"], mode=mode)


class PixelUnshuffle(Moving):
    name = "pixel_unshuffle"

    def channels(self, widths: list[int], options: dict[str, Any]) -> int:
        return int(widths[0] * options["factor"] ** 2)

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        y = writer.node("SpaceToDepth", inputs[0], blocksize=layer["factor"])
        if layer.get("order") == "dcr":
            return y
        by_channel = np.arange(layer["channels"]).reshape(layer["factor"] ** 2, -1).T.ravel()
        return writer.node("Gather", y, by_channel, axis=1)
