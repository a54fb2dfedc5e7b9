"""The package's measures and its Y4M files."""

import json
import subprocess

import numpy as np
import pytest

import pelnet
from pelnet import command


def picture(seed, bit_depth=8, noise=0, shape=(48, 96)):
    random, extra = np.random.default_rng(0), np.random.default_rng(seed)
    half = ((shape[0] + 1) // 2, (shape[1] + 1) // 2)
    planes = [random.integers(60, 200, s) << bit_depth - 8 for s in (shape, half, half)]
    noisy = [plane + extra.integers(-noise, noise + 1, plane.shape) for plane in planes]
    return [plane.astype(np.uint8 if bit_depth == 8 else np.uint16) for plane in noisy]


def test_psnr():
    flat = np.full((4, 4), 10, np.uint8)
    off = flat + np.eye(4, dtype=np.uint8) * 2
    assert pelnet.psnr(flat, off) == pytest.approx(20 * np.log10(255))
    assert pelnet.psnr(flat, off, mask=off > 10) == pytest.approx(20 * np.log10(255 / 2))
    wide = [plane.astype(np.uint16).T for plane in (flat, off)]
    assert pelnet.psnr(*wide, bit_depth=10) == pytest.approx(20 * np.log10(1023))
    assert pelnet.psnr(flat, flat) == np.inf


@pytest.mark.skipif(not command.find(), reason="the command is not built")
@pytest.mark.parametrize("bits", [8, 10])
def test_the_measures_are_those_of_the_command(bits, tmp_path):
    first, second = picture(0, bits), picture(1, bits, noise=9)
    for name, frame in (("a.y4m", first), ("b.y4m", second)):
        pelnet.write_y4m(str(tmp_path / name), pelnet.Video([frame], bits))
    words = [command.path(), "compare", "a.y4m", "b.y4m", "--projection", "erp", "--iv-psnr"]
    told = json.loads(subprocess.check_output([*words, "--json"], cwd=tmp_path))
    own_and_told = [
        (pelnet.psnr(first[0], second[0], bits), told["psnr"]["y"]),
        (pelnet.ms_ssim(first[0], second[0], bits), told["ms_ssim"]),
        (pelnet.ws_psnr(first, second, bits, plane=1), told["ws_psnr"]["u"]),
        (pelnet.s_psnr(first, second, bits), told["s_psnr"]["y"]),
        (pelnet.iv_psnr(first, second, bits, projection="erp"), told["iv_psnr"]),
    ]
    for own, expected in own_and_told:
        assert own == pytest.approx(expected, abs=1e-4)


def test_bjontegaard_deltas():
    anchor = np.array([(100, 30), (200, 33), (400, 36), (800, 39)])
    assert pelnet.bd_rate(anchor, anchor[::-1] * (0.9, 1)) == pytest.approx(-10)
    assert pelnet.bd_quality(anchor, anchor + (0, 0.5)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda y: pelnet.psnr(y, y[1:]), "96x48 but the test picture is 96x47"),
        (lambda y: pelnet.psnr([y], [y]), "one plane of each picture"),
        (lambda y: pelnet.psnr(y, y.astype(np.uint16)), "need a bit_depth"),
        (lambda y: pelnet.psnr(y, y.astype(np.uint16), 10), "cannot hold 10 bits"),
        (lambda y: pelnet.psnr(*[y.astype(np.uint16) << 6] * 2, 10), "needs over 10 bits"),
        (lambda y: pelnet.psnr(y, y, mask=y < 0), "no sample"),
        (lambda y: pelnet.ws_psnr(y, y, projection="cube"), "none of erp, ssp"),
        (lambda y: pelnet.ws_psnr(y, y, plane=1), "plane"),
        (lambda y: pelnet.bd_rate([1, 2], [1, 2]), r"\(rate, quality\)"),
        (lambda y: pelnet.bd_rate([(1, 1), (2, 2)], [(3, 3), (4, 4)]), "do not overlap"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(pelnet.Error, match=cause):
        call(picture(0)[0])


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize("bits", [8, 10, 16])
def test_a_clip_comes_back_from_its_file(bits, mapped, tmp_path):
    frames = [picture(seed, bits, noise=3, shape=(5, 7)) for seed in range(3)]
    pelnet.write_y4m(tmp_path / "a.y4m", pelnet.Video(frames, bits))
    video = pelnet.read_y4m(tmp_path / "a.y4m", mapped=mapped)
    assert video.bit_depth == bits
    np.testing.assert_equal(video.frames, frames)


def test_other_writers_headers(tmp_path):
    path = tmp_path / "a.y4m"
    path.write_bytes(b"YUV4MPEG2 H1 W2 XYSCSS=422P10\nFRAME Ip\n" + bytes([1, 1, 2, 0, 3, 0, 4, 0]))
    np.testing.assert_equal(pelnet.read_y4m(path).frames, [[[[257, 2]], [[3]], [[4]]]])
    path.write_bytes(b"YUV4MPEG2 W1 H1 C444alpha\n" + b"FRAME\n\1\2\3\xff" * 2)
    with pytest.warns(UserWarning, match="alpha"):
        np.testing.assert_equal(pelnet.read_y4m(path).frames, [[[[1]], [[2]], [[3]]]] * 2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a Y4M file"),
        (b"YUV4MPEG2 W2 H2", "has no end"),
        (b"YUV4MPEG2 W0 H2\n", "no valid width"),
        (b"YUV4MPEG2 W2\n", "no valid height"),
        (b"YUV4MPEG2 W2 H2 C420p33\n", "unknown Y4M colour space '420p33'"),
        (b"YUV4MPEG2 W2 H2\nFRAME\n123456FRAME\n12", "ends inside frame 2"),
        (b"YUV4MPEG2 W99999 H99999\nFRAME\n1", "ends inside frame 1"),
        (b"YUV4MPEG2 W2 H2 Cmono\nFRAME\n123456", "frame 2 does not start with FRAME"),
    ],
)
def test_a_damaged_file(content, cause, tmp_path):
    (tmp_path / "a.y4m").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        pelnet.read_y4m(tmp_path / "a.y4m")


def test_a_clip_that_its_file_cannot_hold(tmp_path):
    with pytest.raises(ValueError, match="8 bits do not hold"):
        pelnet.write_y4m(tmp_path / "a.y4m", pelnet.Video([picture(0, 10)]))
    with pytest.raises(ValueError, match="frame 2 has another size"):
        pelnet.write_y4m(tmp_path / "a.y4m", pelnet.Video([picture(0), picture(0)[:1]]))
