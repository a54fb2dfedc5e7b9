"""What the default filter gains after, and in the loop of, stock VP9 and AV1, on the test clips."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from shared import common

QUANTIZERS = (16, 27, 37, 47)  # about QP 23, 28, 34 and 40


def measure(codec: str, source: Path, quantizer: int, mode: str) -> tuple[float, float, float]:
    """The stream's bits, and the luma and chroma PSNR of what the decoder makes of it."""
    host = common.pelnet_path().with_name("embed-loop")
    with tempfile.TemporaryDirectory() as folder:
        stream, out = Path(folder, "stream"), Path(folder, "out.y4m")
        common.run(host, codec, "encode", source, stream, quantizer, mode)
        common.run(host, codec, "decode", stream, out)  # fails unless it matches the encoder
        original, decoded = common.read_y4m(source), common.read_y4m(out)
        luma, cb, cr = (common.mean_psnr(original, decoded, plane) for plane in range(3))
        return 8 * stream.stat().st_size, luma, (cb + cr) / 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codec", choices=("vp9", "av1"))
    parser.add_argument("clips", nargs="*", type=Path, help="in place of the test clips")
    parser.add_argument("--modes", nargs="+", choices=("post", "loop"), default=("post", "loop"))
    arguments = parser.parse_args()
    titles = [f"`{mode}`, {plane}" for mode in arguments.modes for plane in ("luma", "chroma")]
    print(f"| Clip | {' | '.join(titles)} |\n{'|---' * (1 + len(titles))}|")
    rows = []
    for clip in arguments.clips or sorted(common.data_dir().glob("video/test/*.mkv")):
        anchor, *tests = (
            np.array([measure(arguments.codec, common.to_y4m(clip), q, mode) for q in QUANTIZERS])
            for mode in ("none", *arguments.modes)
        )
        rows.append(
            [
                common.bd_rate(anchor[:, [0, c]].tolist(), test[:, [0, c]].tolist())
                for test in tests
                for c in (1, 2)
            ]
        )
        print(f"| {clip.stem} | {' | '.join(f'{x:.1f}' for x in rows[-1])} |", flush=True)
    print(f"| **mean** | {' | '.join(f'{x:.1f}' for x in np.mean(rows, 0))} |")
