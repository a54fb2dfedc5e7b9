"""An import follows ONNX at every size, or says why not."""

import numpy as np
import onnx
import pytest
from PIL import Image

import pelnet
from importing import against_runtime, by_hand, imported, noise, run_importer
from pelnet.importer import reader
from pelnet.importer.elementwise import function

FREE = {"x": [1, 2, "h", "w"]}
WEIGHT = {"w": noise(4, 2, 3, 3) - 0.5}


def whole(*values):
    return np.array(values, np.int64)


def pool(kind, **more):
    return [(kind, "x", "y", {"kernel_shape": [3, 3], "strides": [2, 2]} | more)], {}, 17


def resize(scale, **more):
    return [("Resize", "x,,s", "y", more)], {"s": np.float32([1, 1, scale, scale])}, 17


CEILED = [
    ("Shape", "x", "shape", {}),
    ("Cast", "shape", "real", {"to": onnx.TensorProto.FLOAT}),
    ("Div", "real,multiple", "parts", {}),
    ("Ceil", "parts", "more", {}),
    ("Mul", "more,multiple", "larger", {}),
    ("Cast", "larger", "sides", {"to": onnx.TensorProto.INT64}),
    ("Sub", "sides,shape", "after", {}),
    ("Concat", "none,after", "pads", {"axis": 0}),
    ("Pad", "x,pads", "padded", {}),
    ("AveragePool", "padded", "y", {"kernel_shape": [2, 2], "strides": [2, 2]}),
]
CASES = {
    "pad to a multiple": (
        CEILED,
        {"multiple": np.float32([1, 1, 8, 8]), "none": whole(0, 0, 0, 0)},
        17,
    ),
    "same upper": (
        [("Conv", "x,w", "y", {"strides": [2, 2], "auto_pad": "SAME_UPPER"})],
        WEIGHT,
        17,
    ),
    "same lower": (
        [("Conv", "x,w", "y", {"strides": [3, 2], "auto_pad": "SAME_LOWER"})],
        WEIGHT,
        17,
    ),
    "constant sizes": (
        [("Resize", "x,,,s", "y", {"mode": "linear"})],
        {"s": whole(1, 2, 128, 128)},
        17,
    ),
    "uncounted padding": pool("AveragePool", auto_pad="SAME_UPPER"),
    "counted padding": pool("AveragePool", pads=[1] * 4, ceil_mode=1, count_include_pad=1),
    "partial windows": pool("MaxPool", ceil_mode=1),
    "old pad value": (
        [("Pad", "x", "y", {"pads": [0, 0, 1, 2, 0, 0, 3, 0], "value": 0.7})],
        {},
        10,
    ),
    "padded channels": ([("Pad", "x,p", "y", {})], {"p": whole(0, 1, -2, 0, 0, 2, 0, 1)}, 17),
    "fixed crop": (
        [("Slice", "x,a,b,c", "y", {})],
        {"a": whole(4, -9), "b": whole(33, -1), "c": whole(2, 3)},
        17,
    ),
    "rounded nearest": resize(3, coordinate_transformation_mode="asymmetric"),
    "cubic": resize(3, mode="cubic", cubic_coeff_a=-0.5),
    "halved": resize(0.5, mode="cubic"),
    "by a half more": resize(
        1.5, mode="linear", coordinate_transformation_mode="pytorch_half_pixel"
    ),
    "aligned corners": resize(2, mode="linear", coordinate_transformation_mode="align_corners"),
}


@pytest.mark.parametrize("name", CASES)
def test_it_follows_onnx_at_every_size(name, tmp_path):
    nodes, constants, opset = CASES[name]
    source = by_hand(tmp_path / "m.onnx", nodes, FREE, constants, opset)
    for kind, least in (("float", 80), ("int16", 60)):
        network = imported(source, kind, {"x": noise(2, 2, 20, 20) * 2 - 1})
        for size in ((42, 30), (35, 33), (64, 64), (7, 1201)):
            assert against_runtime(network, source, {"x": noise(1, 2, *size) - 0.5}) > least, (
                kind,
                size,
            )


def test_sizes_that_are_written_into_the_file_are_recorded(tmp_path):
    nodes = [("Add", "x,map", "y", {})]
    network = imported(by_hand(tmp_path / "m.onnx", nodes, FREE, {"map": noise(1, 1, 20, 12)}))
    assert network.inputs[0].shape == (1, 2, 20, 12)
    with pytest.raises(
        pelnet.Error, match="input 'x' is 1x2x12x20, where the model holds only for 1x2x20x12"
    ):
        network.run({"x": noise(1, 2, 12, 20)})


@pytest.mark.parametrize("channels", [1, 10])
def test_half_floats_with_channels_last_and_a_batch(channels, tmp_path):
    to_planes = ("Transpose", "x", "planar", {"perm": [0, 3, 1, 2]})
    nodes = [
        to_planes,
        ("Conv", "planar,w", "z", {"auto_pad": "SAME_UPPER"}),
        ("Transpose", "z", "y", {"perm": [0, 2, 3, 1]}),
    ]
    weight = {"w": noise(5, channels, 4, 4).astype(np.float16)}
    source = by_hand(
        tmp_path / "m.onnx",
        nodes,
        {"x": ["n", "h", "w", channels]},
        weight,
        dtype=onnx.TensorProto.FLOAT16,
    )
    network, x = imported(source), noise(3, 9, 7, channels).astype(np.float16)
    assert network.model.file.version() == 1
    assert (network.inputs[0].name, network.inputs[0].shape) == ("x", (None, None, None, channels))
    assert network.outputs[0].name == "y" and network.run({"x": x})[0].dtype == np.float16
    assert against_runtime(network, source, {"x": x}) > 60


@pytest.mark.parametrize(
    ("node", "words"),
    [
        (("Sin", "x", "y", {}), r"operator Sin is not supported \(node 'y_node'\)"),
        (("Relu", "x", "y", {"leak": 0.1}), r"attribute leak = 0.1.*node 'y_node'"),
        (("Conv", "x,x", "y", {}), r"Conv .* computed input 1.*node 'y_node'"),
        (("Conv", "x,w", "y", {"strides": [17, 1]}), r"node 'y_node': 'stride' is 17"),
    ],
)
def test_a_refusal_names_the_node_and_the_cause(node, words, tmp_path):
    (kept := tmp_path / "m.safetensors").write_text("an earlier model")
    with pytest.raises(SystemExit, match=words):
        imported(by_hand(tmp_path / "m.onnx", [node], FREE, WEIGHT))
    assert kept.read_text() == "an earlier model"


def test_a_wrong_translation_is_caught_at_its_node(tmp_path, monkeypatch):
    monkeypatch.setitem(reader.HANDLERS, "Abs", lambda at: function(at, at.input(0), "tanh"))
    nodes = [("Conv", "x,w", "a", {}), ("Abs", "a", "b", {}), ("Sigmoid", "b", "y", {})]
    with pytest.raises(
        SystemExit, match=r"operator Abs is up to .* from ONNX Runtime's \(node 'b_node'\)"
    ):
        imported(by_hand(tmp_path / "m.onnx", nodes, FREE, WEIGHT))


def test_too_coarse_a_result_is_not_written_and_its_layer_is_named(tmp_path):
    # Sixteen bits cannot hold the picture beside so large an offset.
    nodes = [
        ("Conv", "x,w", "a", {}),
        ("Tanh", "a", "b", {}),
        ("Add", "b,far", "c", {}),
        ("Abs", "c", "d", {}),
        ("Sub", "d,far", "y", {}),
    ]
    source = by_hand(tmp_path / "m.onnx", nodes, FREE, WEIGHT | {"far": np.float32(2000)})
    with pytest.raises(SystemExit, match=r"below the 25.*layer 'c_node'.*Try .*--type float"):
        imported(source, "int16", {"x": noise(1, 2, 32, 32)})
    assert not source.with_suffix(".safetensors").exists()


def test_a_narrow_range_is_warned_of_and_saturation_is_counted(tmp_path, capsys):
    weights = {"w": noise(2, 1, 3, 3) / 255, "b": np.float32([-1, 2])}
    source = by_hand(
        tmp_path / "m.onnx", [("Conv", "x,w,b", "y", {})], {"x": [1, 1, "h", "w"]}, weights
    )
    Image.new("L", (64, 64)).save(tmp_path / "black.png")
    Image.fromarray((noise(64, 64) * 255).astype(np.uint8)).save(tmp_path / "noise.png")
    x = noise(1, 1, 8, 8) * 255

    def warnings(picture, *options):
        path = run_importer(source, "--pictures", tmp_path / picture, *options)[0]
        return capsys.readouterr().err, pelnet.Network(path)

    assert "narrow range 0..0" in warnings("black.png", "--scale", "255")[0]
    text, network = warnings("noise.png")
    assert "--scale" in text and network.saturations(x) >= (x > 3).sum()
    with pytest.warns(pelnet.SaturationWarning, match="input 'x' spans"):
        network.run(x)
    text, network = warnings("noise.png", "--scale", "255")
    assert text == "" and network.saturations(x) == 0
