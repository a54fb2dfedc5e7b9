"""Draws training crops from pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pelnet.train.loop_filter import CELL
from pelnet.train.tune.pairs import Pair
from pelnet.y4m import Frame

# A chroma plane that goes through the network alone is drawn this often. It counts for little.
LONE_CHROMA_SHARE = 0.15


@dataclass(frozen=True)
class Turn:
    """One of the eight orientations. Coding error looks much the same in each."""

    flip_rows: bool = False
    flip_columns: bool = False
    transpose: bool = False

    @staticmethod
    def draw(random: np.random.Generator) -> "Turn":
        return Turn(*(random.random(3) < 0.5))

    def __call__(self, plane: np.ndarray) -> np.ndarray:
        plane = plane[::-1] if self.flip_rows else plane
        plane = plane[:, ::-1] if self.flip_columns else plane
        return plane.T if self.transpose else plane


def draw_frame(pairs: Sequence[Pair], random: np.random.Generator) -> tuple[Pair, int]:
    """Every pair counts alike, whatever its length, as it does in the gain."""
    pair = pairs[int(random.integers(len(pairs)))]
    return pair, int(random.integers(len(pair)))


def draw_plane(frame: Frame, random: np.random.Generator) -> int:
    if len(frame) > 1 and random.random() < LONE_CHROMA_SHARE:
        return int(random.integers(1, len(frame)))
    return 0


def draw_start(length: int, side: int, random: np.random.Generator, grid: int = CELL) -> int:
    """Returns where a crop starts on one axis. It lies on the grid of coding blocks."""
    return grid * int(random.integers(max(length - side, 0) // grid + 1))


def window(plane: np.ndarray, top: int, left: int, height: int, width: int) -> np.ndarray:
    """Returns a part of a plane. Where the plane ends, its last row and column repeat."""
    part = plane[top : top + height, left : left + width]
    if part.shape == (height, width):
        return part
    return np.pad(part, [(0, height - part.shape[0]), (0, width - part.shape[1])], "edge")
