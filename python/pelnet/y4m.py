"""Reads and writes planar video: Y4M files, and raw files without a header."""

import mmap
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[Any]
Frame = list[Plane]
"""The planes Y, Cb and Cr, or Y alone."""
FilePath = str | os.PathLike[str]
Content = bytearray | mmap.mmap

SIGNATURE = "YUV4MPEG2"
LONGEST_LINE = 1 << 20
# The tag C reads "420", "420jpeg", "420p10", "mono", "mono16" and so on.
COLOUR_TAG = re.compile(
    r"(?P<chroma>mono|411|420|422|444)"
    r"(p?(?P<bits>8|9|1[0-6])|(?<=420)(jpeg|mpeg2|paldv)|(?<=444)alpha)?"
)
# How many luma samples one chroma sample covers: horizontally, then vertically.
CHROMA_SUBSAMPLING = {"411": (4, 1), "420": (2, 2), "422": (2, 1), "444": (1, 1)}


@dataclass(frozen=True)
class FrameFormat:
    width: int
    height: int
    chroma_format: str = "420"
    """Either "mono" or a key of CHROMA_SUBSAMPLING."""
    bit_depth: int = 8

    def plane_shapes(self) -> list[tuple[int, int]]:
        """Returns the height and the width of each plane."""
        luma = (self.height, self.width)
        if self.chroma_format == "mono":
            return [luma]
        horizontal, vertical = CHROMA_SUBSAMPLING[self.chroma_format]
        chroma = (-(-self.height // vertical), -(-self.width // horizontal))
        return [luma, chroma, chroma]

    def sample_type(self) -> np.dtype:
        """Returns the type that a sample has in a file."""
        return np.dtype("<u2" if self.bit_depth > 8 else "u1")

    def frame_bytes(self) -> int:
        samples = sum(height * width for height, width in self.plane_shapes())
        return samples * self.sample_type().itemsize


@dataclass
class Video:
    """A clip in memory. Its samples are uint8, or uint16 if they have more than 8 bits."""

    frames: list[Frame]
    bit_depth: int = 8

    def frame_format(self) -> FrameFormat:
        """Works out the format from the shapes of the first frame's planes."""
        if not self.frames:
            raise ValueError("a clip without frames has no format")
        shapes = [plane.shape for plane in self.frames[0]]
        height, width = shapes[0]
        # A picture one sample wide or high fits several formats, and gets the least subsampled.
        for chroma_format in ("mono", *reversed(CHROMA_SUBSAMPLING)):
            candidate = FrameFormat(width, height, chroma_format, self.bit_depth)
            if candidate.plane_shapes() == shapes:
                return candidate
        raise ValueError(f"planes of the shapes {shapes} are in no known chroma format")


@dataclass(frozen=True)
class Header:
    frame_format: FrameFormat
    has_alpha: bool
    colour_range: str | None
    """Either "LIMITED" or "FULL", if the file states it."""


def _parse_header(line: bytes, path: FilePath) -> Header:
    words = line.decode(errors="replace").split()
    if words[:1] != [SIGNATURE]:
        raise ValueError(f"{path} is not a Y4M file")
    if not line.endswith(b"\n"):
        raise ValueError(f"{path}: the Y4M header has no end")
    tags = {word[0]: word[1:] for word in words[1:]}
    extensions = dict(word.split("=", 1) for word in words if word[0] == "X" and "=" in word)
    for tag, title in (("W", "width"), ("H", "height")):
        if not re.fullmatch(r"0*[1-9][0-9]{0,8}", tags.get(tag, "")):
            raise ValueError(f"{path}: the Y4M header has no valid {title}")

    # Older writers state the format only in XYSCSS.
    older_tag = COLOUR_TAG.fullmatch(extensions.get("XYSCSS", "").lower())
    colour = tags.get("C", older_tag[0] if older_tag else "420")
    found = COLOUR_TAG.fullmatch(colour)
    if not found:
        raise ValueError(f"{path}: unknown Y4M colour space '{colour[:40]}'")
    bit_depth = int(found["bits"] or 8)
    frame_format = FrameFormat(int(tags["W"]), int(tags["H"]), found["chroma"], bit_depth)
    return Header(frame_format, colour == "444alpha", extensions.get("XCOLORRANGE"))


def read_header(path: FilePath) -> Header:
    with open(path, "rb") as file:
        return _parse_header(file.readline(LONGEST_LINE), path)


def read_format(path: FilePath) -> FrameFormat:
    return read_header(path).frame_format


def _frame_at(content: Content, offset: int, frame_format: FrameFormat) -> Frame:
    """Returns the planes that start at a byte of a file's content."""
    planes = []
    for height, width in frame_format.plane_shapes():
        plane = np.frombuffer(content, frame_format.sample_type(), height * width, offset)
        # A header of an odd length misaligns 16-bit samples.
        if isinstance(content, bytearray) and not plane.flags.aligned:
            plane = plane.copy()
        planes.append(plane.reshape(height, width))
        offset += plane.nbytes
    return planes


def _parse_y4m(content: Content, path: FilePath) -> Video:
    def line_at(start: int) -> bytes:
        end = content.find(b"\n", start, start + LONGEST_LINE)
        return bytes(content[start : end + 1 if end >= 0 else start + LONGEST_LINE])

    line = line_at(0)
    header = _parse_header(line, path)
    frame_format = header.frame_format
    alpha_bytes = frame_format.width * frame_format.height if header.has_alpha else 0
    frames: list[Frame] = []
    offset = len(line)
    while offset < len(content):
        marker = line_at(offset)
        which = f"frame {len(frames) + 1}"
        if not marker.startswith((b"FRAME\n", b"FRAME ")):
            raise ValueError(
                f"{path}: {which} does not start with FRAME; "
                "the header's size or format may be wrong"
            )
        start = offset + len(marker)
        offset = start + frame_format.frame_bytes() + alpha_bytes
        if offset > len(content):
            raise ValueError(f"{path} ends inside {which}")
        frames.append(_frame_at(content, start, frame_format))
    if header.has_alpha:
        warnings.warn(f"{path}: the alpha plane is left out", stacklevel=3)
    return Video(frames, frame_format.bit_depth)


def _content(path: FilePath, mapped: bool) -> Content:
    with open(path, "rb") as file:
        # Neither a pipe nor an empty file can be mapped, and both have a size of 0.
        if mapped and os.fstat(file.fileno()).st_size:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return bytearray(file.read())


def _frame_as_bytes(frame: Frame, frame_format: FrameFormat) -> bytes:
    return b"".join(plane.astype(frame_format.sample_type()).tobytes() for plane in frame)


def read_y4m(path: FilePath, *, mapped: bool = False) -> Video:
    """Reads a whole clip. A damaged file is a ValueError.

    With `mapped`, a frame is read only when it is used, so the clip may be larger than memory. The
    file must then stay as it is for as long as the frames are in use.
    """
    return _parse_y4m(_content(path, mapped), path)


def write_y4m(path: FilePath, video: Video) -> None:
    """Writes progressive frames with square samples, at 25 frames a second."""
    frame_format = video.frame_format()
    for number, frame in enumerate(video.frames, 1):
        if [plane.shape for plane in frame] != frame_format.plane_shapes():
            raise ValueError(f"frame {number} has another size or format than the first")
        if any(plane.min() < 0 or plane.max() >= 2**video.bit_depth for plane in frame):
            raise ValueError(f"frame {number} has samples that {video.bit_depth} bits do not hold")
    colour = frame_format.chroma_format
    if video.bit_depth > 8:
        colour += str(video.bit_depth) if colour == "mono" else f"p{video.bit_depth}"
    header = f"{SIGNATURE} W{frame_format.width} H{frame_format.height} F25:1 Ip A1:1 C{colour}\n"
    with open(path, "wb") as file:
        file.write(header.encode())
        for frame in video.frames:
            file.write(b"FRAME\n")
            file.write(_frame_as_bytes(frame, frame_format))


def read_raw(path: Path, frame_format: FrameFormat, *, mapped: bool = False) -> Video:
    content = _content(path, mapped)
    frame_bytes = frame_format.frame_bytes()
    if len(content) % frame_bytes:
        raise ValueError(
            f"{path} has {len(content)} bytes, which is no whole number of frames of {frame_bytes}"
        )
    starts = range(0, len(content), frame_bytes)
    frames = [_frame_at(content, start, frame_format) for start in starts]
    return Video(frames, frame_format.bit_depth)


def write_raw(path: Path, video: Video) -> None:
    frame_format = video.frame_format()
    with path.open("wb") as file:
        for frame in video.frames:
            file.write(_frame_as_bytes(frame, frame_format))


def count_frames(path: Path) -> int:
    """Counts the frames of a Y4M file without reading their samples."""
    return len(read_y4m(path, mapped=True).frames)


def raw_to_y4m(raw: Path, target: Path, like: Path) -> None:
    """Copies raw frames into a Y4M file with the same header as the Y4M file `like`."""
    frame_bytes = read_format(like).frame_bytes()
    with like.open("rb") as file:
        header = file.readline()
    with raw.open("rb") as frames, target.open("wb") as file:
        file.write(header)
        while frame := frames.read(frame_bytes):
            file.write(b"FRAME\n" + frame)
