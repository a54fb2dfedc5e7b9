"""pelnet.VideoFilter: its forms of frames, and what it gains after real encoders."""

import functools
import warnings

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

import pelnet
from pelnet import command, y4m
from pelnet.encoders import X265, FFmpeg, encode

MODELS = ["video_filter", "video_filter_fast"]
needs_ffmpeg = pytest.mark.skipif(not FFmpeg.installed(), reason="needs ffmpeg")
needs_x265 = pytest.mark.skipif(not X265.installed(), reason="needs x265")


def scenery(seed):
    """Overlapping discs of every size, which have the edges and the spectrum of a photograph."""
    random = np.random.default_rng(seed)
    image = Image.new("YCbCr", (512, 384), (128, 128, 128))
    pen = ImageDraw.Draw(image)
    for radius in np.sort(3 / np.sqrt(random.uniform(0.002, 1, 5000)))[::-1]:
        x, y = random.uniform(0, image.size)
        colour = random.integers([60, 105, 105], [190, 150, 150]).tolist()
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), tuple(colour))
    return ndimage.gaussian_filter(np.asarray(image, np.float32), (1, 1, 0))


def film(count=9, speed=1.3, noise=1.0, seed=0, light=lambda t: 1):
    """A pan over the scenery, in 192x128 of 4:2:0."""
    picture, random, frames = scenery(seed), np.random.default_rng(seed), []
    for t in range(count):
        planes = []
        for p, step in enumerate([2, 4, 4]):
            shift = (-speed * t * 0.7, -speed * t * 2)
            plane = ndimage.shift(picture[..., p], shift, mode="mirror")[:256:step, :384:step]
            plane = (plane - 128) * light(t) + 128 + random.normal(0, noise, plane.shape)
            planes.append(plane.round().clip(0, 255).astype(np.uint8))
        frames.append(planes)
    return frames


def psnr(original, frames, plane=0):
    pairs = zip(original, frames, strict=True)
    errors = [np.square(a[plane].astype(float) - b[plane]).mean() + 1e-3 for a, b in pairs]
    return np.mean(10 * np.log10(255**2 / np.array(errors)))


def decoded(encoder, frames):
    return encode(encoder, y4m.Video(frames)).decoded.frames


def gain(original, coded, model, qp=None, plane=0, **options):
    filtered = list(pelnet.VideoFilter(model, **options).apply(coded, qp))
    return psnr(original, filtered, plane) - psnr(original, coded, plane)


def same(first, second):
    pairs = zip(first, second, strict=True)
    return all(np.array_equal(a, b) for x, y in pairs for a, b in zip(x, y, strict=True))


@pytest.fixture(scope="module")
def pan():
    return film()


def test_push_lags_by_the_delay_and_flush_gives_the_rest(pan):
    tool = pelnet.VideoFilter(trust_qp=True)
    pushed = [tool.push(frame, 38) for frame in pan[:4]]
    assert tool.delay == 2
    assert [frame is None for frame in pushed] == [True, True, False, False]
    assert tool.qp == 38
    frames = pushed[2:] + tool.flush()
    assert same(frames, tool.apply(pan[:4], 38))
    assert not same(frames, pan[:4])
    assert tool.flush() == []


def test_every_form_of_a_frame_gives_the_same_samples(pan):
    tool = pelnet.VideoFilter("video_filter_fast", trust_qp=True, threads=2)
    expected = list(tool.apply(pan[:3], 38))

    def nv12(frames, shape):
        return [[y, np.stack([cb, cr], -1).reshape(shape)] for y, cb, cr in frames]

    for shape in [(64, 192), (64, 96, 2)]:
        assert same(tool.apply(nv12(pan[:3], shape), 38), nv12(expected, shape))
    assert same(tool.apply(pan[:3], np.full((8, 12), 38)), expected)
    assert next(tool.apply([frame[0] for frame in pan], np.int64(38))).shape == (128, 192)

    deep = [[plane.astype(np.uint16) << 2 for plane in frame] for frame in pan[:3]]
    p010 = pelnet.VideoFilter("video_filter_fast", trust_qp=True, high_bits=True)
    high = p010.apply([[plane << 6 for plane in frame] for frame in deep], 38, 10)
    assert same(([plane >> 6 for plane in frame] for frame in high), tool.apply(deep, 38, 10))

    tool.reset()
    buffer = [plane.copy() for plane in pan[1]]
    assert tool.push(pan[0], 38) is None
    assert tool.push(buffer, 38, out=buffer) is buffer
    assert same([buffer], expected[:1])


def test_errors_name_their_cause(pan):
    tool = pelnet.VideoFilter("video_filter_fast")
    with pytest.raises(pelnet.Error, match="bit_depth"):
        tool.push(np.zeros((8, 8), np.uint16))
    with pytest.raises(pelnet.Error, match="QP 300"):
        tool.push(pan[0], np.full((8, 12), 300))
    with pytest.raises(pelnet.Error, match="blocks of 16 need"):
        tool.push(pan[0], np.full((16, 24), 30))
    with pytest.raises(pelnet.Error, match="another clip"):
        list(zip(tool.apply(pan), tool.apply(pan), strict=True))
    tool.reset()
    with pytest.raises(pelnet.Error, match="delay 5"):
        pelnet.VideoFilter(delay=5).push(pan[0])
    tool.push(pan[0])
    with pytest.raises(pelnet.Error, match="is 8x8, not 192x128"):
        tool.push(np.zeros((8, 8), np.uint8))
    assert len(tool.flush()) == 1


@pytest.mark.skipif(command.find() is None, reason="needs the command")
def test_samples_above_the_bit_depth_get_a_warning():
    p010 = np.full((16, 16), 512 << 6, np.uint16)
    with pytest.warns(UserWarning, match="above 1023.*high_bits"):
        pelnet.VideoFilter().push(p010, 30, 10)
    with pytest.warns(UserWarning, match="above 1023"):
        pelnet.LoopFilter().apply(p010, 30, 10)
    with pytest.warns(UserWarning, match="above 1023"):
        pelnet.FrameInterpolator().apply(p010 >> 6, p010, 10)
    with pytest.warns(UserWarning, match="above 1023"):
        pelnet.AtlasFilter().apply(p010, p010 > 0, 30, 10)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pelnet.VideoFilter(high_bits=True).push(p010, 30, 10)


def test_the_command_gives_the_same_samples(pan, tmp_path):
    y4m.write_y4m(tmp_path / "in.y4m", y4m.Video(pan))
    files = [tmp_path / "in.y4m", "-o", tmp_path / "out.y4m"]
    command.run(command.path(), "filter", *files, "--qp", 35, "--delay", 1)
    expected = pelnet.VideoFilter(delay=1, trust_qp=True).apply(pan, 35)
    assert same(y4m.read_y4m(tmp_path / "out.y4m").frames, expected)


@needs_x265
@pytest.mark.parametrize(("model", "least"), [("video_filter", 0.25), ("video_filter_fast", 0.2)])
def test_it_gains(pan, model, least):
    coded = decoded(X265(34), pan)
    assert gain(pan, coded, model, 34, trust_qp=True) > least
    assert gain(pan, coded, model) > 0


@needs_x265
@pytest.mark.parametrize("model", MODELS)
def test_later_frames_add_gain_where_each_has_noise_of_its_own(pan, model):
    coded = decoded(X265(34, intra_only=True), pan)
    at_once = gain(pan, coded, model, 34, trust_qp=True, delay=0)
    assert gain(pan, coded, model, 34, trust_qp=True) > at_once + 0.3 > 1


@needs_x265
@pytest.mark.xfail(reason="a stated limit of these models")
@pytest.mark.parametrize("model", MODELS)
def test_the_chroma_of_a_rendered_pan_loses_nothing(pan, model):
    assert gain(pan, decoded(X265(34), pan), model, 34, trust_qp=True, plane=1) > -0.05


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("noise", [0, 4])
def test_a_clip_that_was_never_compressed_stays_above_50_db(model, noise):
    clip = film(5, noise=noise)
    assert psnr(clip, list(pelnet.VideoFilter(model).apply(clip))) > 50


HARD_CLIPS = {
    "still": lambda: film(speed=0, noise=0),
    "grain": lambda: film(noise=5),
    "fade": lambda: film(light=lambda t: 1 - t / 9),
    "cut": lambda: film(4) + film(5, seed=1),
    "slides": lambda: film(4, 0, 0) + film(5, 0, 0, seed=1),
}


@functools.cache
def coded_hard_clip(kind):
    clip = HARD_CLIPS[kind]()
    return clip, {qp: decoded(X265(qp), clip) for qp in (17, 27, 42)}


@needs_x265
@pytest.mark.parametrize("told", ["true", "none"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", HARD_CLIPS)
def test_no_kind_of_clip_loses(kind, model, told):
    clip, codings = coded_hard_clip(kind)
    for qp, coded in codings.items():
        stated = qp if told == "true" else None
        assert gain(clip, coded, model, stated, trust_qp=True) > -0.05, qp


@needs_ffmpeg
def test_the_estimate_raises_the_qp_of_a_clip_coded_twice_as_far_as_the_model_allows(pan):
    coarse = decoded(FFmpeg("libx264", ["-qp", 36]), pan)
    twice = decoded(FFmpeg("libx264", ["-qp", 12]), coarse)
    model = pelnet.Model("video_filter").file
    tool = pelnet.VideoFilter(model)
    list(tool.apply(twice, 12))
    assert tool.qp == 12 + model.attributes["max_qp_raise"]

    model.attributes["max_qp_raise"] = 63
    assert gain(pan, twice, model, 12) > gain(pan, twice, model, 12, trust_qp=True) + 0.1


def test_a_smooth_still_keeps_the_quality_of_its_fine_key_frame():
    y, x = np.mgrid[:96, :128]
    clip = [[(128 + 60 * np.sin(x / 9) * np.cos(y / 13)).round().astype(np.uint8)]] * 6
    for model in MODELS:
        tool = pelnet.VideoFilter(model)
        pushed = [tool.push(frame, 8 if t == 0 else 45) for t, frame in enumerate(clip)]
        assert same(pushed[tool.delay :] + tool.flush(), clip)
