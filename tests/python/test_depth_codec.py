"""The depth codec, from Python."""

import io
import os
import threading

import numpy as np
import pytest

import pelnet

Y, X = np.mgrid[:50, :70]
NOISE = np.random.default_rng(0).integers(0, 9, X.shape)
DEPTH = np.where((X - 30) ** 2 + Y**2 < 200, 0, 1500 + 7 * X - 3 * Y + NOISE).astype(np.uint16)


@pytest.mark.parametrize(("max_error", "bound"), [(0, 0), (5, 5), ("5", 5), ("0.5%", DEPTH / 200)])
def test_the_bound_holds_and_the_holes_stay(max_error, bound):
    codec = pelnet.DepthCodec(threads=2)
    frame = codec.encode(DEPTH, max_error, stripes=2)
    decoded = codec.decode(frame)
    assert decoded.dtype == np.uint16 and len(frame) < DEPTH.nbytes / 3
    assert (np.abs(decoded.astype(int) - DEPTH) <= bound).all()
    assert ((decoded == 0) == (DEPTH == 0)).all()
    assert (decoded != DEPTH).any() == bool(max_error)


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i2", "i4", "u8"])
def test_any_whole_numbers_and_strides(dtype):
    codec = pelnet.DepthCodec()
    depth = (DEPTH // 20).astype(dtype).T[::-2]
    assert (codec.decode(memoryview(codec.encode(depth))) == depth).all()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_metres(dtype):
    codec = pelnet.DepthCodec()
    metres = np.where(DEPTH == 0, np.nan, DEPTH / 1000).astype(dtype)
    frame = codec.encode(metres, step=0.001, metadata=b"noon")
    assert codec.decode(frame) == pytest.approx(np.nan_to_num(metres))
    assert (codec.decode(frame, out=np.empty_like(DEPTH)) == DEPTH).all()
    info = codec.info(frame)
    assert (info.width, info.height, info.frame_size, info.metadata) == (
        70,
        50,
        len(frame),
        b"noon",
    )


@pytest.mark.parametrize(
    ("depth", "options", "cause"),
    [
        ([[1.5]], {}, "step"),
        ([[-1e-300]], {"step": 1}, "negative"),
        ([[1e300]], {"step": 1}, "too large"),
        ([[-1]], {}, "negative"),
        ([[65536]], {}, "too large"),
        ([[1024]], {"bit_depth": 10}, "too large"),
        ([[1]], {"max_error": 0.005}, "whole number"),
        ([[1]], {"max_error": "100%"}, "below 1"),
        ([[1]], {"metadata": 5}, "bytes, not int"),
        ([[]], {}, "two axes"),
        ([[[1]]], {}, "two axes"),
    ],
)
def test_what_cannot_be_coded_is_refused(depth, options, cause):
    with pytest.raises(pelnet.Error, match=cause):
        pelnet.DepthCodec().encode(depth, **options)


def test_a_clip_goes_on_after_damage():
    codec = pelnet.DepthCodec()
    frames = [codec.encode(DEPTH + time) for time in range(4)]
    assert [depth[0, 0] - DEPTH[0, 0] for depth in codec.decode_clip(b"".join(frames))] == [
        0,
        1,
        2,
        3,
    ]
    damaged = frames[0][9:] + frames[1] + frames[2][:99] + frames[3]
    errors = []
    maps = codec.decode_clip(io.BytesIO(damaged), errors.append)
    assert [depth[0, 0] - DEPTH[0, 0] for depth in maps] == [1, 3] and len(errors) == 2
    with pytest.raises(pelnet.Error, match="not a compressed"):
        list(codec.decode_clip(damaged))
    with pytest.raises(pelnet.Error, match="decode_clip"):
        codec.decode(frames[0] + frames[1])
    with pytest.raises(pelnet.Error, match="3499 pixels"):
        pelnet.DepthCodec(max_pixels=3499).decode(frames[0])


def test_masked_samples_become_holes():
    codec = pelnet.DepthCodec()
    masked = np.ma.masked_greater(DEPTH, 1700)
    assert (codec.decode(codec.encode(masked)) == np.where(DEPTH > 1700, 0, DEPTH)).all()


def test_a_pipe_that_does_not_block_gives_every_frame_with_its_metadata():
    codec = pelnet.DepthCodec()
    clip = b"".join(codec.encode(DEPTH, metadata=stamp) for stamp in (b"1", b"2"))
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    os.write(writing, clip[:100])

    def finish():
        os.write(writing, clip[100:])
        os.close(writing)

    threading.Timer(0.1, finish).start()
    with open(reading, "rb") as pipe:
        pairs = list(codec.decode_clip_with_info(pipe))
    assert [info.metadata for info, _ in pairs] == [b"1", b"2"]
    assert all((depth == DEPTH).all() for _, depth in pairs)
