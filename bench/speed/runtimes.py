"""ONNX Runtime, OpenVINO and ncnn, each set up for the lowest latency on one thread."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ncnn
import numpy as np
import onnxruntime
from onnxruntime import quantization

# Keeps OpenVINO's converter, which reports usage over the network, from loading.
sys.modules["openvino.tools.ovc"] = None  # type: ignore[assignment]
import openvino  # noqa: E402

Call = Callable[[], np.ndarray]


def onnx_runtime(path: Path, *inputs: np.ndarray) -> Call:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
    feed = {port.name: x for port, x in zip(session.get_inputs(), inputs, strict=True)}
    return lambda: session.run(None, feed)[0]


def open_vino(path: Path, *inputs: np.ndarray) -> Call:
    settings = {
        "INFERENCE_NUM_THREADS": 1,
        "PERFORMANCE_HINT": "LATENCY",
        "INFERENCE_PRECISION_HINT": "f32",
    }
    request = openvino.Core().compile_model(path, "CPU", settings).create_infer_request()
    for index, x in enumerate(inputs):
        request.set_input_tensor(index, openvino.Tensor(x))
    return lambda: request.infer(share_outputs=True)[0]


def ncnn_net(stem: Path, *inputs: np.ndarray) -> Call:
    """From STEM.param and STEM.bin; the inputs have no batch axis."""
    net = ncnn.Net()
    net.opt.num_threads = 1
    net.opt.use_vulkan_compute = net.opt.use_bf16_storage = False
    if net.load_param(f"{stem}.param") or net.load_model(f"{stem}.bin"):
        raise RuntimeError(f"ncnn cannot load {stem}")
    sources = {name: ncnn.Mat(x).clone() for name, x in zip(net.input_names(), inputs, strict=True)}
    last = net.output_names()[0]

    def call() -> np.ndarray:
        with net.create_extractor() as extractor:
            for name, source in sources.items():
                extractor.input(name, source)
            return np.array(extractor.extract(last)[1])

    return call


def quantise_onnx(path: Path, x: np.ndarray) -> Path:
    """ONNX Runtime's static int8, which OpenVINO also runs as int8."""

    class Samples(quantization.CalibrationDataReader):
        feeds: Iterator[dict[str, np.ndarray]] = iter([{"x": x}])

        def get_next(self) -> Any:
            return next(self.feeds, None)

    target = path.with_suffix(".int8.onnx")
    with tempfile.TemporaryDirectory() as folder:
        prepared = Path(folder) / "prepared.onnx"
        quantization.quant_pre_process(path, prepared, skip_symbolic_shape=True)
        quantization.quantize_static(
            prepared, target, Samples(), per_channel=True, reduce_range=True,
            activation_type=quantization.QuantType.QUInt8, weight_type=quantization.QuantType.QInt8,
        )  # fmt: skip
    return target


class NcnnWriter:
    """Writes pelnet's layers as ncnn's; in int8 as ncnn2int8 would, with requantisation fused."""

    def __init__(
        self, layers: list[dict[str, Any]], tensors: dict[str, np.ndarray], int8: bool
    ) -> None:
        self.lines: list[str] = []
        self.data, self.blobs, self.int8 = b"", 0, int8
        self.tensors, self.layers = tensors, layers
        self.copies: dict[str, list[str]] = {}
        for layer in layers:
            blob = self.convert(
                layer, [self.copies[name].pop() for name in layer.get("inputs", [])]
            )
            count = len(self.readers(layer))
            self.copies[layer["name"]] = (
                self.emit("Split", [blob], "", count) if count > 1 else [blob]
            )

    def readers(self, layer: dict[str, Any]) -> list[dict[str, Any]]:
        return [
            other
            for other in self.layers
            for name in other.get("inputs", [])
            if name == layer["name"]
        ]

    def emit(self, kind: str, inputs: list[str], options: str = "", count: int = 1) -> list[str]:
        outputs = [f"b{self.blobs + i}" for i in range(count)]
        self.blobs += count
        self.lines.append(
            f"{kind} l{len(self.lines)} {len(inputs)} {count} "
            f"{' '.join(inputs + outputs)} {options}"
        )
        return outputs

    def convert(self, layer: dict[str, Any], inputs: list[str]) -> str:
        op, activation = layer["op"], layer.get("activation", "none")
        if activation not in ("none", "relu"):
            raise RuntimeError(f"no ncnn form for {activation}")
        if op in ("gdn", "inverse_gdn"):
            return self.gdn(layer, inputs)
        if op in ("conv", "conv_transpose"):
            blobs = self.convolution(layer, inputs[:1], activation == "relu" and len(inputs) == 1)
            if len(inputs) == 1:
                return blobs[0]
            blobs = self.emit("BinaryOp", blobs + inputs[1:], "0=0")
        else:
            factor, shares = layer.get("factor"), f",{1 / max(len(inputs), 1):f}" * len(inputs)
            kind, options = {
                "input": ("Input", ""),
                "add": ("Eltwise", "0=1"),
                "average": ("Eltwise", f"0=1 -23301={len(inputs)}{shares}"),
                "concat": ("Concat", "0=0"),
                "average_pool": ("Pooling", "0=1 1=2 2=2 5=1"),
                "upsample_bilinear": ("Interp", f"0=2 1={factor}.0 2={factor}.0"),
                "upsample_nearest": ("Interp", f"0=1 1={factor}.0 2={factor}.0"),
            }[op]
            blobs = self.emit(kind, inputs, options)
        return (self.emit("ReLU", blobs) if activation == "relu" else blobs)[0]

    def gdn(self, layer: dict[str, Any], blobs: list[str]) -> str:
        gamma, beta = (self.tensors[f"{layer['name']}.{part}"] for part in ("gamma", "beta"))
        first, second = self.emit("Split", blobs, "", 2)
        self.data += bytes(4) + gamma.tobytes() + beta.tobytes()
        square = self.emit("UnaryOp", [first], "0=4")
        norm = self.emit("Convolution", square, f"0={len(beta)} 1=1 5=1 6={gamma.size}")
        root = self.emit("UnaryOp", norm, "0=6" if layer["op"] == "gdn" else "0=5")
        return self.emit("BinaryOp", [second, *root], "0=2")[0]

    def convolution(self, layer: dict[str, Any], blobs: list[str], relu: bool) -> list[str]:
        weight, bias = (self.tensors[f"{layer['name']}.{part}"] for part in ("weight", "bias"))
        pad, readers = layer["pads"][0], self.readers(layer)
        size, stride = weight.shape[2], layer.get("stride", [1])[0]
        transposed = layer["op"] == "conv_transpose"
        if layer.get("pad_mode") == "edge":
            more = (size - 1) // stride if transposed else pad
            blobs = self.emit("Padding", blobs, f"0={more} 1={more} 2={more} 3={more} 4=1")
            pad = pad + more * stride if transposed else 0
        options = f"0={len(weight)} 1={size} 3={stride} 4={pad} 5=1 6={weight.size} 9={int(relu)}"
        if transposed or not self.int8:  # ncnn has no transposed convolution in int8
            self.data += bytes(4) + weight.tobytes() + bias.tobytes()
            return self.emit("Deconvolution" if transposed else "Convolution", blobs, options)
        chained = (
            len(layer["inputs"]) == 1
            and bool(readers)
            and all(r["op"] == "conv" and r["inputs"][0] == layer["name"] for r in readers)
        )
        scales = 127 / np.abs(weight).max((1, 2, 3)).clip(1e-9)
        whole = np.rint(weight * scales[:, None, None, None]).astype(np.int8).tobytes()
        self.data += (
            (0x000D4B38).to_bytes(4, "little") + whole + bytes(-len(whole) % 4) + bias.tobytes()
        )
        self.data += np.array([*scales, 20] + [20] * chained, np.float32).tobytes()
        return self.emit("Convolution", blobs, f"{options} 8={102 if chained else 2}")

    def write(self, stem: Path) -> Path:
        Path(f"{stem}.param").write_text(
            "\n".join(["7767517", f"{len(self.lines)} {self.blobs}", *self.lines]) + "\n"
        )
        Path(f"{stem}.bin").write_bytes(self.data)
        return stem
