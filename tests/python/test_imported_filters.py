"""Networks that are imported as LoopFilters, against ONNX Runtime on inputs packed by hand."""

import pickle
import re
import subprocess

import numpy as np
import onnxruntime
import pytest
from PIL import Image

import pelnet
from importing import DATA, ROOT, by_hand, needs_data, run_importer
from pelnet import y4m
from pelnet.filter_ports import FilterPorts
from pelnet.modelfile import ModelFile

SAME = {"pads": [1, 1, 1, 1]}


def picture(width, height, bit_depth=8, seed=0, chroma=2):
    random = np.random.default_rng(seed)
    shapes = [(height, width)] + [(-(-height // chroma), -(-width // chroma))] * 2
    dtype = np.uint8 if bit_depth == 8 else np.uint16
    return [random.integers(0, 1 << bit_depth, shape).astype(dtype) for shape in shapes]


def weights(*shape, gain=1.0, seed=0):
    values = np.random.default_rng(seed).normal(size=shape) * gain / np.sqrt(np.prod(shape[1:]))
    return values.astype(np.float32)


def clip_file(path, planes, bit_depth=8):
    y4m.write_y4m(path, y4m.Video([planes], bit_depth))
    return path


def runtime(source, **feeds):
    feeds = {name: np.asarray(x, np.float32) for name, x in feeds.items()}
    return onnxruntime.InferenceSession(source).run(None, feeds)


def phases(plane):
    return [plane[y::2, x::2] for y in (0, 1) for x in (0, 1)]


def from_phases(channels):
    _, height, width = channels.shape
    return channels.reshape(2, 2, height, width).transpose(2, 0, 3, 1).reshape(2 * height, -1)


def repeated(plane, factor=2):
    return plane.repeat(factor, 0).repeat(factor, 1)


def assert_rounds(actual, exact, bit_depth=8, slack=0.01):
    for own, real in zip(actual, exact, strict=True):
        assert own.shape == real.shape
        assert np.abs(own - real.clip(0, (1 << bit_depth) - 1)).max() <= 0.5 + slack


def assert_regions_agree(tool, planes, side, **arguments):
    whole = tool.apply(planes, 30, **arguments)
    pieces = [np.zeros_like(plane) for plane in planes]
    height, width = planes[0].shape
    for y in range(0, height, side):
        for x in range(0, width, side):
            region = (x, y, min(side, width - x), min(side, height - y))
            tool.apply(planes, 30, region=region, out=pieces, **arguments)
    assert all(map(np.array_equal, whole, pieces))


@pytest.fixture
def like_ee1(tmp_path):
    """One input with its channels last, at half the resolution."""
    nodes = [
        ("Transpose", "x", "planar", {"perm": [0, 3, 1, 2]}),
        ("Conv", "planar,w1", "a", SAME),
        ("LeakyRelu", "a", "b", {}),
        ("Conv", "b,w2", "c", SAME),
        ("Transpose", "c", "y", {"perm": [0, 2, 3, 1]}),
    ]
    constants = {"w1": weights(8, 8, 3, 3), "w2": weights(6, 8, 3, 3, gain=0.05)}
    return by_hand(tmp_path / "ee1.onnx", nodes, {"x": [1, "h", "w", 8]}, constants)


EE1_OPTIONS = ("--takes", "rec.y2x2.cb.cr/256,qp/8-4,0.5", "--gives", "correction.y2x2.cb.cr/256")


@pytest.mark.parametrize(("kind", "slack"), [("float", 0.01), ("int16", 0.1)])
def test_phases_chroma_and_a_qp(like_ee1, tmp_path, kind, slack):
    Image.fromarray(np.dstack(picture(70, 66, chroma=1))).save(tmp_path / "typical.png")
    options = ("--type", kind, "--pictures", tmp_path / "typical.png", *EE1_OPTIONS)
    path, text = run_importer(like_ee1, *options)
    tool = pelnet.LoopFilter(path)
    assert "reads 4 luma samples" in text
    assert (tool.reach, tool.block_size, tool.further_inputs) == (4, (2, 2), {})

    qps = np.random.default_rng(0).integers(22, 45, (3, 5)).astype(np.int8)
    for bit_depth, inputs in [(8, None), (10, None), (8, {"qp": (qps, 8)})]:
        luma, cb, cr = planes = picture(40, 24, bit_depth)
        qp = repeated(qps, 4) if inputs else np.full(cb.shape, 37)
        scale = 1 << bit_depth
        samples = [plane / scale for plane in (*phases(luma), cb, cr)]
        x = np.dstack([*samples, qp / 8 - 4, np.full(cb.shape, 0.5)])
        change = runtime(like_ee1, x=[x])[0][0].transpose(2, 0, 1) * scale
        exact = [luma + from_phases(change[:4]), cb + change[4], cr + change[5]]
        filtered = tool.apply(planes, 37, bit_depth, inputs=inputs)
        assert_rounds(filtered, exact, bit_depth, slack * scale / 256)
        assert not np.array_equal(filtered[2], cr)

    copy = pickle.loads(pickle.dumps(tool))
    assert np.array_equal(copy.apply(planes, 37)[0], tool.apply(planes, 37)[0])
    with pytest.raises(pelnet.Error, match="made for 4:2:0"):
        tool.apply(picture(8, 8, chroma=1), 37)
    with pytest.raises(pelnet.Error, match="no depth maps"):
        tool.apply_depth(luma, 37)


@pytest.fixture
def like_lop(tmp_path):
    """Several inputs at the luma's resolution, and two outputs at half of it."""
    nodes = [
        ("Concat", "r,p,b,q", "all", {"axis": 1}),
        ("Conv", "all,w1", "a", SAME | {"strides": [2, 2]}),
        ("Relu", "a", "hidden", {}),
        ("Conv", "hidden,w2", "luma", SAME),
        ("Conv", "hidden,w3", "chroma", {}),
    ]
    inputs = {name: [1, c, "h", "w"] for name, c in {"r": 3, "p": 1, "b": 1, "q": 1}.items()}
    constants = {
        "w1": weights(8, 6, 3, 3),
        "w2": weights(4, 8, 3, 3, gain=0.05),
        "w3": weights(3, 8, 1, 1, gain=0.05),
    }
    return by_hand(tmp_path / "lop.onnx", nodes, inputs, constants, outputs=("luma", "chroma"))


LOP_OPTIONS = (
    *("--bit-depth", 10, "--takes", "r=rec.y.cb.cr/1023", "--takes", "p=pred.y/512-1"),
    *("--takes", "b=bs/2", "--takes", "q=qp_base/64"),
    *("--gives", "luma=correction.y2x2/-1023", "--gives", "chroma=unused,correction.cr.cb/1023"),
)


def test_further_inputs_and_several_outputs(like_lop, tmp_path):
    np.save(tmp_path / "bs.npy", np.random.default_rng(0).integers(0, 3, (16, 16)))
    decoded = clip_file(tmp_path / "rec.y4m", picture(64, 64, 10), 10)
    predicted = clip_file(tmp_path / "pred.y4m", picture(64, 64, seed=1))
    typical = [f"pred={predicted}", f"bs={tmp_path / 'bs.npy'}", "qp_base=22..42"]
    with pytest.raises(SystemExit, match="give --typical pred=FILE"):
        run_importer(like_lop, *LOP_OPTIONS, "--pictures", decoded)
    options = [f"--typical={text}" for text in typical]
    path, _ = run_importer(like_lop, *LOP_OPTIONS, "--pictures", decoded, *options)
    tool = pelnet.LoopFilter(path, threads=2)
    assert tool.further_inputs == {"pred": "picture", "bs": "map", "qp_base": "map"}

    luma, cb, cr = planes = picture(48, 40, 10, seed=2)
    prediction = picture(48, 40, 10, seed=3)
    bs = np.random.default_rng(1).integers(0, 3, (10, 12))
    inputs = {"qp_base": 32, "pred": prediction, "bs": (bs, 4)}
    noise, chroma = runtime(
        like_lop,
        r=np.array([[luma, repeated(cb), repeated(cr)]]) / 1023,
        p=[[prediction[0] / 512 - 1]],
        b=[[repeated(bs, 4) / 2]],
        q=np.full((1, 1, 40, 48), 0.5),
    )
    chroma = chroma[0] * 1023
    exact = [luma - from_phases(noise[0]) * 1023, cb + chroma[2], cr + chroma[1]]
    assert_rounds(tool.apply(planes, 30, 10, inputs=inputs), exact, 10, slack=0.2)
    assert_regions_agree(tool, planes, 13, bit_depth=10, inputs=inputs)

    for wrong, message in [
        ({"qp_base": 32, "pred": prediction}, "also needs the number or map 'bs'"),
        (inputs | {"pred": 3}, "'pred': it must be a picture"),
        (inputs | {"bs": bs}, "'bs': it must be an integer, or a pair"),
        (inputs | {"bs": (bs, 2)}, "the picture needs 24x20"),
        (inputs | {"bs": (bs / 2, 4)}, "not .* of float64"),
        (inputs | {"other": 1}, "'other': the filter takes no such input"),
        (inputs | {"qp": 1}, "'qp': the filter takes no such input"),
    ]:
        with pytest.raises(pelnet.Error, match=message):
            tool.apply(planes, 30, 10, inputs=wrong)

    file = ModelFile.read(path)
    rewritten = ModelFile.read(path)
    FilterPorts.read(file).write(rewritten)
    assert (file.version(), rewritten.layers) == (2, file.layers)


def test_a_picture_that_lacks_a_border_and_leaves_chroma_alone(tmp_path, capsys):
    kernel = weights(1, 1, 5, 5, gain=0.02)
    kernel[0, 0, 2, 2] += 1
    nodes = [("Conv", "x,w", "y", {})]
    source = by_hand(tmp_path / "valid.onnx", nodes, {"x": [1, 1, "h", "w"]}, {"w": kernel})
    planes = picture(33, 21)
    options = ("--pictures", clip_file(tmp_path / "typical.y4m", planes), "--takes", "rec.y/255")
    path, _ = run_importer(source, *options, "--gives", "picture.y/255")
    assert "unlikely" not in capsys.readouterr().err
    tool = pelnet.LoopFilter(path)
    (luma,) = runtime(source, x=[[np.pad(planes[0], 2, "edge") / 255]])
    assert_rounds(tool.apply(planes, 30), [luma[0, 0] * 255, *planes[1:]], slack=0.1)
    assert tool.reach == 2
    assert_regions_agree(tool, planes, 7)

    run_importer(source, *options, "--gives", "correction.y/255")
    assert "whether it gives a correction or a picture" in capsys.readouterr().err


def test_chroma_at_the_resolution_of_luma(tmp_path):
    nodes = [("Conv", "x,w", "y", SAME)]
    constants = {"w": weights(3, 3, 3, 3, gain=0.05)}
    source = by_hand(tmp_path / "full.onnx", nodes, {"x": [1, 3, "h", "w"]}, constants)
    options = ("--takes", "rec.y.cb.cr", "--gives", "correction.y.cb.cr", "--type", "float")
    tool = pelnet.LoopFilter(run_importer(source, *options)[0])
    for factor in (1, 2):
        luma, *chroma = planes = picture(18, 14, chroma=factor)
        x = np.array([luma, *(repeated(plane, factor) for plane in chroma)])
        exact = x + runtime(source, x=[x])[0][0]
        assert_rounds(tool.apply(planes, 30), [exact[0], *exact[1:, ::factor, ::factor]])


@pytest.fixture
def with_pooling(tmp_path):
    """Channel attention, a QP that is one number, and an output that is a whole tensor."""
    nodes = [
        ("Conv", "x,w1", "a", SAME),
        ("GlobalAveragePool", "a", "mean", {}),
        ("Add", "mean,q", "shifted", {}),
        ("Sigmoid", "shifted", "gate", {}),
        ("Conv", "a,w2", "b", {}),
        ("Mul", "b,gate", "gated", {}),
        ("Transpose", "gated", "y", {"perm": [0, 2, 3, 1]}),
    ]
    constants = {"w1": weights(4, 4, 3, 3), "w2": weights(4, 4, 1, 1, gain=0.05)}
    return by_hand(tmp_path / "se.onnx", nodes, {"x": [1, 4, "h", "w"], "q": [1]}, constants)


def test_global_pooling_runs_in_blocks(with_pooling, tmp_path):
    planes = picture(70, 37)
    options = (
        *("--takes", "x=rec.y2x2/256", "--takes", "q=qp/32", "--gives", "correction.y2x2/256"),
        *("--pictures", clip_file(tmp_path / "typical.y4m", planes)),
    )
    with pytest.raises(SystemExit, match="must run in blocks. State their size, as in --block"):
        run_importer(with_pooling, *options)
    path, _ = run_importer(with_pooling, *options, "--block", "32x16", "--overlap", 4)
    tool = pelnet.LoopFilter(path, threads=3)
    assert (tool.reach, tool.block_size) == (4, (32, 16))

    padded = np.pad(planes[0], [(4, 40), (4, 40)], "edge")
    change = np.zeros((48, 96))
    for y in range(0, 48, 16):
        for x in range(0, 96, 32):
            seen = np.array(phases(padded[y : y + 24, x : x + 40])) / 256
            (output,) = runtime(with_pooling, x=[seen], q=[30 / 32])
            block = from_phases(output[0].transpose(2, 0, 1))[4:-4, 4:-4]
            change[y : y + 16, x : x + 32] = block * 256
    assert_rounds(tool.apply(planes, 30), [planes[0] + change[:37, :70], *planes[1:]], slack=0.1)
    assert_regions_agree(tool, planes, 21)


@pytest.mark.parametrize(
    ("takes", "gives", "message"),
    [
        ("rec.y2x2.cb.cr/256", None, r"no picture of the 6 channels"),
        ("z=rec.y2x2.cb.cr,0,0", None, r"one of \['x'\]"),
        ("rec.y2x2.u.v,0,0", None, "'u' in .* is no plane"),
        ("rec.y2x2.cb.cr/0,0,0", None, "a scale of zero"),
        ("rec.y2x2.cb.cr/1.23456789012,0,0", None, "too many digits"),
        ("rec.y2x2.cb.cr,qp.y,0", None, "'qp' is a number or a map"),
        ("rec.y2x2.cb.cr,rec,0", None, "'rec' needs a plane"),
        ("pred.y2x2.cb.cr,0,0", None, "no channel holds 'rec'"),
        ("rec.y2x2.cb.cr,pred.y,0", None, "has 1x1 of 'pred'"),
        ("rec.y2x2:4", None, "end at 3"),
        (None, "rec.y2x2.cb.cr", "must be like correction.y"),
        (None, "correction.y2x2.cb.cb", "each sample of the plane 'cb' exactly once"),
        (None, "correction.y4x4:0,unused,unused,unused,unused,unused", "keeps the size"),
        (None, ",".join(["unused"] * 6), "no output of the filter holds"),
    ],
)
def test_a_wrong_description_is_refused(like_ee1, takes, gives, message):
    options = ("--takes", takes or EE1_OPTIONS[1], "--gives", gives or EE1_OPTIONS[3])
    with pytest.raises(SystemExit, match=message):
        run_importer(like_ee1, "--type", "float", *options)
    assert not like_ee1.with_suffix(".safetensors").exists()


def test_a_network_without_a_description_says_what_to_do(like_ee1, like_lop):
    for source in (like_ee1, like_lop):
        with pytest.raises(pelnet.Error, match="pelnet-import --takes and --gives"):
            pelnet.LoopFilter(run_importer(source, "--type", "float")[0])


@needs_data
def test_jvet_ee1(tmp_path):
    source = DATA / "networks" / "jvet_EE1.onnx"
    options = (
        *("--takes", "rec.y2x2.cb.cr/256,qp/64,0,0,0", "--gives", "correction.y2x2.cb.cr/256"),
        *("--type", "float"),
    )
    tool = pelnet.LoopFilter(run_importer(source, *options, out=tmp_path / "ee1.safetensors")[0])
    luma, cb, cr = planes = [plane // 8 + 100 for plane in picture(144, 144)]
    side = [np.full(cb.shape, value) for value in (37 / 64, 0, 0, 0)]
    x = np.dstack([*(plane / 256 for plane in (*phases(luma), cb, cr)), *side])
    change = runtime(source, input_1=[x])[0][0].transpose(2, 0, 1) * 256
    exact = [luma + from_phases(change[:4]), cb + change[4], cr + change[5]]
    assert_rounds(tool.apply(planes, 37), exact)
    assert tool.reach == 26


@needs_data
def test_the_manuals_command_for_jvet_lop_suits_the_example_host(tmp_path):
    host = ROOT / "build" / "release" / "embed-jvet_lop"
    if not host.exists():
        pytest.skip("the example host is not built")
    page = (ROOT / "docs" / "reference" / "imported_filters.md").read_text("utf-8")
    command = re.search(r"pelnet-import jvet_LOP.onnx -o lop.safetensors(.*?)\n[^ ]", page, re.S)
    clip = clip_file(tmp_path / "typical.y4m", picture(144, 144, 10), 10)
    options = re.sub(r"\w+\.y4m", str(clip), command[1].replace("\\\n", " ")).split()
    source = DATA / "networks" / "jvet_LOP.onnx"
    path, _ = run_importer(source, *options, out=tmp_path / "lop.safetensors")

    # These are the host's inputs. It filters them by CTU, and this filters the whole picture.
    x = np.broadcast_to(np.arange(416), (240, 416))
    chroma = [np.full((120, 208), 512, np.uint16)] * 2
    strength = np.zeros((60, 104), np.int8)
    strength[:, ::4] = 2
    prediction = [(200 + x // 16 * 24).astype(np.uint16), *chroma]
    inputs = {"pred": prediction, "bs_luma": (strength, 4), "bs_chroma": 0, "ipb": 0, "qp_base": 32}
    decoded = [(200 + x * 3 // 2).astype(np.uint16), *chroma]
    luma, _, _ = pelnet.LoopFilter(path).apply(decoded, 35, 10, inputs=inputs)
    printed = subprocess.check_output([host, path], text=True)
    assert printed == f"reach 34, sum of luma {luma.sum()}\n"
