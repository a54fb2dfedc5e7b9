"""Reads an ONNX model as a Network."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
import torch
from network import GDN_FLOORS, MOVING, NORMALISING, WEIGHTED, Layer, Network
from onnx import numpy_helper
from onnx_gdn import fuse_gdn

SIDE = 64  # stands in for free dimensions
TO_PLANAR, FROM_PLANAR = [0, 3, 1, 2], [0, 2, 3, 1]
SHUFFLES = {
    (0, 1, 4, 2, 5, 3): ("pixel_shuffle", "crd"),
    (0, 3, 4, 1, 5, 2): ("pixel_shuffle", "dcr"),
    (0, 1, 3, 5, 2, 4): ("pixel_unshuffle", "crd"),
    (0, 3, 5, 1, 2, 4): ("pixel_unshuffle", "dcr"),
}


class Unsupported(Exception):
    pass


def simplified(path: Path) -> tuple[onnx.ModelProto, bool]:
    """With a fixed input shape and constants folded; and whether its channels come last."""
    model = onnx.load(path)
    constants = {tensor.name for tensor in model.graph.initializer}
    for entry in [entry for entry in model.graph.input if entry.name in constants]:
        model.graph.input.remove(entry)
    if len(model.graph.input) != 1 or len(model.graph.output) != 1:
        raise Unsupported("the model must have one input and one output")
    dims = model.graph.input[0].type.tensor_type.shape.dim
    if len(dims) != 4:
        raise Unsupported("the input must have four dimensions")
    last = 0 < dims[3].dim_value <= 4 and not 0 < dims[1].dim_value <= 4
    if not dims[3 if last else 1].dim_value:
        raise Unsupported("the input's number of channels must be fixed")
    for axis, dim in enumerate(dims):
        dim.dim_value = dim.dim_value or SIDE if axis else 1
    model.graph.output[0].type.tensor_type.ClearField("shape")
    del model.graph.value_info[:]
    with tempfile.TemporaryDirectory() as folder:
        options = onnxruntime.SessionOptions()
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
        options.optimized_model_filepath = str(Path(folder) / "simple.onnx")
        options.log_severity_level = 3
        onnxruntime.InferenceSession(model.SerializeToString(), options)
        return onnx.shape_inference.infer_shapes(onnx.load(options.optimized_model_filepath)), last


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
        self.network = Network(self.shapes[graph.input[0].name][3 if channels_last else 1])
        self.names = {graph.input[0].name: "input"}
        self.last = {graph.input[0].name: channels_last}  # tensors whose channels come last
        self.padding: dict[str, tuple[list[int], str]] = {}  # waiting for a window to take it
        for node in fuse_gdn(graph, self.constants):
            self.read(node)
        if graph.output[0].name in self.padding:
            raise Unsupported("operator Pad at the output is not supported")
        if (
            self.names[graph.output[0].name] != self.network.layers[-1]["name"]
            or len(self.network.layers) == 1
        ):
            self.network.add("identity", [self.names[graph.output[0].name]])
        self.output_last = self.last[graph.output[0].name]

    def read(self, node: onnx.NodeProto) -> None:
        self.node = node
        self.options = {a.name: onnx.helper.get_attribute_value(a) for a in node.attribute}
        self.sources = [name for name in node.input if name in self.names]
        method = getattr(self, f"read_{node.op_type.lower()}", None)
        if method is None or not self.sources:
            raise self.refuse("")
        if node.op_type not in ("Conv", "AveragePool") and self.padding.keys() & set(self.sources):
            raise self.refuse("after Pad ")
        self.last[node.output[0]] = self.last[self.sources[0]]
        self.names[node.output[0]] = method()

    def refuse(self, how: str) -> Unsupported:
        name = self.node.name or self.node.output[0]
        return Unsupported(f"operator {self.node.op_type} {how}is not supported (node '{name}')")

    def constant(self, index: int, otherwise: Any = None) -> Any:
        name = self.node.input[index] if index < len(self.node.input) else ""
        if name and name not in self.constants:
            raise self.refuse(f"with a computed input {index} ")
        return self.constants[name] if name else otherwise

    def add(self, op: str, channels: int | None = None, **more: Any) -> str:
        return self.network.add(
            op, [self.names[source] for source in self.sources], channels, **more
        )

    def open_layer(self, source: str) -> Layer | None:
        """The layer behind a tensor, if nothing else reads it and more can be fused into it."""
        layer = self.network.layer(self.names[source])
        alone = all(
            self.readers.count(t) == 1 for t, name in self.names.items() if name == layer["name"]
        )
        return (
            layer
            if alone
            and layer["op"] not in (*MOVING, *NORMALISING, "input")
            and "activation" not in layer
            else None
        )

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
        self.network.set(name, "weight", torch.tensor(weight))
        self.network.set(
            name, "bias", torch.zeros(len(weight)) if bias is None else torch.tensor(bias)
        )
        return name

    def read_conv(self) -> str:
        weight, groups = self.constant(1), self.options.get("group", 1)
        transposed = self.node.op_type != "Conv"
        window = self.window(list(weight.shape[2:]), transposed)
        if transposed:
            weight = np.concatenate([part.swapaxes(0, 1) for part in np.split(weight, groups)])
        return self.weighted(
            "conv_transpose" if transposed else "conv",
            weight,
            self.constant(2),
            groups=groups,
            **window,
        )

    read_convtranspose = read_conv

    def read_gdn(self) -> str:
        name = self.add("inverse_gdn" if self.options["inverse"] else "gdn")
        for index, part in ((1, "gamma"), (2, "beta")):
            value = torch.tensor(self.constant(index))
            if value.min() < 0 or (part == "beta" and value.min() == 0):
                raise self.refuse("with a negative gamma, or a beta that is not positive, ")
            self.network.set(name, part, (value - GDN_FLOORS[part]).clamp_min(0).sqrt())
        return name

    def read_averagepool(self) -> str:
        if self.options.get("ceil_mode") or (
            any(self.options.get("pads", [])) and not self.options.get("count_include_pad")
        ):
            raise self.refuse("with ceil_mode, or padding that is left out of the count, ")
        return self.add("average_pool", **self.window(self.options["kernel_shape"]))

    def read_pad(self) -> str:
        pads = [int(p) for p in self.options.get("pads") or self.constant(1)]
        mode = self.options.get("mode", b"constant").decode()
        y, x = (1, 2) if self.last[self.sources[0]] else (2, 3)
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
        layer = self.open_layer(self.sources[0]) or self.network.layer(self.add("identity"))
        layer["activation"] = kind
        if slope is not None:
            self.network.set(layer["name"], "slope", torch.tensor(slope))
        return str(layer["name"])

    def read_relu(self) -> str:
        return self.activate("relu")

    def read_leakyrelu(self) -> str:
        return self.activate("leaky_relu", np.array([self.options.get("alpha", 0.01)]))

    def read_prelu(self) -> str:
        return self.activate("prelu", self.by_channel(self.constant(1)))

    def by_channel(self, values: np.ndarray) -> np.ndarray:
        channels = self.network.layer(self.names[self.sources[0]])["channels"]
        axis = -1 if self.last[self.sources[0]] else -3
        if values.size != 1 and (
            values.size != channels or values.ndim < -axis or values.shape[axis] != channels
        ):
            raise self.refuse("with a constant that varies over the picture ")
        return np.broadcast_to(values.ravel(), channels).copy()

    def affine(self, factor: Any, offset: Any) -> str:
        factor, offset = (self.by_channel(np.asarray(v, np.float32)) for v in (factor, offset))
        layer = self.open_layer(self.sources[0])
        if not layer or layer["op"] not in WEIGHTED or len(layer["inputs"]) > 1:
            return self.weighted(
                "conv",
                factor.reshape(-1, 1, 1, 1),
                offset,
                groups=len(factor),
                kernel=[1, 1],
                pads=[0] * 4,
            )
        name, scale = layer["name"], torch.tensor(factor)
        self.network.set(name, "weight", self.network.get(name, "weight") * scale.view(-1, 1, 1, 1))
        self.network.set(
            name, "bias", self.network.get(name, "bias") * scale + torch.tensor(offset)
        )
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
        return self.read_add()

    def read_add(self) -> str:
        if len(self.sources) < len(self.node.input):
            if len(self.node.input) > 2:
                raise self.refuse("of constants and several tensors ")
            return self.affine(1, self.constant(int(self.node.input[0] in self.names)))
        if any(self.shapes[source] != self.shapes[self.sources[0]] for source in self.sources):
            raise self.refuse("with broadcasting ")
        if self.node.op_type == "Mean":
            return self.add("average")
        for own, skip in (self.sources, self.sources[::-1]) if len(self.sources) == 2 else ():
            layer = self.open_layer(own)
            if (
                layer
                and layer["op"] == "conv"
                and len(layer["inputs"]) == 1
                and (self.fuse_input or self.names[skip] != "input")
            ):
                layer["inputs"].append(self.names[skip])
                self.network.layers.remove(layer)  # it now needs the other branch too
                self.network.layers.append(layer)
                return str(layer["name"])
        return self.add("add")

    read_sum = read_mean = read_add

    def read_concat(self) -> str:
        if self.options["axis"] % 4 != (3 if self.last[self.sources[0]] else 1) or len(
            self.sources
        ) < len(self.node.input):
            raise self.refuse("of constants, or along another axis than channels, ")
        return self.add("concat")

    def read_depthtospace(self) -> str:
        order = self.options.get("mode", b"DCR").decode().lower()
        op = "pixel_shuffle" if self.node.op_type == "DepthToSpace" else "pixel_unshuffle"
        return self.add(op, factor=self.options["blocksize"], order=order)

    read_spacetodepth = read_depthtospace

    def read_resize(self) -> str:
        before, after = (
            np.array(self.shapes[self.sources[0]]),
            np.array(self.shapes[self.node.output[0]]),
        )
        factor, mode = int(after[2] // before[2]), self.options.get("mode", b"nearest").decode()
        grid = self.options.get("coordinate_transformation_mode", b"half_pixel").decode()
        scales = [1, factor, factor, 1] if self.last[self.sources[0]] else [1, 1, factor, factor]
        fits = (
            mode == "nearest"
            and grid != "align_corners"
            or mode == "linear"
            and "half_pixel" in grid
            and factor <= 4
        )
        if not fits or factor < 2 or (before * scales != after).any():
            raise self.refuse(f"in mode '{mode}', '{grid}', from {before} to {after} ")
        return self.add(
            "upsample_nearest" if mode == "nearest" else "upsample_bilinear", factor=factor
        )

    def read_identity(self) -> str:
        return self.names[self.sources[0]]

    def read_reshape(self) -> str:
        """Only around a shuffle's Transpose, or to move a lone channel to the other end."""
        before, after = self.shapes[self.sources[0]], self.shapes[self.node.output[0]]
        last = self.last[self.sources[0]]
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

    def read_transpose(self) -> str:
        order, last = self.options.get("perm", []), self.last[self.sources[0]]
        if order == (TO_PLANAR if last else FROM_PLANAR):
            self.last[self.node.output[0]] = not last
            return self.read_identity()
        if tuple(order) not in SHUFFLES:
            raise self.refuse(f"with order {order} ")
        op, kind = SHUFFLES[tuple(order)]
        return self.add(op, factor=self.shapes[self.sources[0]][3], order=kind)
