"""The kinds of motion that a block search alone gets wrong. Each scene is a function of time."""

import subprocess

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import pelnet
from importing import DATA, needs_data

HEIGHT, WIDTH = 160, 256
Y, X = np.mgrid[:HEIGHT, :WIDTH]


@pytest.fixture(scope="module")
def tool():
    return pelnet.FrameInterpolator()


def clouds(seed, shift=0):
    noise = np.random.default_rng(seed).normal(size=(HEIGHT, WIDTH + 128))
    field = sum(ndimage.gaussian_filter(noise, size) * size for size in (0.7, 2, 6, 14))
    return (128 + 35 * field / field.std())[:, 64 + shift :][:, :WIDTH]


def page(seed, size, shift=0, frame=False):
    random, image = np.random.default_rng(seed), Image.new("L", (WIDTH, HEIGHT), 245)
    draw = ImageDraw.Draw(image)
    for top in range(-40, HEIGHT + 40, size * 3 // 2):
        line = "".join(random.choice(list("abcdefghijklmnopqrstuvwxyz    "), 60))
        draw.text((4, top + shift), line, 20, ImageFont.load_default(size))
    if frame:
        draw.rectangle((0, 0, WIDTH, 30), 70)
    return np.asarray(image, float)


def run(tool, first, second):
    return tool.apply(*(np.rint(x).clip(0, 255).astype(np.uint8) for x in (first, second)))


def psnr(tool, scene, where=np.s_[16:-16, 16:-16]):
    error = run(tool, scene(-1), scene(1)) - np.rint(scene(0)).clip(0, 255)
    return 10 * np.log10(255**2 / (np.mean(error[where] ** 2) + 1e-3))


@pytest.mark.parametrize("contrast", [1, 0.25, 0.08])
@pytest.mark.parametrize(
    "pair",
    [
        lambda i: clouds(i),
        lambda i: page(i, 11),
        lambda i: page(i, 14, frame=True),
        lambda i: page(i, 24),
    ],
)
def test_a_cut_repeats_the_first_picture_at_any_contrast(tool, pair, contrast):
    first, second = (np.rint(10 + pair(i) * contrast).clip(0, 255) for i in (1, 2))
    assert np.array_equal(run(tool, first, second), first)


@pytest.mark.parametrize("size", [11, 24])
def test_scrolling_is_no_cut(tool, size):
    assert psnr(tool, lambda t: page(1, size, 7 * t)) > 30


@pytest.mark.parametrize(
    ("speed", "radius"), [((24, 0), 8), ((12, 3), 8), ((-31, 17), 5), ((40, 0), 12)]
)
@pytest.mark.parametrize("textured", [False, True])
def test_a_small_fast_object_is_midway(tool, speed, radius, textured):
    def ball(t):
        return np.hypot(X - 121 - t * speed[0], Y - 75 - t * speed[1]) <= radius

    def scene(t):
        return np.where(ball(t), 20, 160 + textured * (clouds(0) - 128) / 4)

    # A missing ball gives 5 dB. One hardly larger than a block may lose its rim.
    assert psnr(tool, scene, ball(0)) > (20 if radius > 5 else 14) and psnr(tool, scene) > 35


def test_a_still_overlay_stays_over_a_pan(tool):
    image = Image.new("1", (WIDTH, HEIGHT))
    ImageDraw.Draw(image).text((20, 110), "a subtitle that does not move", 1)
    ImageDraw.Draw(image).line([(118, 70), (138, 70), (128, 70), (128, 60), (128, 80)], 1)
    ink = np.asarray(image)

    def scene(t):
        return np.where(ink, 235, clouds(0, 6 * t))

    assert psnr(tool, scene, ink) > 35
    # With ghosts beside the overlay, the whole picture has about 31 dB.
    assert psnr(tool, scene) > 38


@pytest.mark.parametrize(("ground", "pan"), [(0, 0), (255, 0), (16, 3)])
def test_a_fade(tool, ground, pan):
    assert psnr(tool, lambda t: ground + (clouds(0, pan * t) - ground) * (0.6 - 0.25 * t)) > 42


@pytest.mark.parametrize("period", [6, 7.5, 8, 12, 16, 21])
def test_a_periodic_pattern_keeps_its_phase(tool, period):
    def scene(t):
        return (
            128
            + 50 * np.sin((X - 0.75 * t) * 2 * np.pi / period)
            + 50 * np.sin((Y - t) * 2 * np.pi / period)
        )

    assert psnr(tool, scene) > 35


@pytest.mark.parametrize(("speed", "period"), [(2, 4), (3, 6), (4, 8), (6, 12), (6, 6)])
@pytest.mark.parametrize("vertical", [False, True])
def test_a_wall_whose_stripes_move_by_whole_periods_moves_with_the_scene(
    tool, speed, period, vertical
):
    def scene(t):
        x = X + speed * t
        wall = (abs(x - 150) < 55) & (abs(Y - 80) < 45)
        picture = np.where(wall, np.where(x % period < period // 2, 210, 50), clouds(0, speed * t))
        return picture.T if vertical else picture

    assert psnr(tool, scene) > 35


@pytest.mark.parametrize("textured", [False, True])
@pytest.mark.parametrize("speed", [14, 22, 30])
def test_large_fast_objects_are_no_slide_change(tool, textured, speed):
    def scene(t):
        picture = 200 + textured * (clouds(0) - 128) / 2
        for x, y, direction in ((70, 40, 1), (185, 45, -1), (80, 115, -1), (175, 120, 1)):
            disc = np.hypot(X - x - direction * speed * t, Y - y) < 26
            picture = np.where(disc, 30, picture)
        return picture

    assert not np.array_equal(run(tool, scene(-1), scene(1)), np.rint(scene(-1)).clip(0, 255))


def luma_frames(path):
    probe = [
        "ffprobe",
        "-v",
        "error",
        "-show_entries",
        "stream=height,width",
        "-of",
        "csv=p=0",
        path,
    ]
    width, height = map(int, subprocess.check_output(probe, text=True).split(",")[:2])
    raw = subprocess.check_output(
        ["ffmpeg", "-v", "error", "-i", path, "-f", "rawvideo", "-pix_fmt", "gray", "-"]
    )
    return np.frombuffer(raw, np.uint8).reshape(-1, height, width)


@needs_data
def test_filmed_frames_are_no_cut(tool):
    for path in sorted(DATA.glob("video/test/*.mkv")):
        first, second = luma_frames(path)[[3, 5]]
        assert not np.array_equal(tool.apply(first, second), first), path.stem
