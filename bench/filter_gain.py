"""What each filter gains after a real all-intra encoder, on Kodak and the test clips."""

import argparse
import tempfile
from pathlib import Path

import common
import numpy as np

MODELS = ("loop_filter", "loop_filter_fast", "multiscale", "vrcnn")
CLIP_FRAMES = 2


def measure(source: Path, encoder: str, preset: str, model: str, out: Path) -> np.ndarray:
    """[QP][bits, luma PSNR before and after, chroma PSNR before and after]."""
    original, rows = common.read_y4m(source), []
    for qp in common.QPS:
        coded = common.encode(encoder, source, qp, preset=preset)
        common.pelnet("filter", coded.decoded, "-o", out, "--qp", qp, "--model", model)
        both = common.read_y4m(coded.decoded), common.read_y4m(out)
        psnr = np.array(
            [[common.mean_psnr(original, video, plane) for video in both] for plane in range(3)]
        )
        rows.append([coded.bits, *psnr[0], *psnr[1:].mean(0)])
    return np.array(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=MODELS, help="names or files")
    parser.add_argument("--encoder", choices=common.PROGRAMS, default="x265")
    parser.add_argument("--preset", default="medium")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth Kodak picture")
    arguments = parser.parse_args()
    sets = {
        "Kodak": [
            common.to_y4m(p)
            for p in sorted(common.data_dir().glob("photos/test/*.png"))[:: arguments.every]
        ],
        "clips": [
            common.to_y4m(p, CLIP_FRAMES)
            for p in sorted(common.data_dir().glob("video/test/*.mkv"))
        ],
    }
    print("| Model | Set | Luma BD-rate | Gain by QP, dB | Mean | Least | Chroma BD-rate |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for model in arguments.models:
            for title, sources in sets.items():
                runs = np.stack(
                    [
                        measure(
                            s, arguments.encoder, arguments.preset, model, Path(folder, "out.y4m")
                        )
                        for s in sources
                    ]
                )
                luma, chroma = (
                    np.mean(
                        [
                            common.bd_rate(r[:, [0, c]].tolist(), r[:, [0, c + 1]].tolist())
                            for r in runs
                        ]
                    )
                    for c in (1, 3)
                )
                gains = runs[:, :, 2] - runs[:, :, 1]
                by_qp = " / ".join(f"{gain:.2f}" for gain in gains.mean(0))
                print(
                    f"| `{model}` | {title} | {luma:.1f} % | {by_qp} | "
                    f"{gains.mean():.3f} | {gains.min():.3f} | {chroma:.1f} % |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
