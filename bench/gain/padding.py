"""Measures what padding saves with real encoders, as luma BD-rate in percent."""

import argparse
import resource
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from gain import masked
from gain.masked import Masked, padded, work
from gain.padder_parts import cost
from pelnet.encoders import X265, Job
from pelnet.y4m import read_format
from shared import common
from shared.common import QPS, Coded, Video, bd_rate, encode, psnr, read_y4m, write_y4m

Judge = Callable[[Masked, Coded], float]
POLICIES = ["push-pull", "plain", "fixed", "random", "pad_policy", "pad_policy_v2", "search"]


def weighted_psnr(picture: Masked, coded: Coded) -> float:
    pairs = zip(picture.frames, read_y4m(coded.decoded).frames, strict=True)
    return float(np.mean([psnr(a[0], b[0], 8, picture.weights) for a, b in pairs]))


def chroma_psnr(picture: Masked, coded: Coded) -> float:
    pairs = zip(picture.frames[0][1:], read_y4m(coded.decoded).frames[0][1:], strict=True)
    return float(np.mean([psnr(a, b, 8, masked.chroma_mask(picture.mask)) for a, b in pairs]))


def luma_only(path: Path, label: str) -> Path:
    write_y4m(work(label), Video([[frame[0]] for frame in read_y4m(path).frames]))
    return work(label)


def s_psnr(picture: Masked, coded: Coded) -> float:
    write_y4m(work("a.y4m"), Video([[picture.frames[0][0]]]))
    files = work("a.y4m"), luma_only(coded.decoded, "b.y4m")
    report = common.pelnet_json("compare", *files, "--projection", "ssp", "--no-ms-ssim")
    return float(report["s_psnr"]["y"])


def erp_psnr(picture: Masked, coded: Coded) -> float:
    """WS-PSNR after projecting the decoded picture back."""
    original = read_y4m(work(f"{picture.name}.y4m")).frames[0][0]
    height, width = original.shape
    common.pelnet(
        "project", luma_only(coded.decoded, "a.y4m"), "-o", work("b.y4m"), "--width", width
    )
    weights = np.broadcast_to(
        np.sin(np.pi * (np.arange(height)[:, None] + 0.5) / height), original.shape
    )
    return psnr(original, read_y4m(work("b.y4m")).frames[0][0], 8, weights)


def table(
    title: str,
    pictures: Sequence[Masked],
    methods: Sequence[str],
    encoder: str,
    judges: Sequence[Judge] = (weighted_psnr,),
) -> None:
    """Each method against the first."""
    print(f"\n{title}, {encoder}, against {methods[0]}: {' '.join(p.name for p in pictures)}")
    anchors: dict[tuple[str, Judge], list[tuple[float, float]]] = {}
    for method in methods:
        figures: dict[Judge, list[float]] = {judge: [] for judge in judges}
        for picture in pictures:
            runs, intra = [], len(picture.frames) == 1
            for qp in QPS:
                if qp == QPS[0] or method in ("search", "auto", "pad_policy_v2"):
                    source = padded(picture, method, qp, encoder)
                runs.append(
                    encode(encoder, source, qp, intra=intra, preset=masked.PRESETS[encoder])
                )
            for judge in judges:
                curve = [(float(run.bits), judge(picture, run)) for run in runs]
                figures[judge].append(
                    bd_rate(anchors.setdefault((picture.name, judge), curve), curve)
                )
        for judge, values in figures.items() if method != methods[0] else ():
            each = " ".join(f"{value:7.2f}" for value in values)
            print(
                f"{method:10} {judge.__name__:14} {each}  mean {np.mean(values):7.2f}", flush=True
            )


def panoramas(widest: int) -> list[Masked]:
    pictures = []
    for path in sorted((common.data_dir() / "erp" / "test").glob("*.jpg")):
        if int(path.stem.rsplit("_", 1)[1].split("x")[0]) <= widest:
            erp = work(f"{path.stem}.y4m")
            erp.write_bytes(common.to_y4m(path, multiple=2).read_bytes())
            pictures.append(masked.as_ssp(erp))
    return pictures


def rotating(picture: Masked) -> Masked:
    """Nine frames that turn about the vertical axis by 4 ERP samples each."""
    frame = read_y4m(work(f"{picture.name}.y4m")).frames[0]
    frames = [[np.roll(p, t * (2 if i else 4), 1) for i, p in enumerate(frame)] for t in range(9)]
    write_y4m(work(f"{picture.name}-rotating.y4m"), Video(frames))
    return masked.as_ssp(work(f"{picture.name}-rotating.y4m"))


def proxy(pictures: Sequence[Masked]) -> None:
    """How well the reward's cost follows x265's, over changes of padding."""
    changes = []
    for picture in pictures:
        whole = ((0, -picture.mask.shape[0] % 64), (0, -picture.mask.shape[1] % 64))
        mask = np.pad(picture.mask, whole)
        for qp in (27, 37):
            pairs = []
            for method in ("push-pull", "source", "plain", "fixed", "random", "pad_policy"):
                source = padded(picture, method, qp)
                coded, luma = encode("x265", source, qp), read_y4m(source).frames[0][0]
                error = read_y4m(coded.decoded).frames[0][0] - luma.astype(np.float64)
                bits = coded.bits + (error[picture.mask > 0] ** 2).sum() / (
                    0.1 * 2 ** ((qp - 4) / 3)
                )
                pairs.append([cost(np.pad(luma, whole, "edge"), mask, qp), bits])
            changes.append(np.log(np.array(pairs[1:]) / pairs[0]))
    for label, points in ("all", np.array(changes)), ("without grey", np.array(changes)[:, 1:]):
        ours, real = points.reshape(-1, 2).T
        slope, r = np.polyfit(ours, real, 1)[0], np.corrcoef(ours, real)[0, 1]
        print(f"proxy, {label}: {len(ours)} changes, correlation {r:.3f}, slope {slope:.2f}")


def seconds(*command: object) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    common.run(*command)
    return used() - before


def speed(pictures: Sequence[Masked]) -> None:
    """Processor time of whole commands on one thread, as a share of x265 medium's."""
    for picture in pictures:
        for qp in (22, 37):
            pad = [common.pelnet_path(), "pad", picture.write("source"), "-o", work("a.y4m")]
            pad += ["--mask", picture.write_mask(), "--qp", qp]
            ways = [("--effort", "plain"), ("--effort", "search")]
            ways += [("--model", "pad_policy"), ("--model", "pad_policy_v2")]
            times = {way[1]: min(seconds(*pad, *way) for _ in range(3)) for way in ways}
            job = Job(work("a.y4m"), read_format(work("a.y4m")), work("a.y4m").parent)
            (x265_command,) = X265(qp, intra_only=True).commands(job)
            x265 = seconds(*x265_command)
            shares = ", ".join(f"{effort} {time / x265:.2f}" for effort, time in times.items())
            print(f"{picture.name}, QP {qp}: x265 {x265:.2f} s; {shares}", flush=True)


def main() -> None:
    parts = ["ssp", "blocks", "rotating", "atlas", "proxy", "speed"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--encoder", choices=list(masked.STANDARDS), default="x265")
    parser.add_argument("--widest", type=int, default=8192, help="skip wider panoramas")
    parser.add_argument("--methods", nargs="+", choices=POLICIES, help="to set against the anchor")
    arguments = parser.parse_args()
    encoder, spheres, scenes = arguments.encoder, panoramas(arguments.widest), masked.test_scenes()
    patches = [scene.atlas.rows(scene.patch_row, None, "patches") for scene in scenes]
    few, every = arguments.methods or ["push-pull", "search"], arguments.methods or POLICIES
    if "ssp" in arguments.parts:
        judges = [weighted_psnr, s_psnr, erp_psnr] if encoder == "x265" else [weighted_psnr]
        table("whole SSP", spheres, ["source", *few], encoder, judges)
    if "blocks" in arguments.parts:
        table(
            "padded blocks", [masked.padded_blocks(p) for p in spheres], ["source", *every], encoder
        )
    if "rotating" in arguments.parts:
        smallest = min(spheres, key=lambda picture: picture.mask.size)
        table("rotating", [rotating(smallest)], ["source", "auto"], encoder)
    if "atlas" in arguments.parts:
        methods = ["push-pull", "source", *(m for m in every if m != "push-pull")]
        table("patch area", patches, methods, encoder, [weighted_psnr, chroma_psnr])
        table("whole atlas", [scene.atlas for scene in scenes], ["push-pull", "search"], encoder)
    if "proxy" in arguments.parts:
        proxy(patches)
    if "speed" in arguments.parts:
        speed([min(spheres, key=lambda picture: picture.mask.size), scenes[0].atlas, patches[0]])
