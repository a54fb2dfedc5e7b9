"""Files with QuantizeLinear and DequantizeLinear, from ONNX Runtime's tool and from PyTorch's."""

import warnings

import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from onnx import numpy_helper
from onnxruntime import quantization as runtime_tool
from onnxruntime.quantization import QuantFormat, QuantType
from torch import nn
from torch.ao import quantization as torch_tool
from torch.nn import functional as F

import families
import pelnet
from importing import by_hand, decibels, export, imported, noise, run_importer

SHAPE = (1, 1, 32, 32)


class Residual(nn.Module):
    def __init__(self):
        super().__init__()
        self.first, self.second = families.conv(1, 8), families.conv(8, 8)
        self.last = families.conv(8, 1)

    def forward(self, x):
        return x + self.last(F.relu(self.second(F.relu(self.first(x)))))


class Varied(nn.Module):
    def __init__(self):
        super().__init__()
        self.first, self.slope = families.conv(1, 8), nn.PReLU(8)
        self.low, self.up = families.conv(8, 8, groups=4), nn.ConvTranspose2d(8, 4, 2, 2)
        self.gate, self.last = families.conv(12, 12, 1), nn.Conv2d(12, 4, 3)

    def forward(self, x):
        top = self.slope(self.first(x))
        y = torch.cat([top, self.up(F.relu(self.low(F.max_pool2d(top, 2))))], 1)
        y = self.last(F.pad(y * self.gate(y).sigmoid(), [1] * 4, "replicate"))
        count, _, height, width = y.shape
        y = y.view(count, 1, 2, 2, height, width).permute(0, 1, 4, 2, 5, 3)
        return y.reshape(count, 1, 2 * height, 2 * width)


def pictures(count, shape=SHAPE, seed=0):
    return noise(count, *shape[1:], seed=seed)


def by_runtime(module, folder, shape=SHAPE, **options):
    feeds = iter([{"x": x[None]} for x in pictures(4, shape)])

    class Reader(runtime_tool.CalibrationDataReader):
        def get_next(self):
            return next(feeds, None)

    source = export(module, folder / "float.onnx", {"x": shape})
    options = {"quant_format": QuantFormat.QDQ} | options
    runtime_tool.quantize_static(source, folder / "m.onnx", Reader(), **options)
    return folder / "m.onnx"


def exactly(source, x):
    """With its optimisations, ONNX Runtime's own integers would depend on the processor."""
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    return onnxruntime.InferenceSession(source, options).run(None, {"x": x})[0]


def errors_in_levels(network, source, shape=(1, 1, 38, 50)):
    x = pictures(1, shape, seed=5)
    expected = exactly(source, x)
    step = np.diff(np.unique(expected)).min()
    return np.rint(np.abs(network.run(x)[0] - expected) / step)


def convolutions(network):
    return [layer for layer in network.model.file.layers if layer["op"].startswith("conv")]


def input_types(network):
    types = {layer["name"]: layer["type"] for layer in network.model.file.layers}
    return [types[layer["inputs"][0]] for layer in convolutions(network)]


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.mark.parametrize("per_channel", [False, True])
@pytest.mark.parametrize("activations", [QuantType.QInt8, QuantType.QUInt8])
def test_it_rounds_as_the_file_does(per_channel, activations, tmp_path):
    source = by_runtime(Residual(), tmp_path, per_channel=per_channel, activation_type=activations)
    # No type needs pictures, since the file has every scale.
    for kind, share_off, most in (("float", 0.002, 1), ("int16", 0.05, 2), ("int8", 0.4, 2)):
        network = imported(source, kind)
        errors = errors_in_levels(network, source)
        assert errors.mean() < share_off and errors.max() <= most, kind
    assert input_types(network) == ["u8"] * 3


@pytest.mark.parametrize(("kind", "seven_bits"), [("int16", False), ("int8", True)])
def test_it_keeps_the_zero_points_and_the_weights(kind, seven_bits, tmp_path):
    source = by_runtime(Residual(), tmp_path, per_channel=True, reduce_range=seven_bits)
    path, text = run_importer(source, "--type", kind)
    assert "in 5 of 5 quantisers, and its weights in 3 of 3 convolutions" in text
    network = pelnet.Network(path)
    assert input_types(network) == ["u8" if seven_bits else "i16"] * 3
    assert errors_in_levels(network, source).mean() < 0.05

    graph = onnx.load(source).graph
    constants = {tensor.name: numpy_helper.to_array(tensor) for tensor in graph.initializer}
    producers = {node.output[0]: node for node in graph.node}
    consumers = {node.input[0]: node for node in graph.node}
    nodes = [node for node in graph.node if node.op_type == "Conv"]
    for node, layer in zip(nodes, convolutions(network), strict=True):
        weight = constants[producers[node.input[1]].input[0]]
        assert np.array_equal(network.model.file.tensors[f"{layer['name']}.weight"], weight)
        zero_point = int(constants[consumers[node.output[0]].input[2]])
        assert (layer["type"], layer["zero_point"]) == ("u8", zero_point + 128)


@pytest.mark.parametrize(
    "options",
    [
        {"per_channel": True},
        {"extra_options": {"ActivationSymmetric": True, "DedicatedQDQPair": True}},
        {"extra_options": {"AddQDQPairToWeight": True}},
        {"activation_type": QuantType.QUInt8, "weight_type": QuantType.QUInt8},
        {"weight_type": QuantType.QInt4, "extra_options": {"UseQDQContribOps": True}},
        {"activation_type": QuantType.QUInt16, "extra_options": {"UseQDQContribOps": True}},
        {"op_types_to_quantize": ["Conv"]},
    ],
    ids=str,
)
def test_the_options_of_onnx_runtimes_tool(options, tmp_path):
    source = by_runtime(Varied(), tmp_path, **options)
    x = pictures(1, (1, 1, 38, 50), seed=5)
    # There the slope of 1/4 gives exact halves, which integers round up and ONNX rounds to even.
    has_halves = "ActivationSymmetric" in options.get("extra_options", {})
    for kind, least in (("float", 60), ("int16", 38 if has_halves else 45), ("int8", 35)):
        network = imported(source, kind, {"x": pictures(4)})
        assert decibels(network.run(x)[0], exactly(source, x)) > least, kind
        assert all("whole" not in layer for layer in network.model.file.layers)


def test_whole_tensors_are_limited_and_not_rounded(tmp_path):
    source = by_runtime(families.intra(), tmp_path, (1, 40), per_channel=True)
    assert errors_in_levels(imported(source), source, (1, 40)).max() == 0
    network = imported(source, "int16", {"x": pictures(20, (1, 40))})
    assert errors_in_levels(network, source, (1, 40)).max() <= 3


class Eager(nn.Module):
    def __init__(self):
        super().__init__()
        self.enter, self.leave = torch_tool.QuantStub(), torch_tool.DeQuantStub()
        self.first, self.relu, self.last = families.conv(1, 8), nn.ReLU(), families.conv(8, 1)
        self.sum = torch.ao.nn.quantized.FloatFunctional()

    def forward(self, x):
        x = self.enter(x)
        return self.leave(self.sum.add(x, self.last(self.relu(self.first(x)))))


@pytest.mark.parametrize("converted", [False, True])
@pytest.mark.parametrize("backend", ["x86", "qnnpack"])
def test_pytorchs_training_with_fake_quantisers_and_its_conversion(converted, backend, tmp_path):
    if converted and backend not in torch.backends.quantized.supported_engines:
        pytest.skip(f"this PyTorch has no engine {backend}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        module = torch_tool.fuse_modules_qat(Eager(), [["first", "relu"]])
        module.qconfig = torch_tool.get_default_qat_qconfig(backend, version=0)
        torch_tool.prepare_qat(module, inplace=True)
        module(torch.from_numpy(pictures(4)))
        module.apply(torch_tool.disable_observer)
        if converted:
            module = torch_tool.convert(module.eval())
    source = export(module, tmp_path / "m.onnx", {"x": SHAPE})
    for kind, share_off in (("float", 0.002), ("int16", 0.05), ("int8", 0.4)):
        network = imported(source, kind)
        errors = errors_in_levels(network, source)
        assert errors.mean() < share_off and errors.max() <= 2, kind
    assert input_types(network) == ["u8"] * 2


class Decomposed(nn.Module):
    """These are the operators that PyTorch's quantisation of exported programs leaves."""

    def __init__(self):
        super().__init__()
        self.register_buffer("weight", torch.randint(-127, 128, (4, 1, 3, 3), dtype=torch.int8))

    def forward(self, x):
        ops = torch.ops.quantized_decomposed

        def pair(x, *quantiser):
            return ops.dequantize_per_tensor(ops.quantize_per_tensor(x, *quantiser), *quantiser)

        weight = ops.dequantize_per_tensor(self.weight, 0.003, 0, -127, 127, torch.int8)
        y = F.conv2d(pair(x, 0.004, -128, -128, 127, torch.int8), weight)
        return pair(F.relu(y), 0.0031, 0, 0, 255, torch.uint8)


def test_pytorchs_quantisation_of_exported_programs(tmp_path):
    pytest.importorskip("torch.ao.quantization.fx._decomposed")  # It defines the operators.
    source = export(Decomposed(), tmp_path / "m.onnx", {"x": SHAPE}, dynamo=True)
    errors = errors_in_levels(imported(source, "int16"), source)
    assert errors.mean() < 0.02 and errors.max() <= 1


class EagerVaried(nn.Module):
    def __init__(self):
        super().__init__()
        self.enter, self.leave = torch_tool.QuantStub(), torch_tool.DeQuantStub()
        self.top = nn.Sequential(families.conv(1, 8), nn.LeakyReLU(0.13))
        self.low = nn.Sequential(nn.MaxPool2d(2), families.conv(8, 8, groups=8), nn.Hardswish())
        self.last = families.conv(16, 4, 1)
        self.product = torch.ao.nn.quantized.FloatFunctional()
        self.join = torch.ao.nn.quantized.FloatFunctional()

    def forward(self, x):
        top = self.top(self.enter(x))
        gated = self.product.mul(F.interpolate(self.low(top), scale_factor=2.0), top.sigmoid())
        return F.pixel_shuffle(self.leave(self.last(self.join.cat([top, gated], 1))), 2)


def test_pytorchs_quantisation_after_training(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        module = EagerVaried().eval()
        module.qconfig = torch_tool.get_default_qconfig(torch.backends.quantized.engine)
        torch_tool.prepare(module, inplace=True)
        module(torch.from_numpy(pictures(4)))
        source = export(torch_tool.convert(module), tmp_path / "m.onnx", {"x": SHAPE})
    x = pictures(1, (1, 1, 38, 50), seed=5)
    for kind, least in (("float", 60), ("int16", 42), ("int8", 35)):
        network = imported(source, kind, {"x": pictures(4)})
        assert decibels(network.run(x)[0], exactly(source, x)) > least, kind


def test_activations_with_a_scale_for_each_channel(tmp_path):
    nodes = [
        ("Conv", "x,w", "a", {}),
        ("QuantizeLinear", "a,s,z", "levels", {"axis": -3}),
        ("DequantizeLinear", "levels,s,z", "y", {"axis": 1}),
    ]
    scales = np.float32([0.001, 0.01, 0.3])  # The first saturates, and the last is coarse.
    constants = {"w": noise(3, 1, 3, 3) - 0.5, "s": scales, "z": np.int8([-100, 7, 0])}
    source = by_hand(tmp_path / "m.onnx", nodes, {"x": [1, 1, "h", "w"]}, constants, opset=13)
    x = pictures(1, (1, 1, 38, 50), seed=5)
    for kind in ("float", "int16"):
        (y,) = imported(source, kind, {"x": pictures(4)}).run(x)
        errors = np.rint(np.abs(y - exactly(source, x)) / scales[:, None, None])
        assert errors.mean() < 0.02 and errors.max() <= 1


def test_bytes_in_and_out(tmp_path):
    nodes = [
        ("DequantizeLinear", "x,s,z", "real", {}),
        ("Conv", "real,w", "a", {}),
        ("QuantizeLinear", "a,t,z", "y", {}),
    ]
    constants = {"w": noise(2, 1, 3, 3) - 0.5, "z": np.uint8(121)}
    constants |= {"s": np.float32(0.01), "t": np.float32(0.007)}
    inputs = {"x": [1, 1, "h", "w"]}
    source = by_hand(tmp_path / "m.onnx", nodes, inputs, constants, dtype=onnx.TensorProto.UINT8)
    x = (pictures(5) * 256).astype(np.uint8)
    for kind in ("float", "int16"):
        (y,) = imported(source, kind, {"x": x[1:]}).run(x[:1])
        errors = np.abs(y.astype(int) - exactly(source, x[:1]))
        assert y.dtype == np.uint8 and errors.mean() < 0.02 and errors.max() <= 1


def test_a_layer_without_a_scale_needs_pictures(tmp_path):
    source = by_runtime(Varied(), tmp_path, op_types_to_quantize=["Conv"])
    with pytest.raises(SystemExit, match=r"the file has no scale for '.*': give --pictures"):
        run_importer(source)


def test_the_form_with_integer_operators_is_refused_with_advice(tmp_path):
    options = {"quant_format": QuantFormat.QOperator, "activation_type": QuantType.QUInt8}
    with pytest.raises(SystemExit, match=r"QLinearConv is not supported.*QuantFormat.QDQ"):
        run_importer(by_runtime(Residual(), tmp_path, **options), "--type", "float")
