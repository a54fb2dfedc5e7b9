"""A bad file or option ends the importer with a message that names the cause."""

import numpy as np
import onnx
import pytest

from importing import by_hand, noise, run_importer


@pytest.fixture
def source(tmp_path):
    nodes = [("Conv", "x,w", "y", {})]
    return by_hand(tmp_path / "m.onnx", nodes, {"x": [1, 2, "h", "w"]}, {"w": noise(4, 2, 3, 3)})


def saved(save, *arrays, **named):
    def write(path):
        with path.open("wb") as file:
            save(file, *arrays, **named)

    return write


def cut_short(path):
    saved(np.savez_compressed, x=noise(2, 2, 30, 30))(path)
    content = bytearray(path.read_bytes())
    content[200:400] = bytes(200)
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("name", "write", "words"),
    [
        ("a.npz", lambda path: path.touch(), "is no .npz file that can be read"),
        ("a.npy", lambda path: path.touch(), "is no .npy file that can be read"),
        ("a.npz", cut_short, "is no .npz file that can be read"),
        ("a.npz", saved(np.savez), r"lacks the inputs \['x'\]"),
        ("a.npz", saved(np.savez, x=np.zeros((0, 2, 8, 8))), "'x' must be finite and like"),
        ("a.npz", saved(np.savez, x=np.zeros(5)), "'x' must be finite and like"),
        ("a.npz", saved(np.savez, x=np.full((1, 2, 8, 8), 1e300)), "'x' must be finite"),
        ("a.npz", saved(np.savez, x=np.array(["text"])), "'x' is no array of real numbers"),
        ("a.npz", saved(np.savez, x=np.ones((1, 2, 8, 8), complex)), "no array of real numbers"),
        ("a.npz", saved(np.savez, x=np.array([{}])), "is no .npz file that can be read"),
        ("a.npz", saved(np.savez, x=noise(1, 3, 8, 8)), "refuses inputs of the shapes"),
        ("a.npy", saved(np.save, np.zeros((2, 0, 8))), "finite and not empty"),
        ("a.npy", saved(np.save, np.full((2, 8, 8), np.nan)), "finite and not empty"),
        ("a.npy", saved(np.savez, a=np.ones(2), b=np.ones(2)), "must hold one array"),
    ],
)
def test_bad_arrays(source, name, write, words):
    write(source.with_name(name))
    with pytest.raises(SystemExit, match=words):
        run_importer(source, "--pictures", source.with_name(name))


@pytest.mark.parametrize("size", ["99999x99999", "20000x20000"])
def test_a_size_that_no_memory_holds(source, size):
    with pytest.raises(SystemExit, match=r"elements, and the importer can check at most.*--size"):
        run_importer(source, "--type", "float", "--size", size)


def set_type(number):
    return lambda graph: setattr(graph.initializer[0], "data_type", number)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (set_type(0), "constant 'w' has the unknown type 0"),
        (set_type(99), "constant 'w' has the unknown type 99"),
        (set_type(onnx.TensorProto.DOUBLE), "constant 'w' cannot be read"),
        (set_type(onnx.TensorProto.STRING), "constant 'w' cannot be read"),
        (set_type(onnx.TensorProto.INT32), "ONNX Runtime"),
        (lambda graph: graph.initializer[0].dims.append(2), "constant 'w' cannot be read"),
        (lambda graph: graph.node[0].ClearField("output"), "has no output"),
        (
            lambda graph: setattr(graph.input[0].type.tensor_type, "elem_type", 99),
            "'x' has the unknown type 99",
        ),
    ],
)
def test_a_damaged_graph(source, damage, words):
    model = onnx.load(source)
    damage(model.graph)
    onnx.save(model, source)
    with pytest.raises(SystemExit, match=words):
        run_importer(source, "--type", "float")
    assert not source.with_suffix(".safetensors").exists()
