"""Crops with inactive samples, from the poles of panoramas and from atlases."""

import numpy as np

from padder.gym import CROP
from shared import common, immersive
from shared.immersive import Masked

Sample = tuple[np.ndarray, np.ndarray, int]


def draw(pictures: list[Masked], random: np.random.Generator) -> Sample:
    """A crop whose block has samples of both kinds, and a QP."""
    while True:
        picture = pictures[random.integers(len(pictures))]
        if min(picture.mask.shape) < CROP:
            continue
        y, x = (16 * random.integers((side - CROP) // 16 + 1) for side in picture.mask.shape)
        planes = np.stack(
            [p[y : y + CROP, x : x + CROP] for p in (picture.planes[0], picture.mask)]
        )
        planes = planes.transpose(0, 2, 1) if random.random() < 0.5 else planes
        if 0.03 < (planes[1, 64:128, 64:128] > 0).mean() < 0.97:
            luma = 255 - planes[0] if random.random() < 0.5 else planes[0]
            return luma, planes[1], int(random.integers(22, 38))


def pictures() -> list[Masked]:
    discs = [immersive.poles(p) for p in common.training_files("erp", "*_1560x780.jpg")]
    scenes = immersive.colour_scenes()
    return discs * 3 + [immersive.patch_area(s, back, 10) for s in scenes for back in (False, True)]
