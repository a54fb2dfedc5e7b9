"""Measures the atlas filter on the test scenes: on the atlas, and on the view rendered from it."""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from gain import masked
from gain.masked import Scene, work
from shared.common import Plane, bd_rate, default_model, encode, pelnet, pelnet_json, psnr, read_y4m

QPS = (22, 27, 32, 37, 42)


def luma(path: Path) -> Plane:
    return read_y4m(path).frames[0][0]


def patch_area(scene: Scene) -> Plane:
    """The patches' rectangles, occupied or not."""
    area = np.zeros(scene.atlas.mask.shape, bool)
    for line in Path(f"{scene.prefix}.patches.txt").read_text().splitlines():
        if line.startswith("patch ") and not line.startswith("patch 0 "):
            width, height, x, y, turn = map(int, line.split()[4:])
            area[y : y + (width if turn else height), x : x + (height if turn else width)] = True
    return area


def second_view(scene: Scene) -> Path:
    """The camera's own picture, through the same colour conversion as the atlas."""
    files = scene.folder / "view5.png", scene.folder / "disp5.png"
    pelnet("atlas", "build", *files, "-o", work("single"))
    pelnet("atlas", "render", work("single"), "--position", 0, "-o", work("camera.y4m"))
    return work("camera.y4m")


def measure(
    scene: Scene, fill: str, encoder: str, model: str, basic: str
) -> tuple[dict[str, list[float]], list[float]]:
    """Gains in dB at each QP, and the rendered view's BD-rate in PSNR and IV-PSNR."""
    camera, area, occupied = second_view(scene), patch_area(scene), scene.atlas.mask > 0
    gains: dict[str, list[float]] = defaultdict(list)
    curves: dict[tuple[str, bool], list[tuple[float, float]]] = defaultdict(list)
    for qp in QPS:
        source = masked.padded(scene.atlas, fill, qp, encoder)
        coded = encode(encoder, source, qp, preset=masked.PRESETS[encoder])
        mask = ["--mask", f"{scene.prefix}.occupancy.png", "--basic-model", basic]
        pelnet("filter", coded.decoded, "-o", work("a.y4m"), "--qp", qp, "--model", model, *mask)
        plain = default_model("loop_filter")
        pelnet("filter", coded.decoded, "-o", work("b.y4m"), "--qp", qp, "--model", plain)
        original, before, after = luma(source), luma(coded.decoded), luma(work("a.y4m"))
        cases = {
            "occupied patch samples": (after, occupied & area),
            "the same by loop_filter": (luma(work("b.y4m")), occupied & area),
            "all occupied samples": (after, occupied),
        }
        if fill == "source":
            cases["whole patch area"] = (after, area)
            cases["the same, grey restored"] = (np.where(occupied, after, 128), area)
        for name, (result, where) in cases.items():
            gains[name].append(psnr(original, result, 8, where) - psnr(original, before, 8, where))
        for filtered, texture in (False, coded.decoded), (True, work("a.y4m")):
            pelnet("atlas", "render", scene.prefix, "--texture", texture, "-o", work("b.y4m"))
            report = pelnet_json("compare", camera, work("b.y4m"), "--iv-psnr", "--no-ms-ssim")
            curves["psnr", filtered].append((coded.bits, report["psnr"]["y"]))
            curves["iv", filtered].append((coded.bits, report["iv_psnr"]))
    return gains, [
        bd_rate(curves[metric, False], curves[metric, True]) for metric in ("psnr", "iv")
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--encoder", choices=list(masked.STANDARDS), default="x265")
    parser.add_argument(
        "--fills", nargs="+", choices=["grey", "search"], default=["grey", "search"]
    )
    parser.add_argument("--model", default=default_model("atlas_filter"), help="a name or file")
    parser.add_argument("--basic-model", default="same")
    arguments = parser.parse_args()
    scenes = masked.test_scenes()
    for fill in arguments.fills:
        options = arguments.encoder, arguments.model, arguments.basic_model
        results = [measure(s, "source" if fill == "grey" else fill, *options) for s in scenes]
        print(f"\n{fill} fill, {arguments.encoder}: mean luma gain in dB at QP {QPS}")
        for name in results[0][0]:
            gains = np.array([result[0][name] for result in results])
            spread = f"{gains[:, -1].min():.2f} to {gains[:, -1].max():.2f} at QP {QPS[-1]}"
            print(f"{name:24} {gains.mean(0).round(2)} ({spread})")
        for name, rates in zip(
            ("PSNR", "IV-PSNR"), np.array([r[1] for r in results]).T, strict=True
        ):
            print(f"rendered view, {name} BD-rate: {rates.round(2)} mean {rates.mean():.2f} %")
