"""Runs video encoders, for training and for benchmarks.

An Encoder is a program together with its settings. `encode` gives it a clip, and returns the size
of the stream and the frames that a decoder would show:

    coded = encode(X265(qp=32, intra_only=True), video)
    coded = encode(FFmpeg("libvpx-vp9", ["-b:v", "300k"], two_pass=True), Path("clip.y4m"))

`encode_cached` does the same from file to file, and keeps the result. Every encoder is asked for
one thread. A program that fails ends the script with its own message.
"""

import hashlib
import itertools
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from pelnet import command, y4m
from pelnet.y4m import FrameFormat, Video

CommandLine = list[object]
"""A program and its arguments. Each is converted with str."""

START_CODE = b"\0\0\1"  # It precedes each NAL unit of H.264 and HEVC.
# x264 and x265 describe their settings in an SEI message, which has one of these texts in its
# first bytes. It is large enough to distort the rate of a short clip, so it is not counted.
SETTINGS_SEI_TEXTS = (b"x264 - core", b"x265 (build")
SETTINGS_SEI_PREFIX_BYTES = 64
X265_TALLEST_Y4M = 4320  # x265 reads taller pictures from raw files only.


@dataclass(frozen=True)
class Job:
    """The files of one run of an encoder."""

    source: Path
    """The Y4M file to encode."""
    frame_format: FrameFormat
    folder: Path
    """An empty folder, for every file that the run writes."""

    @property
    def stream(self) -> Path:
        """The coded stream, without a container."""
        return self.folder / "stream.bin"

    @property
    def reconstruction(self) -> Path:
        """The decoded frames, as a raw file in the source's format."""
        return self.folder / "reconstruction.yuv"


class Encoder(ABC):
    program: ClassVar[str]

    @classmethod
    def installed(cls) -> bool:
        return shutil.which(cls.program) is not None

    @abstractmethod
    def commands(self, job: Job) -> list[CommandLine]:
        """Returns the commands that write `job.stream` and `job.reconstruction`."""

    def run(self, job: Job) -> None:
        for command_line in self.commands(job):
            command.run(*command_line)


@dataclass(frozen=True)
class ConstantQpEncoder(Encoder):
    """The settings that x264, x265 and VVenC have in common."""

    qp: int
    preset: str = "medium"
    intra_only: bool = False
    """Makes every frame an intra frame, at exactly `qp`."""
    tune_psnr: bool = True
    """Switches the encoder's psycho-visual tuning off."""
    options: Sequence[object] = ()
    """Further arguments. They follow the others, and so override them."""


def _x26x_settings(encoder: ConstantQpEncoder, job: Job) -> CommandLine:
    """Returns the part of the command line that x264 and x265 spell alike."""
    words: CommandLine = [encoder.program, "--preset", encoder.preset, "--qp", encoder.qp]
    words += ["--output-depth", job.frame_format.bit_depth, "-o", job.stream]
    if encoder.tune_psnr:
        words += ["--tune", "psnr"]
    if encoder.intra_only:
        words += ["--keyint", 1, "--ipratio", 1]
    return words


def _x26x_colour_space(frame_format: FrameFormat) -> str:
    return "i400" if frame_format.chroma_format == "mono" else f"i{frame_format.chroma_format}"


class X264(ConstantQpEncoder):
    program = "x264"

    def commands(self, job: Job) -> list[CommandLine]:
        words = _x26x_settings(self, job)
        words += ["--threads", 1, "--output-csp", _x26x_colour_space(job.frame_format)]
        words += ["--dump-yuv", job.reconstruction, job.source]
        return [[*words, *self.options]]


class X265(ConstantQpEncoder):
    """Debian's x265 3.5 writes only 8-bit reconstructions. For more, use FFmpeg("libx265")."""

    program = "x265"

    def commands(self, job: Job) -> list[CommandLine]:
        words = _x26x_settings(self, job)
        words += ["--pools", "none", "--frame-threads", 1, "--no-wpp", "--no-info"]
        words += ["--recon", job.reconstruction]
        frame_format = job.frame_format
        if frame_format.height <= X265_TALLEST_Y4M:
            words += ["--input", job.source]
        else:
            words += ["--input", self._raw_source(job), "--fps", 25]
            words += ["--input-res", f"{frame_format.width}x{frame_format.height}"]
            words += ["--input-depth", frame_format.bit_depth]
            words += ["--input-csp", _x26x_colour_space(frame_format)]
        return [[*words, *self.options]]

    def run(self, job: Job) -> None:
        if job.frame_format.height > X265_TALLEST_Y4M:
            y4m.write_raw(self._raw_source(job), y4m.read_y4m(job.source))
        super().run(job)

    @staticmethod
    def _raw_source(job: Job) -> Path:
        return job.folder / "source.yuv"


@dataclass(frozen=True)
class VVenC(ConstantQpEncoder):
    program = "vvencFFapp"

    code_at_source_depth: bool = True
    """Otherwise VVenC keeps its own default for the internal bit depth."""

    def commands(self, job: Job) -> list[CommandLine]:
        bit_depth = job.frame_format.bit_depth
        words: CommandLine = [self.program, "--preset", self.preset, "--QP", self.qp]
        words += ["-i", job.source, "-b", job.stream, "-o", job.reconstruction]
        words += ["--Threads", 0, "--OutputBitDepth", bit_depth]
        if self.code_at_source_depth:
            words += ["--InternalBitDepth", bit_depth]
        if self.tune_psnr:
            words += ["--PerceptQPA", 0]
        if self.intra_only:
            words += ["-ip", 1, "-g", 1, "--MCTF", 0, "--BIM", 0, "--IntraQPOffset", 0]
        return [[*words, *self.options]]


@dataclass(frozen=True)
class FFmpeg(Encoder):
    """Any encoder that FFmpeg has. FFmpeg also decodes the stream."""

    program = "ffmpeg"

    codec: str
    """The encoder's name, such as "libx264" or "mpeg2video"."""
    options: Sequence[object] = ()
    """FFmpeg's output options, such as ["-crf", 23]. They must keep the frames' size and number."""
    two_pass: bool = False
    container: str = "nut"
    """The muxer that holds the stream until it is decoded. Its own bytes are not counted."""

    def commands(self, job: Job) -> list[CommandLine]:
        start: CommandLine = [self.program, "-v", "error", "-nostdin", "-y", "-threads", 1]
        every_frame = ["-fps_mode", "passthrough"]
        muxed = job.folder / f"stream.{self.container}"

        encode = [*start, "-i", job.source, *every_frame, "-threads", 1, "-c:v", self.codec]
        if self.two_pass:
            passes = [
                [*encode, *self._pass_options(job, 1), "-f", "null", "-"],
                [*encode, *self._pass_options(job, 2), "-f", self.container, muxed],
            ]
        else:
            passes = [[*encode, *self.options, "-f", self.container, muxed]]

        # One command has two outputs. The first is the bare packets, with the parameter sets that
        # the container held apart put back before each key frame. The second is the frames.
        decode = [*start, "-i", muxed]
        decode += ["-c:v", "copy", "-bsf:v", "dump_extra", "-f", "rawvideo", job.stream]
        decode += [*every_frame, "-pix_fmt", _ffmpeg_pixel_format(job.frame_format)]
        decode += ["-f", "rawvideo", job.reconstruction]
        return [*passes, decode]

    def run(self, job: Job) -> None:
        super().run(job)
        # FFmpeg accepts -pass for every encoder, even for one that ignores it.
        statistics = job.folder.glob(f"{self._statistics(job).name}*")
        if self.two_pass and not any(file.stat().st_size for file in statistics):
            raise SystemExit(f"FFmpeg's {self.codec} wrote no statistics, so it ran no first pass")

    @staticmethod
    def _statistics(job: Job) -> Path:
        """Returns how the names of the first pass's files start."""
        return job.folder / "statistics"

    def _pass_options(self, job: Job, number: int) -> CommandLine:
        """Returns the caller's options together with those that select pass 1 or 2."""
        if self.codec != "libx265":
            return [*self.options, "-pass", number, "-passlogfile", self._statistics(job)]

        # FFmpeg 5 does not hand -pass to libx265, so the pass is one of x265's own parameters.
        # Only the last -x265-params counts, so it must repeat the caller's.
        parameters = f"pass={number}:stats={self._statistics(job)}"
        for option, value in itertools.pairwise(self.options):
            if option == "-x265-params":
                parameters = f"{value}:{parameters}"
        return [*self.options, "-x265-params", parameters]


def _ffmpeg_pixel_format(frame_format: FrameFormat) -> str:
    name = "gray" if frame_format.chroma_format == "mono" else f"yuv{frame_format.chroma_format}p"
    return name if frame_format.bit_depth == 8 else f"{name}{frame_format.bit_depth}le"


@dataclass(frozen=True)
class ExampleCodec(Encoder):
    """The codec of `pelnet encode`."""

    program = "pelnet"

    qp: int
    options: Sequence[object] = ()

    @classmethod
    def installed(cls) -> bool:
        return command.find() is not None

    def commands(self, job: Job) -> list[CommandLine]:
        words: CommandLine = [command.path(), "encode", job.source, "--qp", self.qp]
        words += ["-o", job.stream, "--recon", job.reconstruction]
        return [[*words, *self.options]]


@dataclass
class Coded:
    bits: int
    decoded: Video


@dataclass
class CodedFile:
    bits: int
    decoded: Path
    """A Y4M file in the cache, with the source's header."""


def _stream_bits(stream: bytes) -> int:
    """Returns the size of a stream, without any SEI message that describes the encoder."""

    def describes_settings(unit: bytes) -> bool:
        return any(text in unit[:SETTINGS_SEI_PREFIX_BYTES] for text in SETTINGS_SEI_TEXTS)

    kept = [unit for unit in stream.split(START_CODE) if not describes_settings(unit)]
    return 8 * len(START_CODE.join(kept))


def _run(encoder: Encoder, source: Path, folder: Path) -> Job:
    """Runs an encoder, and checks that it gave back as much video as it got."""
    job = Job(source, y4m.read_format(source), folder)
    encoder.run(job)
    expected = y4m.count_frames(source) * job.frame_format.frame_bytes()
    found = job.reconstruction.stat().st_size
    if found != expected:
        raise SystemExit(
            f"{encoder} changed the frames' size, format or number: "
            f"they have {found} bytes in place of {expected}"
        )
    return job


def encode(encoder: Encoder, source: Video | Path) -> Coded:
    """Encodes and decodes a clip, which is in memory or in a Y4M file."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(source, Video):
            source_file = Path(folder, "source.y4m")
            y4m.write_y4m(source_file, source)
        else:
            source_file = source
        job = _run(encoder, source_file, Path(folder))
        decoded = y4m.read_raw(job.reconstruction, job.frame_format)
        return Coded(_stream_bits(job.stream.read_bytes()), decoded)


def encode_cached(encoder: Encoder, source: Path, cache: Path) -> CodedFile:
    """Encodes and decodes a Y4M file, unless the folder `cache` already has the result.

    The key is the command lines and the source's content. It does not cover the program's version,
    nor the content of any other file that an option names.
    """
    anonymous_job = Job(Path("source.y4m"), y4m.read_format(source), Path())
    words = [str(word) for line in encoder.commands(anonymous_job) for word in line]
    digest = hashlib.sha256(repr(words).encode())
    digest.update(source.read_bytes())
    decoded = cache / f"{type(encoder).__name__.lower()}-{digest.hexdigest()[:20]}.y4m"
    bits_file = decoded.with_suffix(".bits")

    if not (bits_file.exists() and decoded.exists()):
        cache.mkdir(parents=True, exist_ok=True)
        # The size is written last, so an interrupted run leaves no entry that looks complete.
        bits_file.unlink(missing_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            job = _run(encoder, source, Path(folder))
            y4m.raw_to_y4m(job.reconstruction, decoded, like=source)
            bits_file.write_text(str(_stream_bits(job.stream.read_bytes())))
    return CodedFile(int(bits_file.read_text()), decoded)
