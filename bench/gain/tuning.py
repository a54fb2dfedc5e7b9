"""What pelnet-tune adds to a filter's gain after MPEG-2, or after x264 with `zerolatency`."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from pelnet.modelfile import ModelFile
from pelnet.models import Model
from pelnet.train.fit import Minutes
from pelnet.train.processor import prepare_processor
from pelnet.train.tune.files import Reader
from pelnet.train.tune.gains import measure
from pelnet.train.tune.pairs import Pair, hold_out, read_pair
from pelnet.train.tune.run import Run, Settings
from pelnet.train.tune.task import Task
from shared import common

# Each codec has FFmpeg's options up to the one that sets the rate, and four values for that.
CODECS = {
    "mpeg2": ("-c:v mpeg2video -g 12 -bf 2 -q:v", (3, 5, 9, 16)),
    "x264": ("-c:v libx264 -preset veryfast -tune zerolatency -crf", (22, 27, 32, 37)),
}
# The training clips were coded once before. Scaling them down removes most of that coding's error.
TRAINING_HEIGHT = 216
QP_OFFSETS = range(-2, 13, 2)


def scaled_down(source: Path) -> Path:
    target = common.cache_dir() / f"{source.stem}-{TRAINING_HEIGHT}.y4m"
    if not target.exists():
        scale = f"scale=-16:{TRAINING_HEIGHT}:flags=lanczos"
        common.ffmpeg("-i", source, "-vf", scale, "-pix_fmt", "yuv420p", target)
    return target


def coded(source: Path, codec: str, setting: int) -> Path:
    target = common.cache_dir() / f"{source.stem}-{codec}-{setting}.mkv"
    if not target.exists():
        common.ffmpeg("-i", source, "-threads", 1, *CODECS[codec][0].split(), setting, target)
    return target


def training_pairs(codec: str, reader: Reader) -> list[Pair]:
    """Each clip is coded at two of the four rates, in turn. The QPs are the streams' own."""
    settings = CODECS[codec][1]
    pairs = []
    for index, source in enumerate(sorted(common.data_dir().glob("video/train/*.mp4"))):
        original = scaled_down(source)
        for setting in settings[index % 2 :: 2]:
            pairs.append(read_pair(reader, original, coded(original, codec, setting), None))
    return pairs


def test_pairs(codec: str, reader: Reader) -> list[list[Pair]]:
    """Returns [rate][test clip]."""
    sources = [common.to_y4m(path) for path in sorted(common.data_dir().glob("video/test/*.mkv"))]
    return [
        [read_pair(reader, source, coded(source, codec, setting), None) for source in sources]
        for setting in CODECS[codec][1]
    ]


def print_row(title: str, task: Task, model: ModelFile, by_rate: list[list[Pair]]) -> None:
    gains = [measure(task, model, pairs) for pairs in by_rate]
    each = " / ".join(f"{gain.luma:.2f}" for gain in gains)
    luma, chroma = np.mean([(gain.luma, gain.chroma or 0) for gain in gains], 0)
    least = min(gain.least_luma for gain in gains)
    print(f"| {title} | {each} | {luma:.3f} | {least:.3f} | {chroma:.3f} |", flush=True)


def at_raised_qp(pairs: list[Pair], offset: int) -> list[Pair]:
    return [replace(pair, qp=pair.fixed_qp + offset, trust_qp=True) for pair in pairs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="loop_filter_fast_v2")
    parser.add_argument("--codec", choices=CODECS, default="mpeg2")
    parser.add_argument("--minutes", type=float, default=5, help="of processor time, on one thread")
    arguments = parser.parse_args()
    prepare_processor(threads=1)
    model = Model(arguments.model).file
    tuned = common.cache_dir() / f"{model.name}-{arguments.codec}.safetensors"
    with tempfile.TemporaryDirectory() as folder:
        reader = Reader(Path(folder))
        pairs, held_out, _ = hold_out(training_pairs(arguments.codec, reader))
        settings = Settings(Minutes(arguments.minutes), torch.device("cpu"))
        run = Run(model, pairs, held_out, settings, tuned)
        print(f"before: {run.before}", flush=True)
        outcome = run.train()
        run.remove_files()
        if outcome.model is None:
            raise SystemExit("the tuned model is no better on the held-out pairs")
        outcome.model.write(tuned)

        # Some of what tuning gains could be had by giving the filter another QP.
        offset = max(
            QP_OFFSETS, key=lambda it: measure(run.task, model, at_raised_qp(held_out, it)).luma
        )
        by_rate = test_pairs(arguments.codec, reader)
        raised = [at_raised_qp(pairs, offset) for pairs in by_rate]
        print("| Model | Luma gain by rate, dB | Mean | Least | Chroma |")
        print("|---|---|---|---|---|")
        print_row("as it was", run.task, model, by_rate)
        print_row(f"as it was, at QP {offset:+}", run.task, model, raised)
        print_row("tuned", run.task, outcome.model, by_rate)
