"""What each filter gains at full strength after a real encoder, on several kinds of picture."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from shared import common

SETS = ("Kodak", "JPEG", "screen", "clips", "inter")
INTRA_CLIP_FRAMES = 2
JPEG_QUALITY = 75
# FFmpeg's spp takes an MPEG quantiser. This share of HEVC's step did best on training photos.
SPP_SHARE = 0.125


def saved_as_jpeg(source: Path) -> Path:
    target = common.cache_dir() / f"{source.stem}-q{JPEG_QUALITY}.jpg"
    if not target.exists():
        Image.open(source).convert("RGB").save(target, quality=JPEG_QUALITY)
    return target


def sources(title: str, every: int) -> list[Path]:
    """Of one of SETS, or of any picture file."""
    if title not in SETS:
        return [common.to_y4m(Path(title))]
    data = common.data_dir()
    if title in ("clips", "inter"):
        frames = INTRA_CLIP_FRAMES if title == "clips" else None
        return [common.to_y4m(path, frames) for path in sorted(data.glob("video/test/*.mkv"))]
    if title == "screen":
        return [common.to_y4m(path) for path in sorted(data.glob("screen/test/*.png"))]
    photos = sorted(data.glob("photos/test/*.png"))[::every]
    return [common.to_y4m(saved_as_jpeg(path) if title == "JPEG" else path) for path in photos]


def apply(model: str, decoded: Path, qp: int, out: Path) -> None:
    if model == "spp":
        quantiser = max(round(SPP_SHARE * 2 ** ((qp - 4) / 6)), 1)
        common.ffmpeg("-i", decoded, "-vf", f"spp=quality=6:qp={quantiser}", out)
    else:
        common.pelnet("filter", decoded, "-o", out, "--qp", qp, "--model", model)


def measure(source: Path, model: str, intra: bool, arguments: argparse.Namespace) -> np.ndarray:
    """[QP][bits, luma PSNR before and after, chroma PSNR before and after]."""
    original, rows = common.read_y4m(source), []
    extra = () if intra or arguments.encoder == "vvenc" else common.X265_GROUPS
    with tempfile.TemporaryDirectory() as folder:
        for qp in arguments.qps:
            coded = common.encode(
                arguments.encoder, source, qp, intra=intra, preset=arguments.preset, extra=extra
            )
            apply(model, coded.decoded, qp, out := Path(folder, "out.y4m"))
            both = common.read_y4m(coded.decoded), common.read_y4m(out)
            psnr = np.array(
                [[common.mean_psnr(original, video, plane) for video in both] for plane in range(3)]
            )
            psnr = psnr.clip(max=common.LOSSLESS_PSNR)
            rows.append([coded.bits, *psnr[0], *psnr[1:].mean(0)])
    return np.array(rows)


def mean_bd_rate(runs: np.ndarray, column: int) -> str:
    """Leaves out pictures whose quality does not fall with the rate, such as grey ones' chroma."""
    rates = [
        common.bd_rate(run[:, [0, column]].tolist(), run[:, [0, column + 1]].tolist())
        for run in runs
        if len(run) > 1 and (np.diff(run[:, column : column + 2], axis=0) < 0).all()
    ]
    return f"{np.mean(rates):.1f} %" if rates else "none"


def main() -> None:
    defaults = [common.default_model(name) for name in ("loop_filter", "loop_filter_fast")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=defaults, help="names, files, or FFmpeg's spp")
    parser.add_argument(
        "--sets", nargs="+", default=SETS, help=f"of {', '.join(SETS)}; or picture files"
    )
    parser.add_argument("--qps", nargs="+", type=int, default=common.QPS)
    parser.add_argument("--encoder", choices=common.ENCODERS, default="x265")
    parser.add_argument("--preset", default="medium")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth Kodak picture")
    arguments = parser.parse_args()
    print("| Model | Set | Luma BD-rate | Gain by QP, dB | Mean | Least | Chroma BD-rate |")
    print("|---|---|---|---|---|---|---|")
    for model in arguments.models:
        for title in arguments.sets:
            runs = np.stack(
                [
                    measure(s, model, title != "inter", arguments)
                    for s in sources(title, arguments.every)
                ]
            )
            gains = runs[:, :, 2] - runs[:, :, 1]
            by_qp = " / ".join(f"{gain:.2f}" for gain in gains.mean(0))
            print(
                f"| `{model}` | {title} | {mean_bd_rate(runs, 1)} | {by_qp} | "
                f"{gains.mean():.3f} | {gains.min():.3f} | {mean_bd_rate(runs, 3)} |",
                flush=True,
            )
