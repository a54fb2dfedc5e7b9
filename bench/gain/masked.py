"""Pictures with inactive samples, for padding.py and atlas_filter.py."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from gain.padder_parts import pad_without_policy
from shared.common import Frame, Plane, Video, cache_dir, data_dir, pelnet, read_y4m, write_y4m

STANDARDS = {"x264": "avc", "x265": "hevc", "vvenc": "vvc"}
PRESETS = {"x264": "medium", "x265": "medium", "vvenc": "faster"}


def work(name: str) -> Path:
    folder = cache_dir() / "immersive"
    folder.mkdir(exist_ok=True)
    return folder / name


@dataclass
class Masked:
    """8-bit 4:2:0 frames with one mask, and how much each luma sample's error counts."""

    name: str
    frames: list[Frame]
    mask: Plane
    weights: Plane

    def rows(self, first: int, end: int | None, name: str) -> "Masked":
        full, half = slice(first, end), slice(first // 2, end and end // 2)
        frames = [[f[0][full], f[1][half], f[2][half]] for f in self.frames]
        return Masked(f"{self.name}-{name}", frames, self.mask[full], self.weights[full])

    def write(self, label: str, frames: list[Frame] | None = None) -> Path:
        path = work(f"{self.name}-{label}.y4m")
        write_y4m(path, Video(frames or self.frames))
        return path

    def write_mask(self) -> Path:
        path = work(f"{self.name}-mask.pgm")
        Image.fromarray(self.mask).save(path)
        return path


def chroma_mask(mask: Plane) -> Plane:
    return mask[::2, ::2] | mask[1::2, ::2] | mask[::2, 1::2] | mask[1::2, 1::2]


def _push_pull(values: Plane, weights: Plane) -> Plane:
    if weights.all() or values.size == 1:
        return values
    height, width = values.shape
    even = np.pad(np.stack([values * weights, weights]), ((0, 0), (0, height % 2), (0, width % 2)))
    total, mass = even[:, ::2, ::2] + even[:, 1::2, ::2] + even[:, ::2, 1::2] + even[:, 1::2, 1::2]
    coarse = _push_pull(total / np.maximum(mass, 1e-9), mass / 4)
    for _ in range(2):
        wide = np.pad(coarse, ((1, 1), (0, 0)), "edge")
        rows = [0.75 * coarse + 0.25 * other for other in (wide[:-2], wide[2:])]
        coarse = np.stack(rows, 1).reshape(-1, coarse.shape[1]).T
    return np.where(weights > 0, values, coarse[:height, :width])


def push_pull(frame: Frame, mask: Plane) -> Frame:
    """The usual fill: masked means down a pyramid, bilinear interpolation back up."""
    masks = [mask, *[chroma_mask(mask)] * 2]
    return [
        np.rint(_push_pull(plane.astype(np.float32), (m > 0).astype(np.float32))).astype(np.uint8)
        for plane, m in zip(frame, masks, strict=True)
    ]


def padded(picture: Masked, method: str, qp: int, encoder: str = "x265") -> Path:
    """`method` is "source", "push-pull", "fixed", "random", an effort of pelnet pad or a policy."""
    if method == "source":
        return picture.write(method)
    if method == "push-pull":
        return picture.write(method, [push_pull(f, picture.mask) for f in picture.frames])
    if method in ("fixed", "random"):
        frames = [pad_without_policy(f, picture.mask, method == "random") for f in picture.frames]
        return picture.write(method, frames)
    output = work(f"{picture.name}-{method}.y4m")
    choice = "--model" if method.startswith("pad_policy") else "--effort"
    options = ["--qp", qp, choice, method, "--codec", STANDARDS[encoder]]
    pelnet("pad", picture.write("source"), "--mask", picture.write_mask(), "-o", output, *options)
    return output


def ssp_weights(mask: Plane) -> Plane:
    face = mask.shape[1]
    y, x = np.mgrid[:face, :face] + 0.5 - face / 2
    weights = np.full(mask.shape, 2 * np.sqrt(2) / np.pi, np.float32)
    weights[:face] = weights[face + 16 : 2 * face + 16] = np.sinc(np.hypot(x, y) / face / 2)
    return weights * (mask > 0)


def as_ssp(erp: Path) -> Masked:
    """With 360Lib's fade, at the default face size."""
    picture, active = work(f"{erp.stem}-ssp.y4m"), work(f"{erp.stem}-ssp.png")
    if not picture.exists():
        pelnet("project", erp, "-o", picture, "--mask", active)
    mask = np.array(Image.open(active))
    return Masked(erp.stem, read_y4m(picture).frames, mask, ssp_weights(mask))


def padded_blocks(picture: Masked) -> Masked:
    """Only the 64x64 blocks with inactive samples: the others become a smooth, cheap fill."""
    top = picture.rows(0, -(-(2 * picture.mask.shape[1] + 32) // 64) * 64, "blocks")
    kept = np.zeros_like(top.mask)
    for y in range(0, kept.shape[0], 64):
        for x in range(0, kept.shape[1], 64):
            kept[y : y + 64, x : x + 64] = not top.mask[y : y + 64, x : x + 64].all()
    smooth = push_pull(top.frames[0], top.mask * kept)
    keep = [kept, kept[::2, ::2], kept[::2, ::2]]
    frame = [np.where(*parts) for parts in zip(keep, top.frames[0], smooth, strict=True)]
    return replace(top, frames=[frame], weights=top.weights * kept)


@dataclass
class Scene:
    prefix: Path
    """What pelnet atlas render takes."""
    atlas: Masked
    patch_row: int
    """The first row below the basic view."""
    folder: Path


def test_scenes() -> list[Scene]:
    scenes = []
    for folder in sorted((data_dir() / "stereo" / "test").iterdir()):
        prefix = work(folder.name)
        files = [folder / f"{kind}{view}.png" for view in "15" for kind in ("view", "disp")]
        scale = 4 if folder.name in ("Cones", "Teddy") else 3
        pelnet("atlas", "build", *files, "--scale", scale, "-o", prefix)
        mask = np.array(Image.open(f"{prefix}.occupancy.png"))
        atlas = Masked(folder.name, read_y4m(Path(f"{prefix}.texture.y4m")).frames, mask, mask > 0)
        scenes.append(Scene(prefix, atlas, -(-Image.open(files[0]).height // 16) * 16, folder))
    return scenes
