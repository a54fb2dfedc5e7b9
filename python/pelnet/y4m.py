"""Reads and writes planar video: Y4M files, and raw files without a header."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[Any]
Frame = list[Plane]
"""The planes Y, Cb and Cr, or Y alone."""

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
    frames: list[Frame]
    bit_depth: int = 8

    def frame_format(self) -> FrameFormat:
        """Works out the format from the shapes of the first frame's planes."""
        shapes = [plane.shape for plane in self.frames[0]]
        height, width = shapes[0]
        # A picture one sample wide or high fits several formats, and gets the least subsampled.
        for chroma_format in ("mono", *reversed(CHROMA_SUBSAMPLING)):
            candidate = FrameFormat(width, height, chroma_format, self.bit_depth)
            if candidate.plane_shapes() == shapes:
                return candidate
        raise ValueError(f"planes of the shapes {shapes} are in no known chroma format")


def read_format(path: Path) -> FrameFormat:
    """Reads the header of a Y4M file."""
    with path.open("rb") as file:
        words = file.readline().decode(errors="replace").split()
    if words[:1] != ["YUV4MPEG2"]:
        raise ValueError(f"{path} is not a Y4M file")
    tags = {word[0]: word[1:] for word in words[1:]}

    # The tag C reads "420", "420jpeg", "420p10", "mono", "mono16" and so on.
    colour = tags.get("C", "420")
    chroma_format = "mono" if colour.startswith("mono") else colour[:3]
    suffix = colour.removeprefix(chroma_format).removeprefix("p")
    bit_depth = int(suffix) if suffix.isdigit() else 8
    return FrameFormat(int(tags["W"]), int(tags["H"]), chroma_format, bit_depth)


def _read_frame(file: BinaryIO, frame_format: FrameFormat) -> Frame:
    return [
        np.fromfile(file, frame_format.sample_type(), height * width).reshape(height, width)
        for height, width in frame_format.plane_shapes()
    ]


def _frame_as_bytes(frame: Frame, frame_format: FrameFormat) -> bytes:
    return b"".join(plane.astype(frame_format.sample_type()).tobytes() for plane in frame)


def read_y4m(path: Path) -> Video:
    frame_format = read_format(path)
    frames = []
    with path.open("rb") as file:
        file.readline()  # This is the header.
        while file.readline():  # Each frame follows a line that starts with FRAME.
            frames.append(_read_frame(file, frame_format))
    return Video(frames, frame_format.bit_depth)


def write_y4m(path: Path, video: Video) -> None:
    """Writes progressive frames with square samples, at 25 frames a second."""
    frame_format = video.frame_format()
    colour = frame_format.chroma_format
    if video.bit_depth > 8:
        colour += str(video.bit_depth) if colour == "mono" else f"p{video.bit_depth}"
    header = f"YUV4MPEG2 W{frame_format.width} H{frame_format.height} F25:1 Ip A1:1 C{colour}\n"
    with path.open("wb") as file:
        file.write(header.encode())
        for frame in video.frames:
            file.write(b"FRAME\n")
            file.write(_frame_as_bytes(frame, frame_format))


def read_raw(path: Path, frame_format: FrameFormat) -> Video:
    count = path.stat().st_size // frame_format.frame_bytes()
    with path.open("rb") as file:
        frames = [_read_frame(file, frame_format) for _ in range(count)]
    return Video(frames, frame_format.bit_depth)


def write_raw(path: Path, video: Video) -> None:
    frame_format = video.frame_format()
    with path.open("wb") as file:
        for frame in video.frames:
            file.write(_frame_as_bytes(frame, frame_format))


def count_frames(path: Path) -> int:
    """Counts the frames of a Y4M file without reading their samples."""
    frame_bytes = read_format(path).frame_bytes()
    count = 0
    with path.open("rb") as file:
        file.readline()
        while file.readline():
            file.seek(frame_bytes, os.SEEK_CUR)
            count += 1
    return count


def raw_to_y4m(raw: Path, target: Path, like: Path) -> None:
    """Copies raw frames into a Y4M file with the same header as the Y4M file `like`."""
    frame_bytes = read_format(like).frame_bytes()
    with like.open("rb") as file:
        header = file.readline()
    with raw.open("rb") as frames, target.open("wb") as file:
        file.write(header)
        while frame := frames.read(frame_bytes):
            file.write(b"FRAME\n" + frame)
