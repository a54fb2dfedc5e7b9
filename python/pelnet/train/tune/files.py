"""Reads the pictures and clips of a pair, as planes of YCbCr or grey.

Y4M and planar raw files are read here. Any other file goes through the pelnet command, so that
tuning sees the very samples that `pelnet filter` would. Without the command, Pillow reads the usual
pictures, and FFmpeg the rest.
"""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from pelnet import command, y4m
from pelnet.y4m import FrameFormat, Video

# A larger file is mapped, and not read. Each mapping keeps a file open, and few can be open.
LARGEST_READ_BYTES = 8 << 20
PLANAR_FORMAT = re.compile(r"(gray|yuv(?P<chroma>411|420|422|444)p)((?P<bits>9|1[0-6])le)?")
RAW_SUFFIXES = (".yuv", ".raw", ".nv12", ".p010")
PNG_BIT_DEPTH_OFFSET = 24
# This is BT.601 at limited range, from R, G and B in 0..255. It is the command's default.
YCBCR_MATRIX = np.array(
    [[65.481, 128.553, 24.966], [-37.797, -74.203, 112], [112, -93.786, -18.214]]
)
YCBCR_OFFSETS = np.array([16, 128, 128])
# FFmpeg takes the nearest of these to a file's own format. The "j" formats have the full range.
FFMPEG_FORMATS = [
    *(f"yuv{chroma}p{bits}" for chroma in (420, 422, 444) for bits in ("", 10, 12, 16)),
    *("yuv411p", "yuvj420p", "yuvj422p", "yuvj444p", "gray", "gray10", "gray12", "gray16"),
]


@dataclass(frozen=True)
class RawLayout:
    """What --size and --format say of files without a header."""

    width: int
    height: int
    name: str


@dataclass
class Clip:
    video: Video
    colour_range: str | None = None
    stream_qp: int | None = None
    """The mean QP that a movie states."""


def _is_large(path: Path) -> bool:
    return path.stat().st_size > LARGEST_READ_BYTES


def _read_y4m(path: Path) -> Clip:
    return Clip(y4m.read_y4m(path, mapped=_is_large(path)), y4m.read_header(path).colour_range)


def _convert(*words: object) -> str:
    """Runs a program, passes its warnings on, and returns its standard output."""
    done = subprocess.run(
        [str(word) for word in words],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode != 0:
        raise ValueError(done.stderr.strip() or f"{words[0]} failed")
    sys.stderr.write(done.stderr)
    return done.stdout


def _with_pillow(path: Path) -> Clip | None:
    """Reads a still PNG or JPEG picture. Returns None for what Pillow would not read exactly."""
    try:
        image = Image.open(path, formats=["PNG", "JPEG"])
    except Image.UnidentifiedImageError:
        return None
    with image, path.open("rb") as file:
        deep = image.format == "PNG" and file.read(32)[PNG_BIT_DEPTH_OFFSET] > 8
        if getattr(image, "is_animated", False) or (deep and image.mode != "I;16"):
            return None
        upright = ImageOps.exif_transpose(image)
    if deep:
        maxval = int(image.info.get("pelnet:maxval", 2**16 - 1))
        return Clip(Video([[np.array(upright, np.uint16)]], maxval.bit_length()))
    rgb = np.array(upright.convert("RGB"))
    if (rgb == rgb[..., :1]).all():
        return Clip(Video([[rgb[..., 0].copy()]]))

    luma, *chroma = np.moveaxis(rgb @ YCBCR_MATRIX.T / 255 + YCBCR_OFFSETS, 2, 0)
    planes = [luma]
    for plane in chroma:
        even = np.pad(plane, [(0, side % 2) for side in plane.shape], "edge")
        planes.append(even.reshape(len(even) // 2, 2, -1, 2).mean((1, 3)))
    return Clip(Video([[np.rint(plane).astype(np.uint8) for plane in planes]]), "LIMITED")


class Reader:
    """`folder` receives the converted files, and must last as long as the clips are used."""

    def __init__(self, folder: Path, raw: RawLayout | None = None) -> None:
        self.folder = folder
        self.raw = raw
        self.clips: dict[Path, Clip] = {}

    def read(self, path: Path, wants_qp: bool = False) -> Clip:
        """A file that is named twice is read once."""
        if not path.is_file():
            raise ValueError(f"{path} is no file" if path.exists() else f"{path} does not exist")
        key = path.resolve()
        if key not in self.clips:
            clip = self._read(path, wants_qp)
            if not clip.video.frames:
                raise ValueError(f"{path} has no frames")
            self.clips[key] = clip
        return self.clips[key]

    def _read(self, path: Path, wants_qp: bool) -> Clip:
        with path.open("rb") as file:
            if file.read(len(y4m.SIGNATURE)) == y4m.SIGNATURE.encode():
                return _read_y4m(path)
        raw = None
        if path.suffix.lower() in RAW_SUFFIXES:
            raw = self.raw
            if raw is None:
                raise ValueError(f"{path} has no header, so it needs --size, and maybe --format")
            if planar := PLANAR_FORMAT.fullmatch(raw.name):
                chroma_format = planar["chroma"] or "mono"
                layout = FrameFormat(raw.width, raw.height, chroma_format, int(planar["bits"] or 8))
                return Clip(y4m.read_raw(path, layout, mapped=_is_large(path)))

        target = self.folder / f"{len(self.clips)}.y4m"
        if command.find():
            return self._with_command(path, raw, target, wants_qp)
        picture = None if raw else _with_pillow(path)
        return picture or self._with_ffmpeg(path, raw, target)

    @staticmethod
    def _with_command(path: Path, raw: RawLayout | None, target: Path, wants_qp: bool) -> Clip:
        """At strength 0 the filter changes nothing. Without --qp, the command prints the QP."""
        options: list[object] = ["--strength", 0, "--content", "picture"]
        options += ["--model", "loop_filter_fast"]
        if raw:
            options += ["--size", f"{raw.width}x{raw.height}", "--format", raw.name]
        if not wants_qp:
            options += ["--qp", 0]
        printed = _convert(command.find(), "filter", path.absolute(), "-o", target, *options)
        clip = _read_y4m(target)
        if stated := re.match(r"QP (-?\d+).*from the stream", printed):
            clip.stream_qp = int(stated[1])
        return clip

    @staticmethod
    def _with_ffmpeg(path: Path, raw: RawLayout | None, target: Path) -> Clip:
        if not shutil.which("ffmpeg"):
            raise ValueError(f"{path}: this kind of file needs pelnet or ffmpeg on the PATH")
        words: list[object] = ["ffmpeg", "-v", "error"]
        if raw:
            words += ["-f", "rawvideo", "-s", f"{raw.width}x{raw.height}", "-pix_fmt", raw.name]
        words += ["-i", path.absolute(), "-an", "-fps_mode", "passthrough"]
        # The command turns RGB into 4:2:0, where FFmpeg would choose 4:4:4.
        is_picture = path.suffix.lower() in Image.registered_extensions().keys() - {".mpg", ".mpeg"}
        names = [name for name in FFMPEG_FORMATS if re.match("gray|yuv420", name) or not is_picture]
        _convert(*words, "-vf", f"format={'|'.join(names)}", "-strict", -1, target)
        return _read_y4m(target)
