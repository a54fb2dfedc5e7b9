"""Transposed convolution. Its pads crop; a negative one extends."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pelnet.operators.base import Layer
from pelnet.operators.conv import Conv

if TYPE_CHECKING:
    from pelnet.onnx_writer import Writer


def swap_axes(weight: np.ndarray, groups: int) -> np.ndarray:
    """Between ONNX's [input][output] and pelnet's [output][input], either way."""
    return np.concatenate([part.swapaxes(0, 1) for part in np.split(weight, groups)])


class ConvTranspose(Conv):
    name = "conv_transpose"

    def write(self, writer: Writer, layer: Layer, inputs: list[str]) -> str:
        x, pads = inputs[0], np.array(layer["pads"])
        stride, groups = layer.get("stride", [1, 1]), layer.get("groups", 1)
        if layer.get("pad_mode") == "edge":  # extend the input, and crop what that adds
            more = np.tile((np.array(layer["kernel"]) - 1) // stride, 2)
            x, pads = writer.pad(x, more.tolist(), "edge"), pads + more * np.tile(stride, 2)
        return writer.node(
            "ConvTranspose",
            x,
            swap_axes(writer.graph.get(layer["name"], "weight"), groups),
            writer.graph.get(layer["name"], "bias"),
            pads=np.maximum(pads, 0).tolist(),
            output_padding=np.maximum(-pads[2:], 0).tolist(),
            strides=stride,
            group=groups,
        )
