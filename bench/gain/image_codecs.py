"""The learned image codecs from real files, beside JPEG 2000, JPEG, WebP, AVIF and x265."""

import argparse
import hashlib
import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import pelnet
from shared import common

MODELS = (
    "image_codec_v2",
    "image_shallow_gdn_v2",
    "image_densenet_v2",
    "image_densenet_residual_v2",
    "image_codec",
)
SETS = {"kodak": "photos/test/*.png", "screen": "screen/test/*.png"}
COMMON_QUALITIES = 6  # which every generation has
SETTINGS = {
    "JPEG 2000": (240, 120, 60, 40, 28, 20, 14, 9, 6),  # compression ratios
    "JPEG": (8, 15, 30, 50, 70, 85),
    "WebP": (2, 10, 30, 55, 80, 92),
    "AVIF 4:4:4": (56, 48, 40, 31, 22, 14),
    "x265 4:4:4": (45, 41, 37, 33, 29, 25),
}
# Ten bits and both filters, which are off by default, each save a few percent.
AVIF_OPTIONS = "-y 444 -s 6 -d 10 -a tune=psnr -a enable-cdef=1 -a enable-restoration=1"
# Bits a pixel and RGB PSNR, as CompressAI publishes them.
PUBLISHED = {
    "JPEG 2000": "0.126/26.44 0.239/28.42 0.399/30.30 0.599/32.09 0.798/33.49 1.198/35.68",
    "Factorized GDN": "0.123/26.91 0.288/29.62 0.440/31.28 0.648/32.96 0.967/35.38 1.351/37.40",
    "Scale hyperprior": "0.131/27.58 0.320/30.97 0.478/32.84 0.669/34.53 0.939/36.74 1.259/38.58",
    "BPG 4:4:4": "0.161/28.68 0.352/31.59 0.685/34.86 1.200/38.26",
}


def code(
    codec: str, setting: int, source: Path, effort: int = 0
) -> tuple[Path, Callable[[], object]]:
    """The coded file, and what decodes it to out.ppm beside the source."""
    out = source.with_name("out.ppm")
    if codec == "JPEG 2000":
        coded = source.with_suffix(".j2k")
        common.run("opj_compress", "-i", source, "-o", coded, "-I", "-r", setting)
        return coded, partial(common.run, "opj_decompress", "-i", coded, "-o", out)
    if codec == "JPEG":
        Image.open(source).save(coded := source.with_suffix(".jpg"), quality=setting, optimize=True)
        return coded, lambda: Image.open(coded).save(out)
    if codec == "WebP":
        common.run(
            "cwebp", "-m", 6, "-q", setting, source, "-o", coded := source.with_suffix(".webp")
        )
        return coded, partial(common.run, "dwebp", coded, "-ppm", "-o", out)
    if codec == "AVIF 4:4:4":
        Image.open(source).save(png := source.with_suffix(".png"), compress_level=0)
        options = (*AVIF_OPTIONS.split(), "--min", setting, "--max", setting)
        common.run("avifenc", *options, png, coded := png.with_suffix(".avif"))

        def decode() -> None:
            common.run("avifdec", "-d", 8, "--png-compress", 0, coded, png)
            Image.open(png).convert("RGB").save(out)

        return coded, decode
    if codec == "x265 4:4:4":
        parameters = f"qp={setting}:ipratio=1:info=0:pools=none:frame-threads=1:log-level=error"
        settings = ("-c:v", "libx265", "-tune", "psnr", "-x265-params", parameters)
        exact = ("-sws_flags", "accurate_rnd+full_chroma_int")
        coded = source.with_suffix(".hevc")
        common.ffmpeg("-i", source, *exact, "-pix_fmt", "yuvj444p", *settings, coded)
        return coded, partial(common.ffmpeg, "-i", coded, *exact, out)
    coded = source.with_suffix(".pli")
    options = ("--quality", setting, "--effort", effort, "--model", codec)
    common.pelnet("compress", source, "-o", coded, *options)
    return coded, partial(common.pelnet, "decompress", coded, "-o", out, "--model", codec)


def curve(codec: str, pictures: list[Path], source: Path, effort: int) -> np.ndarray:
    """[picture][setting][bits a pixel, PSNR, MS-SSIM]."""
    identity: object = codec
    if codec not in SETTINGS:
        program = hashlib.sha256(common.pelnet_path().read_bytes()).hexdigest()
        identity = common.pelnet_json("inspect", codec)["hash"], effort, program
    key = hashlib.sha256(f"{identity} {SETTINGS.get(codec)} {pictures}".encode()).hexdigest()
    record = common.cache_dir() / f"image-{key[:20]}.json"
    if not record.exists():
        points = []
        for path in pictures:
            (picture := Image.open(path).convert("RGB")).save(source)
            for setting in SETTINGS.get(codec) or range(1, pelnet.ImageCodec(codec).qualities + 1):
                coded, decode = code(codec, setting, source, effort)
                decode()
                report = common.pelnet_json("compare", source, source.with_name("out.ppm"))
                rate = 8 * coded.stat().st_size / picture.width / picture.height
                points.append([rate, report["psnr"]["all"], report["ms_ssim"]])
        record.write_text(json.dumps(np.reshape(points, (len(pictures), -1, 3)).tolist()))
    return np.array(json.loads(record.read_text()))


def rising(points: np.ndarray) -> list[tuple[float, float]]:
    """Without the settings that gain nothing, as where a codec has reached its best on a screen."""
    kept: list[tuple[float, float]] = []
    for rate, quality in points:
        if np.isfinite(quality) and (not kept or quality > kept[-1][1]):
            kept.append((rate, quality))
    return kept


def savings(anchor: np.ndarray, test: np.ndarray) -> str:
    """BD-rates in PSNR and in MS-SSIM, the latter as decibels: the mean of each picture's."""
    scales: list[Callable[[np.ndarray], np.ndarray]] = [
        lambda c: c[:, :2],
        lambda c: np.stack([c[:, 0], -10 * np.log10(1 - c[:, 2])], 1),
    ]
    rates = [
        [common.bd_rate(rising(scale(a)), rising(scale(b))) for scale in scales]
        for a, b in zip(anchor, test, strict=True)
    ]
    return " | ".join(f"{rate:+.1f} %" for rate in np.mean(rates, 0))


def published(text: str) -> list[tuple[float, float]]:
    return [(float(p.split("/")[0]), float(p.split("/")[1])) for p in text.split()]


def plot(curves: dict[str, np.ndarray], path: Path) -> None:
    from matplotlib import pyplot  # slow to import

    figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    for name, points in curves.items():
        rate, psnr, ms_ssim = points.mean(0).T
        left.plot(rate, psnr, "o-", markersize=3, label=name)
        right.plot(rate, -10 * np.log10(1 - ms_ssim), "o-", markersize=3)
    for axes, title in ((left, "RGB PSNR, dB"), (right, "MS-SSIM, dB")):
        axes.set(xlabel="bits a pixel", ylabel=title, xlim=(0, 2))
        axes.grid(alpha=0.3)
    left.legend(fontsize=7)
    figure.savefig(path, dpi=80)


def time_commands(models: list[str], picture: Path, source: Path) -> None:
    """Whole commands at quality 4, taking turns. OpenJPEG gets the first model's size of file."""
    for tiles in (1, 3):
        pixels = np.tile(np.asarray(Image.open(picture).convert("RGB")), (tiles, tiles, 1))
        Image.fromarray(pixels).save(source)
        jobs: dict[str, Callable[[], object]] = {}
        for index, model in enumerate(models):
            coded = source.with_name(f"{index}.pli")
            for threads in (1, 2):
                options = ("--model", model, "--threads", threads, "-o")
                title = f"{Path(model).stem}, {threads} threads:"
                out = source.with_name("out.ppm")
                jobs[f"{title} compress"] = partial(
                    common.pelnet, "compress", source, *options, coded
                )
                jobs[f"{title} decompress"] = partial(
                    common.pelnet, "decompress", coded, *options, out
                )
        next(iter(jobs.values()))()
        ratio = round(pixels.size / source.with_name("0.pli").stat().st_size)
        jobs["OpenJPEG: decompress"] = code("JPEG 2000", ratio, source)[1]
        times = dict.fromkeys(jobs, np.inf)
        for _ in range(5):
            for title, job in jobs.items():
                start = time.perf_counter()
                job()
                times[title] = min(times[title], time.perf_counter() - start)
        for title, seconds in times.items():
            print(pixels.shape[1::-1], f"{title} {1e3 * seconds:.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=MODELS, help="names or files")
    parser.add_argument("--plot", type=Path, help="draw the curves into this PNG")
    parser.add_argument("--time", action="store_true", help="only time the commands")
    parser.add_argument("--set", choices=SETS, default="kodak")
    parser.add_argument("--every", type=int, default=1, help="take every Nth picture")
    parser.add_argument("--effort", type=int, default=0, help="of the models' encoder")
    arguments = parser.parse_args()
    pictures = sorted(common.data_dir().glob(SETS[arguments.set]))[:: max(arguments.every, 1)]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.ppm")
        if arguments.time:
            return time_commands(arguments.models, pictures[6 % len(pictures)], source)
        curves = {
            Path(codec).stem: curve(codec, pictures, source, arguments.effort)
            for codec in (*SETTINGS, *arguments.models)
        }
    print("| Codec | BD-rate, PSNR | MS-SSIM | bits a pixel / PSNR / MS-SSIM |\n|---|---|---|---|")
    for name, points in curves.items():
        means = ", ".join(f"{r:.3f}/{p:.2f}/{m:.4f}" for r, p, m in points.mean(0))
        if name not in SETTINGS and points.shape[1] > COMMON_QUALITIES:
            low = savings(curves["JPEG 2000"], points[:, :COMMON_QUALITIES])
            print(f"| {name}, qualities 1 to {COMMON_QUALITIES} | {low} | |")
        print(f"| {name} | {savings(curves['JPEG 2000'], points)} | {means} |")
    for name, text in (
        PUBLISHED.items() if arguments.set == "kodak" and arguments.every == 1 else ()
    ):
        rate = common.bd_rate(curves["JPEG 2000"].mean(0)[:, :2].tolist(), published(text))
        print(f"| {name}, published | {rate:+.1f} % | | |")
    if arguments.plot:
        plot(curves, arguments.plot)
