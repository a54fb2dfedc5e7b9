"""Whole networks, through both of PyTorch's exporters, against ONNX Runtime at other sizes."""

import subprocess

import numpy as np
import pytest
import torch
from PIL import Image

import families
import pelnet
from importing import (
    DATA,
    against_runtime,
    decibels,
    export,
    imported,
    needs_data,
    noise,
    run_importer,
)


def picture(height, width):
    return {"x": (1, 3, height, width)}


def planes(height, width):
    return {
        "luma": (1, 1, height, width),
        "qp": (1, 1, height, width),
        "chroma": (1, 2, height // 2, width // 2),
    }


# The network, its inputs, another size that it must take, and whether all of it streams.
FAMILIES = {
    "jvet": (families.Jvet, planes, (38, 1100), True),
    "squeeze": (families.Squeeze, picture, (21, 35), False),
    "restormer": (families.Restormer, picture, (21, 35), False),
    "windows": (families.Windows, picture, (21, 35), False),
    "non_local": (families.NonLocal, picture, (11, 19), False),
    "padded": (families.Padded, picture, (42, 1101), True),
    "shuffled": (families.Shuffled, picture, (22, 38), True),
    "warp": (families.Warp, picture, None, False),
    "intra": (families.intra, lambda *size: {"x": (1, 40)}, None, False),
}


def feeds(shapes, count=1, seed=0):
    return {
        name: noise(count, *shape[1:], seed=seed + i)
        for i, (name, shape) in enumerate(shapes.items())
    }


@pytest.mark.parametrize("dynamo", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family(name, dynamo, tmp_path):
    build, shapes, other, streams = FAMILIES[name]
    torch.manual_seed(0)
    source = export(build(), tmp_path / "m.onnx", shapes(24, 32), dynamo=dynamo)
    samples, fresh = feeds(shapes(24, 32), 12), feeds(shapes(*other or (24, 32)), seed=9)
    for kind, least in (("float", 100), ("int16", 45), ("int8", 20))[: 1 if dynamo else 3]:
        network = imported(source, kind, samples)
        assert against_runtime(network, source, fresh) > least, kind
        assert streams == all("whole" not in layer for layer in network.model.file.layers)
        assert network.model.file.version() == network.model.native.version == 2
        if network.bit_exact:
            for level, threads in (("portable", 1), ("", 3)):
                again = pelnet.Network(network.model, threads, level).run(fresh)
                assert all(map(np.array_equal, again, network.run(fresh)))
    if name == "warp":
        with pytest.raises(pelnet.Error, match="holds only for 1x3x24x32"):
            network.run(feeds(shapes(24, 40)))


@needs_data
@pytest.mark.parametrize("source", sorted(DATA.glob("networks/*.onnx")), ids=lambda path: path.stem)
def test_a_real_network_in_float(source, tmp_path):
    network = pelnet.Network(run_importer(source, "--type", "float", out=tmp_path / "m.json")[0])
    side = {"jvet_EE1": 72, "espcn_x3": 224}.get(source.stem, 144)
    shapes = {port.name: [1, *(n or side for n in port.shape[1:])] for port in network.inputs}
    assert against_runtime(network, source, feeds(shapes)) > 80


def through_x265(path, folder):
    """EE1's input and the original's samples, for the middle of a picture at QP 37."""
    Image.open(path).convert("RGB").crop((40, 40, 328, 328)).save(folder / "a.png")
    x265 = "x265 --input a.yuv --input-res 288x288 --fps 1 --qp 37 --tune psnr --ipratio 1"
    x265 += " --no-deblock --no-sao"
    for step in ("ffmpeg -y -i a.png -pix_fmt yuv420p a.yuv", f"{x265} --recon b.yuv -o a.hevc"):
        subprocess.run(step.split(), cwd=folder, check=True, capture_output=True)
    both = []
    for name in ("b.yuv", "a.yuv"):
        raw = np.fromfile(folder / name, np.uint8) / np.float32(256)
        luma = raw[: 288**2].reshape(144, 2, 144, 2).transpose(0, 2, 1, 3).reshape(144, 144, 4)
        both.append(np.dstack([luma, *raw[288**2 :].reshape(2, 144, 144)]))
    return np.dstack(
        [both[0], np.broadcast_to(np.float32([37 / 64, 0, 0, 0]), (144, 144, 4))]
    ), both[1]


@needs_data
def test_a_trained_filter_keeps_its_gain_in_integers(tmp_path):
    pictures = sorted(DATA.glob("photos/train/cq100_*.png"))[:8]
    inputs, originals = map(
        np.stack, zip(*(through_x265(path, tmp_path) for path in pictures), strict=True)
    )
    (source := tmp_path / "EE1.onnx").write_bytes(
        (DATA / "networks" / "jvet_EE1.onnx").read_bytes()
    )
    samples = {"input_1": np.concatenate([inputs[:4, y : y + 72, y : y + 72] for y in (0, 72)])}

    def gain(kind):
        (change,) = imported(source, kind, samples).run(inputs[4:])
        pairs = zip(inputs[4:, ..., :4], change[..., :4], originals[4:, ..., :4], strict=True)
        return np.mean([decibels(x + more, truth) - decibels(x, truth) for x, more, truth in pairs])

    exact = gain("float")
    assert exact > 0.3 and gain("int16") > exact - 0.01 and gain("int8") > exact - 0.05
