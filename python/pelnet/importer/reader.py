"""Reads an ONNX model as a Graph.

Nodes that become layers are read by their operators. Those here fold into a neighbour instead.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
from onnx import numpy_helper

from pelnet import operators
from pelnet.graph import Graph
from pelnet.importer.fuse_gdn import fuse_gdn
from pelnet.operators.base import Layer
from pelnet.operators.conv import Conv

TO_PLANAR, FROM_PLANAR = [0, 3, 1, 2], [0, 2, 3, 1]


class Unsupported(Exception):
    pass


class Reader:
    """`fuse_input`: whether a convolution may take the network's input as its residual."""

    def __init__(self, model: onnx.ModelProto, channels_last: bool, fuse_input: bool) -> None:
        graph, self.fuse_input = model.graph, fuse_input
        self.constants = {t.name: numpy_helper.to_array(t) for t in graph.initializer}
        self.shapes = {
            v.name: [d.dim_value for d in v.type.tensor_type.shape.dim]
            for v in (*graph.input, *graph.value_info, *graph.output)
        }
        self.readers = [name for node in graph.node for name in node.input] + [graph.output[0].name]
        self.graph = Graph(self.shapes[graph.input[0].name][3 if channels_last else 1])
        self.names = {graph.input[0].name: "input"}
        self.last = {graph.input[0].name: channels_last}  # tensors whose channels come last
        self.padding: dict[str, tuple[list[int], str]] = {}  # waiting for a window to take it
        for node in fuse_gdn(graph, self.constants):
            self.read(node)
        if graph.output[0].name in self.padding:
            raise Unsupported("operator Pad at the output is not supported")
        if (
            self.names[graph.output[0].name] != self.graph.layers[-1]["name"]
            or len(self.graph.layers) == 1
        ):
            self.graph.add("identity", [self.names[graph.output[0].name]])
        self.output_last = self.last[graph.output[0].name]

    def read(self, node: onnx.NodeProto) -> None:
        self.node = node
        self.options = {a.name: onnx.helper.get_attribute_value(a) for a in node.attribute}
        self.sources = [name for name in node.input if name in self.names]
        ways: list[Callable[[Reader], str | None]] = [
            operator.read for operator in operators.TABLE if node.op_type in operator.onnx_types
        ]
        if fold := getattr(Reader, f"read_{node.op_type.lower()}", None):
            ways.insert(0, fold)
        if not ways or not self.sources:
            raise self.refuse("")
        if node.op_type not in ("Conv", "AveragePool") and self.padding.keys() & set(self.sources):
            raise self.refuse("after Pad ")
        self.last[node.output[0]] = self.channels_last
        name = next(filter(None, (way(self) for way in ways)), None)
        if name is None:
            raise self.refuse(f"with {self.describe_options()} ")
        self.names[node.output[0]] = name

    @property
    def channels_last(self) -> bool:
        """In the node's first computed input."""
        return self.last[self.sources[0]]

    def describe_options(self) -> str:
        texts = {k: v.decode() if isinstance(v, bytes) else v for k, v in self.options.items()}
        return ", ".join(f"{key} {value!r}" for key, value in texts.items()) or "no attributes"

    def refuse(self, how: str) -> Unsupported:
        name = self.node.name or self.node.output[0]
        return Unsupported(f"operator {self.node.op_type} {how}is not supported (node '{name}')")

    def constant(self, index: int, otherwise: Any = None) -> Any:
        name = self.node.input[index] if index < len(self.node.input) else ""
        if name and name not in self.constants:
            raise self.refuse(f"with a computed input {index} ")
        return self.constants[name] if name else otherwise

    def add(self, op: str, channels: int | None = None, **more: Any) -> str:
        return self.graph.add(op, [self.names[source] for source in self.sources], channels, **more)

    def open_layer(self, source: str) -> Layer | None:
        """The layer behind a tensor, if nothing else reads it and more can be fused into it."""
        layer = self.graph.layer(self.names[source])
        alone = all(
            self.readers.count(t) == 1 for t, name in self.names.items() if name == layer["name"]
        )
        takes = layer["op"] != "input" and operators.named(layer["op"]).takes_activation
        return layer if alone and takes and "activation" not in layer else None

    def window(self, kernel: list[int], transposed: bool = False) -> dict[str, Any]:
        if len(kernel) != 2:
            raise self.refuse("in other than two dimensions ")
        stride, dilation = (
            self.options.get("strides", [1, 1]),
            self.options.get("dilations", [1, 1]),
        )
        pads, auto = self.options.get("pads", [0] * 4), self.options.get("auto_pad", b"NOTSET")
        extra = self.options.get("output_padding", [0, 0])
        if auto.startswith(b"SAME") or "output_shape" in self.options:
            # As for sizes that the stride divides. Keras puts the odd sample after.
            totals = [
                (k - 1) * d + 1 - s + e
                for k, d, s, e in zip(kernel, dilation, stride, extra, strict=True)
            ]
            before = [max((t + (auto != b"SAME_UPPER")) // 2, 0) for t in totals]
            pads = before + [
                (t if transposed else max(t, 0)) - b for t, b in zip(totals, before, strict=True)
            ]
        pads = [p - e for p, e in zip(pads, [0, 0, *extra], strict=True)]
        more, mode = self.padding.get(self.sources[0], ([0] * 4, "zero"))
        if (mode == "edge" and any(pads)) or (transposed and dilation != [1, 1]):
            raise self.refuse("with this padding or dilation ")
        pads = [p + m for p, m in zip(pads, more, strict=True)]
        return {
            "kernel": kernel,
            "stride": stride,
            "dilation": dilation,
            "pads": pads,
            "pad_mode": mode,
        }

    def weighted(self, op: str, weight: np.ndarray, bias: np.ndarray | None, **more: Any) -> str:
        name = self.add(op, len(weight), **more)
        self.graph.set(name, "weight", weight)
        self.graph.set(name, "bias", np.zeros(len(weight)) if bias is None else bias)
        return name

    def read_pad(self) -> str:
        pads = [int(p) for p in self.options.get("pads") or self.constant(1)]
        mode = self.options.get("mode", b"constant").decode()
        y, x = (1, 2) if self.channels_last else (2, 3)
        window = [pads[y], pads[x], pads[4 + y], pads[4 + x]] if len(pads) == 8 else [-1]
        if (
            mode not in ("constant", "edge")
            or np.any(self.constant(2, 0))
            or min(window) < 0
            or sum(window) != sum(pads)
        ):
            raise self.refuse(f"in mode '{mode}' with these pads ")
        self.padding[self.node.output[0]] = window, "edge" if mode == "edge" else "zero"
        return self.names[self.sources[0]]

    def activate(self, kind: str, slope: np.ndarray | None = None) -> str:
        layer = self.open_layer(self.sources[0]) or self.graph.layer(self.add("identity"))
        layer["activation"] = kind
        if slope is not None:
            self.graph.set(layer["name"], "slope", slope)
        return str(layer["name"])

    def read_relu(self) -> str:
        return self.activate("relu")

    def read_leakyrelu(self) -> str:
        return self.activate("leaky_relu", np.array([self.options.get("alpha", 0.01)]))

    def read_prelu(self) -> str:
        return self.activate("prelu", self.by_channel(self.constant(1)))

    def by_channel(self, values: np.ndarray) -> np.ndarray:
        channels = self.graph.layer(self.names[self.sources[0]])["channels"]
        axis = -1 if self.channels_last else -3
        if values.size != 1 and (
            values.size != channels or values.ndim < -axis or values.shape[axis] != channels
        ):
            raise self.refuse("with a constant that varies over the picture ")
        return np.broadcast_to(values.ravel(), channels).copy()

    def affine(self, factor: Any, offset: Any) -> str:
        factor, offset = (self.by_channel(np.asarray(v, np.float32)) for v in (factor, offset))
        layer = self.open_layer(self.sources[0])
        if (
            not layer
            or not isinstance(operators.named(layer["op"]), Conv)
            or len(layer["inputs"]) > 1
        ):
            return self.weighted(
                "conv",
                factor.reshape(-1, 1, 1, 1),
                offset,
                groups=len(factor),
                kernel=[1, 1],
                pads=[0] * 4,
            )
        name = layer["name"]
        self.graph.set(name, "weight", self.graph.get(name, "weight") * factor.reshape(-1, 1, 1, 1))
        self.graph.set(name, "bias", self.graph.get(name, "bias") * factor + offset)
        return str(name)

    def read_batchnormalization(self) -> str:
        scale, offset, mean, variance = (self.constant(i).reshape(-1, 1, 1) for i in range(1, 5))
        factor = scale / np.sqrt(variance + self.options.get("epsilon", 1e-5))
        return self.affine(factor, offset - mean * factor)

    def read_mul(self) -> str:
        return self.affine(self.constant(int(self.node.input[0] in self.names)), 0)

    def read_div(self) -> str:
        return self.affine(1 / self.constant(1), 0)

    def read_sub(self) -> str:
        first, second = self.node.input
        if len(self.sources) == 1:
            return (
                self.affine(1, -self.constant(1))
                if first in self.names
                else self.affine(-1, self.constant(0))
            )
        self.sources, negated = [second], f"{self.node.output[0]} negated"
        self.names[negated], self.sources = self.affine(-1, 0), [first, negated]
        self.readers.append(negated)
        self.shapes[negated] = self.shapes[second]
        self.require_alike_tensors()
        return self.fuse_residual() or self.add("add")

    def read_add(self) -> str | None:
        """Of a tensor and a constant."""
        if (len(self.sources), len(self.node.input)) != (1, 2):
            return None
        return self.affine(1, self.constant(int(self.node.input[0] in self.names)))

    read_sum = read_add

    def require_alike_tensors(self) -> None:
        if len(self.sources) < len(self.node.input):
            raise self.refuse("of constants and several tensors ")
        if any(self.shapes[source] != self.shapes[self.sources[0]] for source in self.sources):
            raise self.refuse("with broadcasting ")

    def fuse_residual(self) -> str | None:
        """Makes one of two summands the other's residual, if that one is an open convolution."""
        for own, skip in (self.sources, self.sources[::-1]) if len(self.sources) == 2 else ():
            layer = self.open_layer(own)
            if (
                layer
                and layer["op"] == "conv"
                and len(layer["inputs"]) == 1
                and (self.fuse_input or self.names[skip] != "input")
            ):
                layer["inputs"].append(self.names[skip])
                self.graph.layers.remove(layer)  # it now needs the other branch too
                self.graph.layers.append(layer)
                return str(layer["name"])
        return None

    def resizing(self) -> tuple[str, str, int]:
        """A Resize's mode, its grid, and its factor, which must be whole and the same both ways."""
        before, after = (np.array(self.shapes[t]) for t in (self.sources[0], self.node.output[0]))
        factor, mode = int(after[2] // before[2]), self.options.get("mode", b"nearest").decode()
        grid = self.options.get("coordinate_transformation_mode", b"half_pixel").decode()
        scales = [1, factor, factor, 1] if self.channels_last else [1, 1, factor, factor]
        if factor < 2 or (before * scales != after).any():
            raise self.refuse(f"in mode '{mode}', '{grid}', from {before} to {after} ")
        return mode, grid, factor

    def read_identity(self) -> str:
        return self.names[self.sources[0]]

    def read_reshape(self) -> str:
        """Only around a shuffle's Transpose, or to move a lone channel to the other end."""
        before, after = self.shapes[self.sources[0]], self.shapes[self.node.output[0]]
        last = self.channels_last
        if len(before) == len(after) == 4 and before != after:
            if before[3 if last else 1] != 1 or after != [
                before[i] for i in (TO_PLANAR if last else FROM_PLANAR)
            ]:
                raise self.refuse(f"from {before} to {after} ")
            self.last[self.node.output[0]] = not last
        elif before != after and (
            max(len(before), len(after)) < 5 or min(len(before), len(after)) < 4
        ):
            raise self.refuse(f"from {before} to {after} ")
        return self.read_identity()

    read_unsqueeze = read_squeeze = read_reshape

    def read_transpose(self) -> str | None:
        """Between channels first and last."""
        if self.options.get("perm") != (TO_PLANAR if self.channels_last else FROM_PLANAR):
            return None
        self.last[self.node.output[0]] = not self.channels_last
        return self.read_identity()
