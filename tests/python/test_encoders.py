"""The driver of video encoders, with the real programs."""

import subprocess

import numpy as np
import pytest

from pelnet import encoders, y4m
from pelnet.encoders import X264, X265, ExampleCodec, FFmpeg, encode


def clip(chroma_format="420", bit_depth=8, frames=6, height=64, width=96):
    """A pattern that moves, so that frames in the wrong order would be far from their source."""
    shapes = y4m.FrameFormat(width, height, chroma_format, bit_depth).plane_shapes()

    def plane(shape, time):
        y, x = np.indices(shape)
        values = 128 + 80 * np.sin((x + 3 * time) / 5) * np.cos(y / 7)
        return (values * 2 ** (bit_depth - 8)).astype(np.uint16 if bit_depth > 8 else np.uint8)

    return y4m.Video([[plane(shape, t) for shape in shapes] for t in range(frames)], bit_depth)


def worst_rms_error(source, decoded):
    """Over all planes, in 8-bit steps."""
    errors = [
        np.sqrt(np.mean((a.astype(float) - b) ** 2))
        for frames in zip(source.frames, decoded.frames, strict=True)
        for a, b in zip(*frames, strict=True)
    ]
    return max(errors) / 2 ** (source.bit_depth - 8)


def require(encoder):
    if not encoder.installed():
        pytest.skip(f"{encoder.program} is not installed")
    if isinstance(encoder, FFmpeg):
        listed = subprocess.check_output(["ffmpeg", "-v", "error", "-encoders"], text=True)
        if encoder.codec not in listed.split():
            pytest.skip(f"FFmpeg lacks {encoder.codec}")
    return encoder


@pytest.mark.parametrize("bit_depth", [8, 10])
@pytest.mark.parametrize("chroma_format", ["mono", "411", "420", "422", "444"])
def test_a_y4m_file_keeps_its_frames(chroma_format, bit_depth, tmp_path):
    source = clip(chroma_format, bit_depth, frames=2, height=7, width=9)
    y4m.write_y4m(tmp_path / "a.y4m", source)
    assert y4m.read_format(tmp_path / "a.y4m") == y4m.FrameFormat(9, 7, chroma_format, bit_depth)
    assert worst_rms_error(source, y4m.read_y4m(tmp_path / "a.y4m")) == 0


@pytest.mark.parametrize(
    "at_quantiser",
    [
        X264,
        X265,
        ExampleCodec,
        lambda q: FFmpeg("libx264", ["-qp", q]),
        lambda q: FFmpeg("mpeg2video", ["-q:v", q - 18, "-bf", 2]),
    ],
    ids=["x264", "x265", "example codec", "libx264", "mpeg2video"],
)
def test_a_finer_quantiser_costs_bits_and_lowers_the_error(at_quantiser):
    source = clip()
    fine, coarse = (encode(require(at_quantiser(q)), source) for q in (20, 40))
    assert fine.bits > coarse.bits > 0
    assert worst_rms_error(source, fine.decoded) < min(worst_rms_error(source, coarse.decoded), 3)


@pytest.mark.parametrize(("chroma_format", "bit_depth"), [("mono", 16), ("422", 10), ("444", 8)])
def test_ffmpeg_keeps_the_format_of_the_frames(chroma_format, bit_depth):
    source = clip(chroma_format, bit_depth)
    assert worst_rms_error(source, encode(require(FFmpeg("ffv1")), source).decoded) == 0


@pytest.mark.parametrize(
    ("codec", "options"),
    [
        ("libx264", []),
        ("libx265", ["-x265-params", "pools=none:frame-threads=1"]),
        ("libvpx-vp9", ["-cpu-used", 4]),
        ("mpeg4", []),
    ],
)
def test_two_passes_give_another_stream_than_one(codec, options):
    source, options = clip(frames=12), [*options, "-b:v", "60k"]
    one = encode(require(FFmpeg(codec, options)), source)
    two = encode(FFmpeg(codec, options, two_pass=True), source)
    assert two.bits != one.bits
    assert worst_rms_error(source, two.decoded) < 8


def test_an_encoder_without_a_first_pass_is_refused():
    with pytest.raises(SystemExit, match="no first pass"):
        encode(require(FFmpeg("rawvideo", two_pass=True)), clip())


def test_neither_the_container_nor_the_settings_count_as_bits():
    source = clip()
    raw_bits = 8 * len(source.frames) * source.frame_format().frame_bytes()
    assert encode(require(FFmpeg("rawvideo")), source).bits == raw_bits
    # The text of the settings alone has over 500 bytes.
    flat = y4m.Video([[np.full_like(plane, 128) for plane in source.frames[0]]])
    for codec in ("libx264", "libx265"):
        assert encode(require(FFmpeg(codec)), flat).bits < 8 * 200


def test_a_failure_gives_its_cause():
    require(FFmpeg("ffv1"))
    with pytest.raises(SystemExit, match="Unknown encoder 'nonesuch'"):
        encode(FFmpeg("nonesuch"), clip())
    with pytest.raises(SystemExit, match="changed the frames' size, format or number"):
        encode(FFmpeg("ffv1", ["-vf", "scale=32:32"]), clip())


def test_x265_takes_a_picture_that_is_too_tall_for_its_y4m_reader():
    source = clip(frames=1, height=encoders.X265_TALLEST_Y4M + 16, width=64)
    coded = encode(require(X265(22, "ultrafast", intra_only=True)), source)
    assert worst_rms_error(source, coded.decoded) < 3


@pytest.mark.parametrize("encoder", [X264(22), FFmpeg("libx265", ["-qp", 22])])
def test_ten_bit_frames_come_back_in_ten_bits(encoder):
    source = clip(bit_depth=10, frames=2)
    assert worst_rms_error(source, encode(require(encoder), source).decoded) < 3


def test_the_cache_goes_by_content_and_settings(tmp_path, monkeypatch):
    encoder = require(X265(30, "ultrafast"))
    for name, frames in (("a", 2), ("copy", 2), ("other", 3)):
        y4m.write_y4m(tmp_path / f"{name}.y4m", clip(frames=frames))

    def cached(encoder, name):
        return encoders.encode_cached(encoder, tmp_path / f"{name}.y4m", tmp_path / "cache")

    first, direct = cached(encoder, "a"), encode(encoder, tmp_path / "a.y4m")
    assert first.bits == direct.bits
    assert worst_rms_error(direct.decoded, y4m.read_y4m(first.decoded)) == 0
    assert cached(encoder, "other").decoded != first.decoded
    assert cached(X265(31, "ultrafast"), "a").decoded != first.decoded
    monkeypatch.setattr(X265, "run", lambda *_: pytest.fail("it encoded again"))
    assert cached(encoder, "copy") == first
