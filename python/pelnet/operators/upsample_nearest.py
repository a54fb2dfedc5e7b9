"""Repeats each sample."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pelnet.operators.base import Layer, Moving

if TYPE_CHECKING:
    from pelnet.onnx_writer import Writer


class UpsampleNearest(Moving):
    name = "upsample_nearest"

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        scales = np.array([1, 1, layer["factor"], layer["factor"]], np.float32)
        grid = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
        return writer.node("Resize", inputs[0], "", scales, mode="nearest", **grid)
