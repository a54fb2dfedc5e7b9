"""Runs real encoders over 8-bit 4:2:0 frames and returns what a decoder would show."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import pelnet_command
from PIL import Image

PROGRAMS = {"x265": "x265", "x264": "x264", "vvenc": "vvencFFapp"}


def available(encoder: str) -> bool:
    return shutil.which(PROGRAMS[encoder]) is not None


def code_frames(encoder: str, frames: np.ndarray, qp: int, intra: bool = True) -> np.ndarray:
    """`frames` is [frame][height * 3 / 2][width]: planar 4:2:0, as a raw file holds it.

    VVenC always codes intra.
    """
    size = f"{frames.shape[2]}x{frames.shape[1] * 2 // 3}"
    shared = f"--input-res {size} --fps 25 --qp {qp} --tune psnr -o stream"
    shared += " --keyint 1 --ipratio 1" if intra else " --preset veryfast"
    options = {
        "x265": f"{shared} --pools none -F 1 --recon recon.yuv --input source.yuv",
        "x264": f"{shared} --threads 1 --dump-yuv recon.yuv source.yuv",
        "vvenc": f"--preset faster -i source.yuv -s {size} -fr 25 -q {qp} -ip 1 -g 1 -t 0 "
        "--MCTF 0 --BIM 0 --qpa 0 --IntraQPOffset 0 --OutputBitDepth 8 -b stream -o recon.yuv",
    }[encoder]
    with tempfile.TemporaryDirectory() as folder:
        frames.tofile(Path(folder) / "source.yuv")
        command = [PROGRAMS[encoder], *options.split()]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if run.returncode != 0:
            raise SystemExit(f"{' '.join(command)} failed:\n{run.stdout}{run.stderr}")
        return np.fromfile(Path(folder) / "recon.yuv", np.uint8).reshape(frames.shape)


def code_depth(depth: np.ndarray, qp: int) -> np.ndarray:
    """An 8-bit map through the example codec, without the tools that are being trained."""
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(depth.astype(np.uint8)).save(Path(folder) / "source.pgm")
        options = f"encode source.pgm -o stream --qp {qp} --tools geometric --recon recon.pgm"
        subprocess.run(
            [pelnet_command(), *options.split()], cwd=folder, capture_output=True, check=True
        )
        return np.array(Image.open(Path(folder) / "recon.pgm"))
