"""Renders sharp pictures in motion: a background and objects in front of it.

The filmed training clips are soft, and a filter that has seen only them smooths fine texture away.
"""

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

# Textures are enlarged first, so that sampling between their pixels hardly blurs them.
OVERSAMPLING = 2


def smooth_field(
    shape: tuple[int, ...], knots: tuple[int, int], random: np.random.Generator
) -> Tensor:
    """Random values on a grid of `knots`, interpolated to [count][channel][row][column]."""
    coarse = torch.from_numpy(random.standard_normal((*shape[:2], *knots), np.float32))
    return F.interpolate(coarse, shape[2:], mode="bicubic", align_corners=True)


def trajectory(length: int, speed: float, random: np.random.Generator) -> np.ndarray:
    """A value for each frame, which changes by about `speed` a frame, steadily or with shakes."""
    shake = random.choice([0, 0.1, 0.5]) * random.standard_normal(length)
    velocity = speed * (random.standard_normal() + shake.cumsum() * 0.5 + shake)
    position: np.ndarray = velocity.cumsum()
    return np.asarray(position - position.mean())


def ripples(length: int, rows: int, columns: int, random: np.random.Generator) -> Tensor:
    """Displacements in pixels, [frame][row][column][x, y], as of cloth, a face or water."""
    knots = int(random.choice([3, 5, 9, 24]))
    first, second = smooth_field((2, 2, rows, columns), (knots, knots), random).permute(0, 2, 3, 1)
    phase = torch.arange(length).view(-1, 1, 1, 1) * random.uniform(0.05, 0.6)
    return (first * phase.cos() + second * phase.sin()) * random.uniform(2, 14) / knots


def moving_grid(
    length: int, rows: int, columns: int, speed: float, random: np.random.Generator
) -> Tensor:
    """Where each pixel of each frame lies on a layer, in pixels from the layer's centre."""
    y, x = torch.meshgrid(
        torch.arange(rows) - rows / 2, torch.arange(columns) - columns / 2, indexing="ij"
    )
    turn_speed, zoom_speed = speed * 0.002 * (random.random(2) < 0.45)
    shift_x, shift_y, angle, log_zoom = (
        torch.tensor(trajectory(length, s, random), dtype=torch.float32).view(-1, 1, 1)
        for s in (speed, speed * random.choice([0.1, 0.6]), turn_speed, zoom_speed)
    )
    cos, sin = angle.cos() * log_zoom.exp(), angle.sin() * log_zoom.exp()
    grid = torch.stack([cos * x - sin * y + shift_x, sin * x + cos * y + shift_y], -1)
    if speed and random.random() < 0.45:
        grid += ripples(length, rows, columns, random)
    return grid


def sample(texture: Tensor, grid: Tensor, pixels_a_unit: float, mode: str) -> Tensor:
    """Reads `texture`, [channel][row][column], at the positions of `grid`."""
    size = torch.tensor([texture.shape[2], texture.shape[1]])
    flat = (grid * (2 * pixels_a_unit / size)).flatten(0, 1)[None]
    values = F.grid_sample(texture[None], flat, mode, "reflection", align_corners=False)
    return values[0].unflatten(1, grid.shape[:2]).permute(1, 2, 3, 0)


def moving_picture(picture: Image.Image, grid: Tensor, random: np.random.Generator) -> Tensor:
    """RGB frames, [frame][row][column][3], of a part of `picture` that follows `grid`."""
    side = 288
    span = min(*picture.size, side * random.choice([1, 1, random.uniform(0.9, 2)]))
    left, top = (random.uniform(0, length - span) for length in picture.size)
    box = (left, top, left + span, top + span)
    large = picture.resize((side * OVERSAMPLING,) * 2, Image.Resampling.LANCZOS, box)
    texture = torch.from_numpy(np.array(large)).permute(2, 0, 1).float().contiguous()
    return sample(texture, grid, OVERSAMPLING, "bicubic")


def outline(grid: Tensor, random: np.random.Generator) -> Tensor:
    """The opacity of irregular shapes that follow `grid`."""
    side, pixels_a_unit = 96, 0.25
    knots = int(random.integers(4, 14))
    field = smooth_field((1, 1, side, side), (knots, knots), random)[0] - random.uniform(0.2, 0.9)
    sharpness = random.uniform(100, 400) / knots
    return (sample(field, grid, pixels_a_unit, "bilinear") * sharpness + 0.5).clamp(0, 1)
