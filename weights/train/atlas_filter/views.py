"""Tiles of whole atlases, with what a view rendered from them is compared with."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from atlas_filter import data
from atlas_filter.data import SIDE
from shared.common import CACHE, training_files
from shared.immersive import colour_scenes
from shared.pictures import random_crop, split_420, to_420

KINDS = ("grey", "padded", "basic")
TILES_A_MOSAIC = 32
DISPARITY_SCALE = 3
PHOTO_SHARE = 0.5  # of the basic views; there are few scenes


@dataclass
class Tiles:
    """Pictures are [tile][SIDE * 3 / 2][SIDE], and masks [tile][SIDE][SIDE]."""

    original: np.ndarray
    decoded: np.ndarray
    camera: np.ndarray  # the second camera's picture, moved to where the atlas has each point
    mask: np.ndarray
    qp: np.ndarray
    kind: np.ndarray


def both_views(scene: Path, backwards: bool) -> np.ndarray:
    """The basic view's RGB, then the other camera's at the same points, where it sees them."""
    own, other = "51" if backwards else "15"
    views = [np.array(Image.open(scene / f"view{v}.png").convert("RGB")) for v in (own, other)]
    near, far = (np.array(Image.open(scene / f"disp{v}.png")).astype(float) for v in (own, other))
    y, x = np.indices(near.shape)
    at = [y, x + (1 if backwards else -1) * near / DISPARITY_SCALE]
    seen = (near > 0) & (np.abs(ndimage.map_coordinates(far, at, order=0) - near) <= 3)
    moved = np.dstack([ndimage.map_coordinates(views[1][..., p], at, order=1) for p in range(3)])
    return np.dstack([views[0], np.where(seen[..., None], moved, views[0])])


def basic_tile(
    views: list[np.ndarray], photos: list[Image.Image], random: np.random.Generator
) -> tuple[list[np.ndarray], np.ndarray]:
    """Luma, Cb, Cr and a full mask; and the other camera's picture."""
    if photos and random.random() < PHOTO_SHARE:
        own = other = random_crop(photos[random.integers(len(photos))], SIDE, random)
    else:
        both = views[random.integers(len(views))]
        y, x = (random.integers(side - SIDE + 1) for side in both.shape[:2])
        both = np.rot90(both[y : y + SIDE, x : x + SIDE], int(random.integers(4)))
        order = random.permutation(3) if photos else np.arange(3)
        own, other = both[..., order], both[..., 3 + order]
    luma, chroma = split_420(to_420(own)[None])
    return [luma[0, 0], *chroma[0], np.ones((SIDE, SIDE), np.uint8)], to_420(other)


def build(name: str, scenes: list[Path], qps: list[int], photos: list[Path]) -> Tiles:
    """A mosaic of each kind for each QP."""
    path = CACHE / f"atlas_views_{name}.npz"
    if not path.exists():
        random = np.random.default_rng(list(name.encode()))
        areas = data.patch_areas(scenes)
        views = [both_views(scene, back) for scene in scenes for back in (False, True)]
        images, groups = [Image.open(photo).convert("RGB") for photo in photos], []
        for qp in qps:
            for index, kind in enumerate(KINDS):
                tiles, cameras = [], []
                for area in random.integers(len(areas), size=TILES_A_MOSAIC):
                    if kind == "basic":
                        planes, camera = basic_tile(views, images, random)
                        cameras.append(camera)
                    tiles.append(
                        planes if kind == "basic" else data.tile(areas[area], images, random)
                    )
                original = data.as_pictures(tiles)
                # Patches are cut from the second camera's own picture.
                pictures = [original, data.code(tiles, qp, kind == "padded"), cameras or original]
                labels = [np.full(len(tiles), label) for label in (qp, index)]
                groups.append([*pictures, np.stack([t[3] for t in tiles]), *labels])
        np.savez(path, *map(np.concatenate, zip(*groups, strict=True)))
    return Tiles(*np.load(path).values())


def load() -> tuple[Tiles, Tiles]:
    """For training, and from a held-out scene."""
    *rest, held_out, last = colour_scenes()
    photos = training_files("photos", "*.png") + training_files("photos", "*.jpg")[::3]
    training = build("training", [*rest, last], [*range(18, 48)] * 2, photos)
    return training, build("validation", [held_out], [22, 32, 42], [])
