"""Runs real encoders over 8-bit 4:2:0 frames and returns what a decoder would show."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from pelnet import command as pelnet_command

PROGRAMS = {"x265": "x265", "x264": "x264", "vvenc": "vvencFFapp", "vp9": "ffmpeg", "av1": "ffmpeg"}
# Where the 0..63 quantizer of libvpx and libaom has the step of an HEVC QP; straight in between.
QUANTIZER_KNOTS = {12: 3.5, 16: 6, 20: 11, 25: 21, 30: 31, 51: 63}


def available(encoder: str) -> bool:
    return shutil.which(PROGRAMS[encoder]) is not None


def quantizer(qp: int) -> int:
    return round(float(np.interp(qp, list(QUANTIZER_KNOTS), list(QUANTIZER_KNOTS.values()))))


def run_on_frames(commands: list[list[str]], frames: np.ndarray) -> np.ndarray:
    """Runs programs that lead from source.yuv to recon.yuv."""
    with tempfile.TemporaryDirectory() as folder:
        frames.tofile(Path(folder) / "source.yuv")
        for command in commands:
            run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if run.returncode != 0:
                raise SystemExit(f"{' '.join(command)} failed:\n{run.stdout}{run.stderr}")
        return np.fromfile(Path(folder) / "recon.yuv", np.uint8).reshape(frames.shape)


def frame_size(frames: np.ndarray) -> str:
    return f"{frames.shape[2]}x{frames.shape[1] * 2 // 3}"


def code_frames(
    encoder: str,
    frames: np.ndarray,
    qp: int,
    period: int = 1,
    preset: str = "medium",
    psnr: bool = True,
) -> np.ndarray:
    """`frames` is [frame][height * 3 / 2][width]: planar 4:2:0, as a raw file holds it.

    Every `period`th frame is intra; for VVenC, every frame. x264 and x265 take `preset`, and
    without `psnr` keep their psycho-visual tuning. VP9 and AV1 code with low delay.
    """
    size, q = frame_size(frames), quantizer(qp)
    x26x = f"--input-res {size} --fps 25 --qp {qp} --preset {preset} --keyint {period} -o stream"
    x26x += " --tune psnr" * psnr + (" --ipratio 1" if period == 1 else " --no-scenecut")
    raw = "-v error -nostdin -f rawvideo -pix_fmt yuv420p"
    libav = f"{raw} -s {size} -i source.yuv -threads 1 -b:v 0 -crf {q} -qmin {q} -qmax {q}"
    libav += f" -lag-in-frames 0 -g {period} -keyint_min {period}"
    decode = f"-threads 1 -i stream.ivf {raw} recon.yuv"
    steps = {
        "x265": [f"{x26x} --no-open-gop --pools none -F 1 --recon recon.yuv --input source.yuv"],
        "x264": [f"{x26x} --threads 1 --dump-yuv recon.yuv source.yuv"],
        "vvenc": [
            f"--preset faster -i source.yuv -s {size} -fr 25 -q {qp} -ip 1 -g 1 -t 0 --MCTF 0 "
            "--BIM 0 --qpa 0 --IntraQPOffset 0 --OutputBitDepth 8 -b stream -o recon.yuv"
        ],
        "vp9": [f"{libav} -c:v libvpx-vp9 -cpu-used 2 stream.ivf", decode],
        "av1": [f"{libav} -c:v libaom-av1 -cpu-used 6 stream.ivf", decode],
    }[encoder]
    return run_on_frames([[PROGRAMS[encoder], *step.split()] for step in steps], frames)


def code_clip(frames: np.ndarray, qp: int, *more: str) -> np.ndarray:
    """A clip through the example codec; without `more` options, with no tools."""
    options = f"encode source.yuv --size {frame_size(frames)} -o stream --qp {qp} --recon recon.yuv"
    command = [str(pelnet_command.path()), *options.split(), *(more or ("--tools", "none"))]
    return run_on_frames([command], frames)


def code_with_filter(frames: np.ndarray, qp: int, model: Path) -> np.ndarray:
    """The same with this filter in its loop, as the filter left it."""
    return code_clip(frames, qp, "--tools", "filter", "--model", str(model))


def code_depth(depth: np.ndarray, qp: int) -> np.ndarray:
    """An 8-bit map through the example codec, without the tools that are being trained."""
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(depth.astype(np.uint8)).save(Path(folder) / "source.pgm")
        options = f"encode source.pgm -o stream --qp {qp} --tools geometric --no-palette"
        options += " --recon recon.pgm"
        subprocess.run(
            [str(pelnet_command.path()), *options.split()],
            cwd=folder,
            capture_output=True,
            check=True,
        )
        return np.array(Image.open(Path(folder) / "recon.pgm"))
