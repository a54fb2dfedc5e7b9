"""What each filter gains on the test clips after stock encoders, in BD-rate and in dB."""

import argparse
import functools
import re
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from gain.loop_filter import apply as apply_loop_filter
from gain.loop_filter import mean_bd_rate
from pelnet.encoders import X265, Encoder, FFmpeg, encode_cached
from pelnet.modelfile import ModelFile
from shared import common

AV1_AND_VP9_CRFS = (24, 32, 40, 48)
# Each coding has four rate points. Only the first two have a QP that a filter can be told.
CODINGS: dict[str, Sequence[Encoder]] = {
    "x265_random_access": [X265(qp, options=common.X265_GROUPS) for qp in common.QPS],
    "x265_low_delay": [
        X265(qp, options=["--bframes", 0, "--keyint", -1, "--no-scenecut"]) for qp in common.QPS
    ],
    "x264": [FFmpeg("libx264", ["-crf", crf]) for crf in (18, 23, 28, 33)],
    "vp9": [FFmpeg("libvpx-vp9", ["-b:v", 0, "-crf", crf]) for crf in AV1_AND_VP9_CRFS],
    "av1": [FFmpeg("libaom-av1", ["-b:v", 0, "-crf", crf]) for crf in AV1_AND_VP9_CRFS],
    "svt_av1": [FFmpeg("libsvtav1", ["-crf", crf]) for crf in AV1_AND_VP9_CRFS],
}
SEARCH_STEP, SEARCHED_QPS = 3, range(8, 52)
# The weights of the previous output, the previous frame and the two later frames in the filter
# "fixed". They did best on the validation clips.
FIXED_WEIGHTS = (0.0, 0.07, 0.09, 0.05)


@functools.cache
def fixed_weights_model() -> Path:
    """Returns video_filter with a last layer that ignores its input and gives FIXED_WEIGHTS."""
    name = common.default_model("video_filter")
    model = ModelFile.read(common.ROOT / "weights" / f"{name}.safetensors")
    estimator = [layer["op"] for layer in model.layers].index("input", 1)
    last = model.layers[estimator - 1]
    weight, bias, multiplier = (
        model.tensors[f"{last['name']}.{part}"] for part in ("weight", "bias", "multiplier")
    )
    # Six corrections and the current frame's two weights come first. A weight of 1 is 16384.
    outputs = np.concatenate([np.zeros(8), np.repeat(FIXED_WEIGHTS, 2) * 16384])
    scale = 2.0 ** (last["shift"] + last["pre_shift"]) / multiplier
    model.tensors[f"{last['name']}.weight"] = np.zeros_like(weight)
    model.tensors[f"{last['name']}.bias"] = np.rint(outputs * scale).astype(bias.dtype)
    model.write(path := common.cache_dir() / "fixed_weights.safetensors")
    return path


def apply(name: str, decoded: Path, qp: int | None, out: Path) -> None:
    """`name` is a model, MODEL:DELAY, "fixed", or FFmpeg's spp or atadenoise."""
    if name in ("spp", "atadenoise") and qp is None:
        raise SystemExit(f"{name} cannot find a QP by itself")
    if name == "spp" and qp is not None:
        apply_loop_filter(name, decoded, qp, out)
    elif name == "atadenoise" and qp is not None:
        # Its thresholds are shares of the peak. They follow the quantiser's step.
        threshold = min(2 ** ((qp - 4) / 6) / 4 / 255, 0.3)
        options = ":".join(f"{p}a={threshold}:{p}b={2 * threshold}" for p in range(3))
        common.ffmpeg("-i", decoded, "-vf", f"atadenoise={options}:s=5", out)
    else:
        model, _, delay = name.partition(":")
        words: list[object] = ["--model", fixed_weights_model() if model == "fixed" else model]
        words += ["--delay", delay] if delay else []
        words += [] if qp is None else ["--qp", qp]
        common.pelnet("filter", decoded, "-o", out, *words)


def best_qp(start: int, quality: Callable[[int], float]) -> int:
    """Climbs to the constant QP that gives the best quality. Only an encoder could know it."""
    best, known = start, functools.cache(quality)
    while True:
        near = [qp for qp in (best, best - SEARCH_STEP, best + SEARCH_STEP) if qp in SEARCHED_QPS]
        if (better := max(near, key=known)) == best:
            return best
        best = better


@functools.cache
def has_vmaf() -> bool:
    return b" libvmaf " in common.ffmpeg("-filters")


def ffmpeg_metric(metric: str, original: Path, test: Path) -> float:
    """Returns luma SSIM in dB, or VMAF."""
    words = ["ffmpeg", "-nostdin", "-i", test, "-i", original, "-lavfi", metric, "-f", "null", "-"]
    log = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True).stderr
    pattern = r"SSIM Y:\S+ \((\S+)\)" if metric == "ssim" else r"VMAF score: (\S+)"
    return float(re.findall(pattern, log)[-1])


def qualities(source: Path, test: Path, metrics: Sequence[str]) -> list[float]:
    """Returns luma PSNR, chroma PSNR and then each of FFmpeg's metrics."""
    original, video = common.read_y4m(source), common.read_y4m(test)
    psnr = [min(common.mean_psnr(original, video, p), common.LOSSLESS_PSNR) for p in range(3)]
    return [psnr[0], (psnr[1] + psnr[2]) / 2, *(ffmpeg_metric(m, source, test) for m in metrics)]


def measure(source: Path, name: str, coding: str, told: str, metrics: Sequence[str]) -> np.ndarray:
    """Returns [rate point][bits, and then each quality before and after]."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for encoder, usual_qp in zip(CODINGS[coding], common.QPS, strict=True):
            coded = encode_cached(encoder, source, common.cache_dir())

            def filtered(qp: int | None, decoded: Path = coded.decoded) -> Path:
                out = Path(folder, f"{decoded.stem}-{qp}.y4m")
                if not out.exists():
                    apply(name, decoded, qp, out)
                return out

            qp = usual_qp if told == "true" else None
            if told == "best":
                qp = best_qp(usual_qp, lambda tried: qualities(source, filtered(tried), ())[0])
            both = [qualities(source, file, metrics) for file in (coded.decoded, filtered(qp))]
            rows.append([coded.bits, *np.transpose(both).ravel()])
    return np.array(rows)


def main() -> None:
    defaults = [common.default_model(name) for name in ("video_filter", "video_filter_fast")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filters", nargs="*", default=defaults, help=apply.__doc__)
    parser.add_argument("--codings", nargs="+", choices=CODINGS, default=["x265_random_access"])
    parser.add_argument(
        "--qp",
        choices=["true", "none", "best"],
        default="true",
        help="what a filter is told: the encoder's QP, nothing, or the best constant QP",
    )
    parser.add_argument("--perceptual", action="store_true", help="SSIM too, and VMAF if there")
    arguments = parser.parse_args()
    if arguments.qp == "true" and any(not c.startswith("x265") for c in arguments.codings):
        parser.error("only the x265 codings have a true QP; say --qp none or --qp best")

    metrics = ["ssim", "libvmaf"][: 1 + has_vmaf()] if arguments.perceptual else []
    clips = [common.to_y4m(path) for path in sorted(common.data_dir().glob("video/test/*.mkv"))]
    titles = ["Filter", "Coding", "QP", "Luma BD-rate", "Mean dB", "Least dB", "Chroma", *metrics]
    print(f"| {' | '.join(titles)} |\n{'|---' * len(titles)}|")
    for coding in arguments.codings:
        for name in arguments.filters:
            runs = np.stack([measure(c, name, coding, arguments.qp, metrics) for c in clips])
            gains = runs[:, :, 2] - runs[:, :, 1]
            luma, *others = (mean_bd_rate(runs, c) for c in range(1, runs.shape[2], 2))
            cells = [f"`{name}`", coding, arguments.qp, luma, f"{gains.mean():.3f}"]
            print(f"| {' | '.join([*cells, f'{gains.min():.3f}', *others])} |", flush=True)
