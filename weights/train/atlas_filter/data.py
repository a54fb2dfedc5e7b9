"""Pairs of original and decoded patch areas for the atlas filter."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from shared import encoders
from shared.common import CACHE, training_files
from shared.immersive import Masked, colour_scenes, patch_area, pelnet, read_420
from shared.pictures import random_crop, split_420, to_420

SIDE = 128
TILES_A_QP = {22: 64, 27: 80, 32: 96, 37: 144, 40: 96, 42: 224, 45: 96}
ACROSS = 4  # tiles are coded as a mosaic, since an encoder's start-up costs more than a tile


@dataclass
class Pairs:
    """Pictures are [tile][SIDE * 3 / 2][SIDE], and masks [tile][SIDE][SIDE]."""

    original: np.ndarray
    decoded: np.ndarray
    mask: np.ndarray
    qp: np.ndarray
    padded: np.ndarray

    def arrays(self, tiles: np.ndarray) -> list[np.ndarray]:
        """Decoded luma and chroma, original luma and chroma, mask and QP."""
        planes = [*split_420(self.decoded[tiles]), *split_420(self.original[tiles])]
        return [*planes, self.mask[tiles, None], self.qp[tiles]]

    def crops(self, count: int, side: int, random: np.random.Generator) -> list[np.ndarray]:
        *planes, qp = self.arrays(random.integers(0, len(self.qp), count))
        return [*occupied_crops(planes, planes[4], side, random), qp]


def occupied_crops(
    planes: list[np.ndarray], masks: np.ndarray, side: int, random: np.random.Generator
) -> list[np.ndarray]:
    """Of two tries for each tile, the crop with most occupied samples."""
    parts: list[list[np.ndarray]] = [[] for _ in planes]
    corners = 8 * random.integers(0, (SIDE - side) // 8 + 1, (len(masks), 2, 2))
    for index, tries in enumerate(corners):
        mask = masks[index, 0]
        y, x = tries[np.argmax([mask[v : v + side, u : u + side].sum() for v, u in tries])]
        for part, plane in zip(parts, planes, strict=True):
            s = SIDE // plane.shape[2]
            part.append(plane[index, :, y // s : (y + side) // s, x // s : (x + side) // s])
    return [np.stack(part) for part in parts]


def patch_areas(scenes: list[Path]) -> list[Masked]:
    """From either camera and at two tolerances, where a tile fits."""
    areas = [patch_area(s, back, t) for s in scenes for back in (False, True) for t in (5, 10)]
    return [area for area in areas if min(area.mask.shape) >= SIDE]


def as_pictures(tiles: list[list[np.ndarray]]) -> np.ndarray:
    return np.stack([np.vstack([p.reshape(-1, SIDE) for p in t[:3]]) for t in tiles])


def tile(area: Masked, photos: list[Image.Image], random: np.random.Generator) -> list[np.ndarray]:
    """Luma, Cb, Cr and mask. There are few scenes, so most patches show photos instead."""
    y, x = (16 * random.integers((side - SIDE) // 16 + 1) for side in area.mask.shape)
    full, half = (
        np.s_[y : y + SIDE, x : x + SIDE],
        np.s_[y // 2 : (y + SIDE) // 2, x // 2 : (x + SIDE) // 2],
    )
    planes = [area.planes[0][full].copy(), *(plane[half].copy() for plane in area.planes[1:])]
    for top, bottom, left, right in area.patches if photos and random.random() < 0.6 else ():
        if top < y + SIDE and bottom > y and left < x + SIDE and right > x:
            luma, chroma = split_420(
                to_420(random_crop(photos[random.integers(len(photos))], SIDE, random))[None]
            )
            for plane, fresh, s in zip(planes, [luma[0, 0], *chroma[0]], (1, 2, 2), strict=True):
                part = np.s_[
                    max(top - y, 0) // s : (bottom - y) // s,
                    max(left - x, 0) // s : (right - x) // s,
                ]
                plane[part] = fresh[part]
    mask = area.mask[full] > 0
    coarse = mask.reshape(SIDE // 2, 2, SIDE // 2, 2).any((1, 3))
    if photos:
        planes[0] = (
            (planes[0] * random.uniform(0.7, 1.15) + random.uniform(-15, 30)).clip(0, 255).round()
        )
        planes[1:] = planes[1:][:: random.choice([1, -1])]
    result = [np.where(m, p, 128) for p, m in zip(planes, (mask, coarse, coarse), strict=True)] + [
        mask
    ]
    down, across, turn = random.choice([1, -1], 3)
    return [(p.T if turn < 0 else p)[::down, ::across].astype(np.uint8) for p in result]


def code(tiles: list[list[np.ndarray]], qp: int, pad: bool) -> np.ndarray:
    """Through x265, with the unoccupied samples grey or padded."""

    def mosaic(parts: list[np.ndarray]) -> np.ndarray:
        return np.vstack([np.hstack(parts[i : i + ACROSS]) for i in range(0, len(parts), ACROSS)])

    *planes, mask = (mosaic([t[p] for t in tiles]) for p in range(4))
    height, width = mask.shape
    if pad:
        with tempfile.TemporaryDirectory() as folder:
            picture, active = Path(folder, "atlas.yuv"), Path(folder, "mask.pgm")
            picture.write_bytes(b"".join(plane.tobytes() for plane in planes))
            Image.fromarray(mask).save(active)
            pelnet(
                "pad",
                picture,
                "--size",
                f"{width}x{height}",
                "--mask",
                active,
                "--qp",
                qp,
                "-o",
                picture,
            )
            planes = read_420(picture, mask.shape)
    frame = np.concatenate([plane.ravel() for plane in planes]).reshape(1, -1, width)
    luma, chroma = split_420(encoders.code_frames("x265", frame, qp))
    cut = [
        plane.reshape(-1, n, ACROSS, n).swapaxes(1, 2).reshape(len(tiles), -1, SIDE)
        for plane, n in zip([luma[0, 0], *chroma[0]], (SIDE, SIDE // 2, SIDE // 2), strict=True)
    ]
    return np.concatenate(cut, 1)


def build(name: str, scenes: list[Path], counts: dict[int, int], photos: list[Path]) -> Pairs:
    path = CACHE / f"atlas_{name}.npz"
    if not path.exists():
        random = np.random.default_rng(list(name.encode()))
        areas = patch_areas(scenes)
        images = [Image.open(photo).convert("RGB") for photo in photos]
        groups = []
        for qp, total in counts.items():
            for pad in (False, True):
                tiles = [
                    tile(areas[i], images, random)
                    for i in random.integers(0, len(areas), total // 2)
                ]
                original = as_pictures(tiles)
                labels = np.full(len(tiles), qp), np.full(len(tiles), pad)
                groups.append(
                    [original, code(tiles, qp, pad), np.stack([t[3] for t in tiles]), *labels]
                )
        np.savez(path, *map(np.concatenate, zip(*groups, strict=True)))
    return Pairs(*np.load(path).values())


def load() -> tuple[Pairs, Pairs]:
    """For training, and from a held-out scene."""
    *rest, held_out, last = colour_scenes()
    photos = training_files("photos", "*.jpg")
    return build("train", [*rest, last], TILES_A_QP, photos), build(
        "validation", [held_out], {32: 16, 42: 16}, []
    )
