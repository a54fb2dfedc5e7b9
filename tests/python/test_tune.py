"""pelnet-tune, on a made-up codec whose error is easy to learn."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image
from scipy import fft
from torch import nn

import pelnet
from importing import export, imported, noise, run_importer
from pelnet import command
from pelnet.train.tune import files, pairs, run
from pelnet.train.tune.main import main

CPU = torch.device("cpu")
FAST = "loop_filter_fast_v2"
VIDEO = "video_filter_fast"


def scene(seed, frames=2, shape=(48, 48), chroma=(2, 2), bits=8):
    """Waves that move. `chroma` is its subsampling, or None for grey."""
    random = np.random.default_rng(seed)
    waves = random.uniform(-0.5, 0.5, (3, 4, 2))
    steps = [(1, 1)] + ([chroma] * 2 if chroma else [])

    def plane(index, time):
        y, x = np.mgrid[: shape[0] : steps[index][0], : shape[1] : steps[index][1]]
        levels = 128 + 15 * sum(np.sin(a * (x + time) + b * y) for a, b in waves[index])
        return np.rint(levels * 2 ** (bits - 8)).astype(np.uint8 if bits == 8 else np.uint16)

    return pelnet.Video([[plane(i, t) for i in range(len(steps))] for t in range(frames)], bits)


def coded(video):
    """Adds noise, which a filter for real codecs takes for texture."""
    random = np.random.default_rng(0)
    size = 4 * 2 ** (video.bit_depth - 8)
    frames = [
        [np.rint(p + random.normal(0, size, p.shape)).astype(p.dtype) for p in frame]
        for frame in video.frames
    ]
    return pelnet.Video(frames, video.bit_depth)


def blocky(video):
    """Quantises the DCT of 8x8 blocks. The estimator takes that for coding, and noise for grain."""
    step = 60 * 2 ** (video.bit_depth - 8)

    def in_blocks(plane):
        result = np.empty_like(plane)
        for y, x in np.ndindex(-(-plane.shape[0] // 8), -(-plane.shape[1] // 8)):
            block = np.s_[8 * y : 8 * y + 8, 8 * x : 8 * x + 8]
            levels = np.rint(fft.dctn(plane[block].astype(float), norm="ortho") / step)
            result[block] = np.rint(fft.idctn(levels * step, norm="ortho"))
        return result

    return pelnet.Video([list(map(in_blocks, frame)) for frame in video.frames], video.bit_depth)


def pair_options(folder, count=3, qp=(30,), codec=coded, **more):
    options = []
    for seed in range(count):
        paths = [folder / f"{name}{seed}.y4m" for name in ("original", "decoded")]
        original = scene(seed, **more)
        for path, video in zip(paths, (original, codec(original)), strict=True):
            pelnet.write_y4m(path, video)
        options += ["--pair", *paths, *qp]
    return options


def tune(model, output, *options, steps=20):
    words = (model, "-o", output, "--steps", steps, "--threads", 1, "--device", "cpu", *options)
    main([str(word) for word in words])


def fresh_psnr(model, qp=30, **more):
    original = scene(99, **more)
    filtered = pelnet.LoopFilter(model).apply(coded(original).frames[0], qp, original.bit_depth)
    return pelnet.psnr(original.frames[0][0], filtered[0], original.bit_depth)


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(run.LoopTask, "crops_a_step", 2)
    monkeypatch.setattr(run.VideoTask, "crops_a_step", 4)
    monkeypatch.setattr(run.DepthTask, "crops_a_step", 2)


def test_a_tuned_filter_gains_more_on_a_fresh_clip(tmp_path, capsys):
    output = tmp_path / "mine.safetensors"
    tune(FAST, output, *pair_options(tmp_path))
    printed = capsys.readouterr().out
    assert f"held out: {tmp_path / 'decoded1.y4m'}\n" in printed
    before, after = (
        float(re.search(rf"{w}: +luma (\S+)", printed)[1]) for w in ("before", "after")
    )
    assert after > before + 0.3 and fresh_psnr(output) > fresh_psnr(FAST) + 0.3

    tuned, shipped = pelnet.Model(output).file, pelnet.Model(FAST).file
    assert pelnet.Network(output).bit_exact and tuned.attributes == shipped.attributes
    assert [layer["type"] for layer in tuned.layers] == [layer["type"] for layer in shipped.layers]
    assert tuned.name == "mine" and tuned.metadata["tuned_from"].startswith(FAST)
    assert [path.name for path in tmp_path.glob("mine*")] == [output.name]


@pytest.mark.parametrize(
    ("model", "qp", "form"),
    [
        (FAST, 30, {"bits": 10}),
        (FAST, 14, {"chroma": (1, 1), "bits": 16}),
        ("loop_filter_fast", 37, {"chroma": None}),
        ("multiscale_v2", 37, {}),
        ("loop_filter_depth_v2", 37, {"chroma": None, "bits": 10}),
        ("loop_filter_depth_v2", 85, {"chroma": None, "bits": 16}),
    ],
)
def test_training_sees_what_the_tool_does(model, qp, form):
    file, original = pelnet.Model(model).file, scene(0, frames=1, **form)
    pair = pairs.Pair("a", original, coded(original), qp)
    task = run.task_type(file)(file, [pair], CPU)

    change = task.attempt(NoChoice())[0].change[0, 0].detach().numpy()
    if not file.attributes.get("differences"):
        change = change * 2 ** (original.bit_depth - 8)
    (filtered,) = task.filtered(file, pair, [0])
    made = filtered[0].astype(float) - pair.decoded.frames[0][0]
    assert made.std() > 0.5 and (made - change).std() < 0.3 + 0.15 * made.std()


class NoChoice:
    """It draws the first crop of luma, and does not turn it."""

    def integers(self, *limits, size=()):
        return np.zeros(size, int)[()]

    def random(self, count=()):
        return np.ones(count)


@pytest.mark.parametrize(
    ("model", "form"),
    [("video_filter", {}), (VIDEO, {"bits": 10}), (VIDEO, {"chroma": (1, 2), "bits": 12})],
)
def test_training_sees_what_the_video_filter_does(model, form):
    file, original = pelnet.Model(model).file, scene(0, frames=3, **form)
    pair = pairs.Pair("a", original, coded(original), 38)
    task = run.task_type(file)(file, [pair], CPU)
    luma = task.attempt(NoChoice())[0]
    error, change = (nn.functional.pixel_shuffle(x[0], 2)[0] for x in (luma.error, luma.change))
    decoded = pair.decoded.frames[0][0]
    np.testing.assert_allclose(error, pair.error(original.frames[0][0], decoded), atol=0.01)
    made = pair.error(decoded, next(task.filtered(file, pair, [0, 1, 2]))[0])
    assert made.std() > 0.3 and (made - change.detach().numpy()).std() < 0.3 + 0.15 * made.std()


@pytest.mark.parametrize(("qp", "form"), [((30,), {}), ((), {"shape": (37, 70), "bits": 10})])
def test_a_video_filter(qp, form, tmp_path):
    output = tmp_path / "mine.safetensors"
    codec = coded if qp else blocky
    tune(VIDEO, output, *pair_options(tmp_path, qp=qp, codec=codec, frames=4, **form), "--rate", 2)
    original = scene(99, frames=4, **form)
    bits = original.bit_depth

    def psnr(model):
        tool = pelnet.VideoFilter(model, trust_qp=True)
        frames = list(tool.apply(codec(original).frames, *qp, bit_depth=bits))
        return pelnet.psnr(original.frames[2][0], frames[2][0], bits)

    assert psnr(output) > psnr(VIDEO) + 0.05


class Denoiser(nn.Module):
    """It carries the whole picture through its layers, pads it to a multiple, and has a gate."""

    def __init__(self):
        super().__init__()
        self.first = nn.Conv2d(1, 8, 3, padding=1, padding_mode="replicate")
        self.gate, self.last = nn.Conv2d(8, 8, 1), nn.Conv2d(8, 1, 3, padding=1)

    def forward(self, x):
        rows, columns = x.shape[2:]
        padded = nn.functional.pad(x, (0, (columns + 7) // 8 * 8 - columns, 0, 0), "replicate")
        y = nn.functional.leaky_relu(self.first(padded), 0.1)
        return x + 0.05 * self.last(y * self.gate(y).sigmoid())[..., :rows, :columns]


def test_an_imported_network(tmp_path):
    torch.manual_seed(0)
    source = export(Denoiser(), tmp_path / "m.onnx", {"x": (1, 1, 32, 32)})
    options = pair_options(tmp_path, chroma=None)
    imported(source, "float")
    with pytest.raises(SystemExit, match="m is a float model"):
        tune(tmp_path / "m.safetensors", tmp_path / "mine.json", *options)
    start = imported(source, "int16", {"x": noise(4, 1, 32, 32)}).model
    tune(tmp_path / "m.safetensors", tmp_path / "mine.json", *options, steps=40)
    assert fresh_psnr(tmp_path / "mine.json") > fresh_psnr(start) + 0.1


class WithSideInputs(nn.Module):
    """It takes luma phases with chroma, and a QP. It may pool globally, or lose a border."""

    def __init__(self, pools):
        super().__init__()
        self.pools = pools
        self.first, self.last = nn.Conv2d(7, 12, 3, padding=int(pools)), nn.Conv2d(12, 6, 1)

    def forward(self, samples, qp):
        y = self.first(torch.cat([samples - 0.5, qp], 1)).relu()
        if self.pools:
            y = y * y.mean((2, 3), keepdim=True).sigmoid()
        return 0.02 * self.last(y)


@pytest.mark.parametrize(
    ("pools", "more"), [(False, []), (True, ["--block", "32x32", "--overlap", 4])]
)
def test_an_imported_filter_with_described_inputs(pools, more, tmp_path):
    torch.manual_seed(0)
    shapes = {"samples": (1, 6, 20, 20), "qp": (1, 1, 20, 20)}
    source = export(WithSideInputs(pools), tmp_path / "m.onnx", shapes)
    options = pair_options(tmp_path)
    ports = ["--takes", "samples=rec.y2x2.cb.cr/256", "--takes", "qp=qp/64"]
    ports += ["--gives", "correction.y2x2.cb.cr/256", *more]
    start, _ = run_importer(source, "--pictures", tmp_path / "decoded0.y4m", *ports)
    tune(start, tmp_path / "mine.json", *options, "--rate", 3, steps=40)
    assert fresh_psnr(tmp_path / "mine.json") > fresh_psnr(start) + 0.1

    needy = pelnet.Model(start).file
    needy.layers[0]["holds"] = needy.layers[0]["holds"].replace("rec.cr", "pred.cr")
    with pytest.raises(ValueError, match="also needs the inputs pred"):
        run.task_type(needy)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="PyTorch has no GPU")
@pytest.mark.parametrize("model", [FAST, "loop_filter_depth_v2", VIDEO])
def test_on_a_gpu(model, tmp_path, capsys):
    tune(model, tmp_path / "m.json", *pair_options(tmp_path), "--device", "auto")
    assert "on the GPU" in capsys.readouterr().out and (tmp_path / "m.json").exists()


def test_a_worse_model_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "MEASUREMENTS", 2)
    output = tmp_path / "mine.safetensors"
    output.write_bytes(b"old")
    # The held-out pair is nearly clean, so a filter that has learned to smooth harms it.
    clean = scene(7)
    clean.frames[0][0][:] = np.random.default_rng(0).integers(120, 136, (48, 48))
    pelnet.write_y4m(tmp_path / "clean.y4m", clean)
    clean.frames[0][0][::4, ::4] += 1
    pelnet.write_y4m(tmp_path / "nearly.y4m", clean)
    held_out = ["--held-out", tmp_path / "clean.y4m", tmp_path / "nearly.y4m", 30]
    with pytest.raises(SystemExit, match="no better on the held-out pairs"):
        tune(FAST, output, *pair_options(tmp_path), *held_out)
    assert output.read_bytes() == b"old" and list(tmp_path.glob("mine*")) == [output]


def test_an_interrupted_run_goes_on_to_the_same_model(tmp_path, monkeypatch, capsys):
    options, watch = pair_options(tmp_path), run.Run.watch
    tune(FAST, tmp_path / "whole.safetensors", *options, steps=10)

    def interrupting(self, step, progress):
        if step == 4:
            signal.raise_signal(signal.SIGINT)
        watch(self, step, progress)

    monkeypatch.setattr(run.Run, "watch", interrupting)
    output = tmp_path / "parts.safetensors"
    with pytest.raises(SystemExit) as stopped:
        tune(FAST, output, *options, steps=10)
    assert stopped.value.code == 130 and not output.exists()
    capsys.readouterr()
    tune(FAST, output, *options, steps=10)
    assert re.search(r"going on from .*\n.*step 5:", capsys.readouterr().out)
    assert pelnet.Model(output).hash == pelnet.Model(tmp_path / "whole.safetensors").hash


def test_what_is_held_out():
    def pair(seed, qp):
        original = scene(seed, shape=(16, 64))
        return pairs.Pair(f"{seed} {qp}", original, coded(original), qp)

    rest, held_out, _ = pairs.hold_out([pair(seed, qp) for qp in (27, 37) for seed in range(6)])
    assert [each.name for each in held_out] == ["3 27", "3 37"] and len(rest) == 10
    (left,), (right,), _ = pairs.hold_out([pair(0, 30)])
    whole = [
        np.hstack(both) for both in zip(*(p.original.frames[1] for p in (left, right)), strict=True)
    ]
    np.testing.assert_equal(whole, scene(0, shape=(16, 64)).frames[1])


def test_one_small_raw_clip_without_a_qp_that_was_coded_at_10_bits(tmp_path, capsys):
    shape = (39, 81)
    pelnet.write_y4m(tmp_path / "a.y4m", scene(0, shape=shape))
    pelnet.y4m.write_raw(tmp_path / "b.yuv", blocky(scene(0, shape=shape, bits=10)))
    options = ["--pair", tmp_path / "a.y4m", tmp_path / "b.yuv", "--format", "yuv420p10le"]
    with pytest.raises(SystemExit, match="needs --size"):
        tune(FAST, tmp_path / "m.json", *options)
    tune(FAST, tmp_path / "m.json", *options, "--size", "81x39", "--rate", 2)
    assert re.search(r"columns from 48 on.*\nQP .*, estimated", capsys.readouterr().out)


@pytest.mark.skipif(not command.find(), reason="the command is not built")
@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is absent")
def test_pictures_and_movies_read_alike_without_the_command(tmp_path, monkeypatch):
    rgb = np.dstack(scene(0, chroma=(1, 1), shape=(33, 47)).frames[0])
    Image.fromarray(rgb).save(tmp_path / "colour.png")
    Image.fromarray(rgb[..., 0].astype(np.uint16) * 200).save(tmp_path / "deep.png")
    Image.fromarray(rgb).save(tmp_path / "colour.ppm")
    pelnet.write_y4m(tmp_path / "a.y4m", scene(0))
    encode = "ffmpeg -v error -i a.y4m -c:v mpeg2video -q:v 8 a.mkv"
    subprocess.run(encode.split(), cwd=tmp_path, check=True)
    tolerances = {"colour.png": 1, "deep.png": 0, "colour.ppm": 5, "a.mkv": 0}

    def read_all(folder):
        folder.mkdir()
        reader = files.Reader(folder)
        return [reader.read(tmp_path / name, wants_qp=True) for name in tolerances]

    expected = read_all(tmp_path / "with")
    assert expected[-1].stream_qp == 28
    monkeypatch.setattr(command, "find", lambda: None)
    clips = read_all(tmp_path / "without")
    for own, told, tolerance in zip(clips, expected, tolerances.values(), strict=True):
        assert own.video.frame_format() == told.video.frame_format()
        for plane, other in zip(own.video.frames[-1], told.video.frames[-1], strict=True):
            assert np.abs(plane.astype(int) - other).mean() <= tolerance / 2


def shifted(video):
    return pelnet.Video([*video.frames[1:], video.frames[0]])


def inverted(video):
    return pelnet.Video([[255 - plane for plane in frame] for frame in video.frames])


@pytest.mark.parametrize(
    ("decoded", "cause"),
    [
        (scene(0, 3), "has 3 frames of 48x48 420, but its original has 4 frames"),
        (scene(0, 4, chroma=None), "has 4 frames of 48x48 mono"),
        (inverted(scene(0, 4)), "do not belong together"),
        (shifted(scene(0, 4)), "out of step"),
        (scene(0, 4), "equal to its original"),
        (pelnet.Video([]), "does not exist"),
    ],
)
def test_files_that_are_no_pair(decoded, cause, tmp_path):
    pelnet.write_y4m(tmp_path / "a.y4m", scene(0, 4))
    if decoded.frames:
        pelnet.write_y4m(tmp_path / "b.y4m", decoded)
    with pytest.raises(SystemExit, match=cause):
        tune(FAST, tmp_path / "m.json", "--pair", tmp_path / "a.y4m", tmp_path / "b.y4m", 30)


@pytest.mark.parametrize(
    ("model", "output", "qp", "cause"),
    [
        ("interpolate", "m.json", (30,), "is for the tool interpolate"),
        ("loop_filter_depth_v2", "m.json", (), "needs its QP"),
        (FAST, "absent/m.json", (30,), "cannot be written"),
        (FAST, pelnet.models.locate(FAST), (30,), "is a shipped model"),
        (FAST, "m.json", (5,), "QP is 10 or less"),
        (VIDEO, "m.json", (5,), "QP is 10 or less"),
        (FAST, "m.json", (70,), "QP 70 is outside"),
    ],
)
def test_a_job_that_cannot_be_done(model, output, qp, cause, tmp_path):
    with pytest.raises(SystemExit, match=cause):
        tune(model, tmp_path / output, *pair_options(tmp_path, 2, qp))


def test_without_pytorch_it_names_the_extra():
    code = (
        "import sys; sys.modules['torch'] = None; from pelnet.train.tune.main import main; main()"
    )
    words = [sys.executable, "-c", code, FAST, "-o", "m.json", "--pair", "a", "b"]
    done = subprocess.run(
        words, cwd=Path(pelnet.__file__).parents[1], capture_output=True, text=True
    )
    assert done.returncode == 1 and "pip install torch" in done.stderr
