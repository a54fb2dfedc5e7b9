"""The depth codec's size and time, beside RVL, PNG, JPEG-LS, FFV1 and JPEG XL.

Sizes are those of real files. Each time is the least of several runs, on one thread, without
reading or writing files. It needs ffmpeg, cjxl, djxl and a C compiler.
"""

import argparse
import ctypes
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import pelnet
from shared import common

SETS = {
    "frames with holes": ("depth/test/d435_*", "depth/test/nyuraw_*", "depth/test/sunrgbd_*"),
    "filled frames": ("depth/test/nyu_*",),
    "disparity maps": ("stereo/test/*/disp?.png",),
}
BOUNDS = (0, 5)
VGA_SAMPLES = 640 * 480
OWN = "pelnet"
ANCHOR = "cjxl -e 7"
SAME_VALUES = "cjxl -e 7, pelnet's values"
TWO_THREADS = "pelnet, two threads"


@dataclass(frozen=True)
class Outcome:
    size: int
    encode_seconds: float = np.nan
    decode_seconds: float = np.nan


def least_seconds(job: Callable[[], object], runs: int) -> float:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def messages(*command: object) -> str:
    """Runs a program, and returns what it printed on standard error."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(words)}\n{done.stderr}")
    return done.stderr


def quantised(depth: np.ndarray, bound: int) -> np.ndarray:
    """Numbers the uniform intervals that keep a bound. Only a hole gets the number 0."""
    return ((depth.astype(int) + 2 * bound) // (2 * bound + 1)).astype(depth.dtype)


class Peers:
    """Each method codes a map without loss, and times `runs` encodes and decodes."""

    def __init__(self, folder: Path, runs: int) -> None:
        self.folder = folder
        self.runs = runs
        source = Path(__file__).with_name("rvl.c")
        compiler = os.environ.get("CC", "cc")
        common.run(compiler, "-O2", "-shared", "-fPIC", source, "-o", folder / "rvl.so")
        self.library = ctypes.CDLL(str(folder / "rvl.so"))

    def write(self, depth: np.ndarray) -> Path:
        header = f"P5 {depth.shape[1]} {depth.shape[0]} {np.iinfo(depth.dtype).max}\n"
        path = self.folder / "map.pgm"
        path.write_bytes(header.encode() + depth.astype(depth.dtype.newbyteorder(">")).tobytes())
        return path

    def rvl(self, depth: np.ndarray) -> Outcome:
        samples = np.ascontiguousarray(depth, np.uint16)
        words = np.empty(depth.size + 1, np.uint32)
        decoded = np.empty_like(samples)
        encode = partial(self.library.rvl_encode, samples.ctypes, depth.size, words.ctypes)
        decode = partial(self.library.rvl_decode, words.ctypes, depth.size, decoded.ctypes)
        outcome = Outcome(
            encode(), least_seconds(encode, self.runs), least_seconds(decode, self.runs)
        )
        assert (decoded == samples).all()
        return outcome

    def ffmpeg(self, options: str, depth: np.ndarray) -> Outcome:
        """Every frame is a key frame. FFmpeg times its codec's calls, and no conversion."""
        coded = self.folder / "coded.nut"
        start = ("ffmpeg", "-y", "-benchmark_all", "-threads", 1)
        encoder = ("-frames", self.runs, "-threads", 1, "-g", 1, *options.split())
        source = ("-f", "image2", "-c:v", "pgm", "-loop", 1, "-i", self.write(depth))
        encoding = messages(*start, *source, *encoder, coded)
        decoding = messages(*start, "-i", coded, "-f", "null", "-")
        packet = common.ffmpeg("-i", coded, "-frames", 1, "-c", "copy", "-f", "rawvideo", "-")

        def seconds(log: str, call: str) -> float:
            # Each frame has a slow call that does the work, and others that find nothing to do.
            microseconds = sorted(map(int, re.findall(rf"(\d+) real {call}", log)))
            return microseconds[-self.runs] / 1e6

        return Outcome(
            len(packet), seconds(encoding, "encode_video"), seconds(decoding, "decode_video")
        )

    def jpeg_xl(self, effort: int, depth: np.ndarray, timed: bool = True) -> Outcome:
        coded = self.folder / "coded.jxl"
        # Effort 7 is so slow that one run is steady enough.
        options = ("--num_threads=0", f"--num_reps={self.runs if effort < 7 else 1}")
        logs = [messages("cjxl", "-d", 0, "-e", effort, *options, self.write(depth), coded)]
        if not timed:
            return Outcome(coded.stat().st_size)
        logs.append(messages("djxl", *options, coded, self.folder / "decoded.pgm"))
        # Both print their speed, and then its least and its greatest.
        speeds = [re.findall(r"MP/s \[[\d.]+, ([\d.]+)\]", log)[-1] for log in logs]
        return Outcome(coded.stat().st_size, *(depth.size / 1e6 / float(speed) for speed in speeds))


def measure_pelnet(codec: pelnet.DepthCodec, depth: np.ndarray, bound: int, runs: int) -> Outcome:
    frame = codec.encode(depth, bound)
    decoded = codec.decode(frame)
    assert np.abs(decoded.astype(int) - depth).max() <= bound
    assert ((decoded == 0) == (depth == 0)).all()
    # The two take turns, so that neither has all the runs in which a second core is still waking.
    jobs = (lambda: codec.encode(depth, bound), lambda: codec.decode(frame, decoded))
    seconds = [[least_seconds(job, 1) for job in jobs] for _ in range(runs)]
    return Outcome(len(frame), *np.min(seconds, 0))


def measure(depth: np.ndarray, bound: int, peers: Peers, model: str | None) -> dict[str, Outcome]:
    values = quantised(depth, bound)
    codec = pelnet.DepthCodec(model)
    outcomes = {
        "RVL": peers.rvl(values),
        "PNG": peers.ffmpeg("-c:v png -pred mixed", values),
        "JPEG-LS": peers.ffmpeg("-c:v jpegls", values),
        "cjxl -e 1": peers.jpeg_xl(1, values),
        ANCHOR: peers.jpeg_xl(7, values),
        "FFV1": peers.ffmpeg("-c:v ffv1", values),
        OWN: measure_pelnet(codec, depth, bound, peers.runs),
        TWO_THREADS: measure_pelnet(pelnet.DepthCodec(model, 2), depth, bound, peers.runs),
    }
    if bound:
        # pelnet fits its intervals to the values that occur. To leave out that gain, JPEG XL also
        # gets the same samples: as they are, or as ranks whose table costs it nothing.
        decoded = codec.decode(codec.encode(depth, bound))
        ranks = np.unique(decoded, return_inverse=True)[1].reshape(depth.shape).astype(depth.dtype)
        sizes = [peers.jpeg_xl(7, samples, timed=False).size for samples in (decoded, ranks)]
        outcomes[SAME_VALUES] = Outcome(min(sizes))
    return outcomes


def summarise(maps: list[np.ndarray], outcomes: list[Outcome]) -> np.ndarray:
    """Returns the geometric means of the compression ratio, and of both times for 640x480 in ms."""
    rows = [
        (
            depth.nbytes / one.size,
            *(
                1000 * seconds * VGA_SAMPLES / depth.size
                for seconds in (one.encode_seconds, one.decode_seconds)
            ),
        )
        for depth, one in zip(maps, outcomes, strict=True)
    ]
    return np.exp(np.log(rows).mean(0))


def report(maps: dict[str, np.ndarray], rows: list[dict[str, Outcome]]) -> dict[str, np.ndarray]:
    """Prints the tables of one set and bound, and returns the summary of each codec."""
    summaries = {
        name: summarise(list(maps.values()), [row[name] for row in rows]) for name in rows[0]
    }
    print("| Codec | Ratio | pelnet's size over it | ms to encode 640x480 | ms to decode |")
    for name, (ratio, encode, decode) in summaries.items():
        share = ratio / summaries[OWN][0]
        print(f"| {name} | {ratio:.2f} | {share:.3f} | {encode:.1f} | {decode:.1f} |")
    print("\n| Map | Bytes | Over cjxl -e 7 | Times over FFV1's | Two threads' gains |")
    for name, row in zip(maps, rows, strict=True):
        own, ffv1, two = row[OWN], row["FFV1"].encode_seconds, row[TWO_THREADS]
        sizes = ", ".join(
            f"{own.size / row[key].size:.3f}" for key in (ANCHOR, SAME_VALUES) if key in row
        )
        times = f"{own.encode_seconds / ffv1:.2f}, {own.decode_seconds / ffv1:.2f}"
        gains = f"{own.encode_seconds / two.encode_seconds:.2f}, "
        gains += f"{own.decode_seconds / two.decode_seconds:.2f}"
        print(f"| {name} | {own.size} | {sizes} | {times} | {gains} |", flush=True)
    return summaries


def plot(summaries: dict[int, dict[str, np.ndarray]], path: Path) -> None:
    from matplotlib import pyplot  # It is slow to import.

    figure, panels = pyplot.subplots(
        1, len(summaries), figsize=(9, 3.6), layout="constrained", squeeze=False
    )
    for panel, (bound, codecs) in zip(panels[0], summaries.items(), strict=True):
        for name, (ratio, milliseconds, _) in codecs.items():
            if name in (TWO_THREADS, SAME_VALUES):
                continue
            point = (milliseconds, 2 * VGA_SAMPLES / 1000 / ratio)
            panel.plot(*point, "o", color="tab:red" if name == OWN else "tab:gray")
            panel.annotate(name, point, xytext=(0, 6), textcoords="offset points", ha="center")
        panel.set(
            xscale="log", xlabel="ms to encode 640×480, on one thread", ylabel="kB for 640×480"
        )
        panel.set_title(f"Within {bound} units" if bound else "Without loss")
        panel.margins(x=0.12, y=0.12)
        panel.set_ylim(bottom=0)
        panel.grid(alpha=0.3)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--bounds", nargs="+", type=int, default=BOUNDS)
    parser.add_argument("--model", help="a weights file in place of the default model")
    parser.add_argument("--runs", type=int, default=16, help="how many to take the least time of")
    parser.add_argument("--plot", type=Path, help="draw the first set's size against its time")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        peers = Peers(Path(folder), arguments.runs)
        for title in arguments.sets:
            paths = [
                path for pattern in SETS[title] for path in sorted(common.data_dir().glob(pattern))
            ]
            maps = {f"{path.parent.name}/{path.stem}": np.array(Image.open(path)) for path in paths}
            summaries = {}
            # A bound of several units would ruin 8-bit disparity.
            for bound in [0] if title == "disparity maps" else arguments.bounds:
                print(f"\n{title}, within {bound}\n")
                rows = [measure(depth, bound, peers, arguments.model) for depth in maps.values()]
                summaries[bound] = report(maps, rows)
            if arguments.plot and title == arguments.sets[0]:
                plot(summaries, arguments.plot)
