"""Training blocks for the depth predictors, drawn where prediction error matters."""

import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from scipy import ndimage
from torch import Tensor

from pelnet._native import core
from shared import coded_depth, encoders, sensors
from shared import scenes as depth_scenes
from shared.common import CACHE, training_files

ROWS = 8  # of references kept around each block
PALETTE_WORTH = 0.05


@dataclass
class Frame:
    original: np.ndarray
    decoded: np.ndarray
    share: float  # of the training blocks
    qp: int = 0  # 0: the references are the original's
    in_palette: np.ndarray | None = None


def turned(depth: np.ndarray, way: int) -> np.ndarray:
    depth = depth[:: -1 if way & 2 else 1, :: -1 if way & 1 else 1]
    return np.ascontiguousarray(depth.T if way & 4 else depth).astype(np.uint16)


def held_out(path: Path) -> bool:
    return path.name.startswith("dfd_test_2") or path.parent.name in ("Laundry", "Baby2")


def build_frames(validation: bool) -> list[Frame]:
    random = np.random.default_rng(int(validation))
    frames: list[Frame] = []

    def add(maps: list[np.ndarray], share: float, coded: bool = False) -> None:
        for depth in maps:
            qp = int(random.integers(21, 39)) if coded else 0
            decoded = encoders.code_depth(depth, qp).astype(np.uint16) if coded else depth
            frames.append(Frame(depth, decoded, share / len(maps), qp))

    def read(folder: str, pattern: str, ways: tuple[int, ...]) -> list[np.ndarray]:
        paths = [path for path in training_files(folder, pattern) if held_out(path) == validation]
        return [turned(np.array(Image.open(path)), way) for path in paths for way in ways]

    add(read("depth", "dfd_*.png", (0, 1)), 0.4)
    add(read("stereo", "*/disp*.png", (0, 1, 2, 3, 4, 7)), 0.7, coded=True)
    if not validation:
        with_holes = read("depth", "[!d]*.png", (0, 1))
        add(with_holes, 0.1)
        nearest = (ndimage.distance_transform_edt(d == 0, None, False, True) for d in with_holes)
        filled = [d[tuple(at)] for d, at in zip(with_holes, nearest, strict=True)]
        add([ndimage.gaussian_filter(d, random.uniform(0, 1.5)) for d in filled], 0.15)
        add([depth_scenes.sensor_scene(random) for _ in range(200)], 0.35)
        add([depth_scenes.stereo_scene(random) for _ in range(120)], 0.3, coded=True)
    return frames


def second_frames(validation: bool, all_data: bool) -> list[Frame]:
    """Reconstructions, with holes filled as the codec has them, and some originals."""
    frames, random = [], np.random.default_rng(int(validation))
    for coded in coded_depth.load(validation, all_data).values():
        for original, decoded, in_palette, qp in zip(*vars(coded).values(), strict=True):
            original, decoded = original.astype(np.uint16), decoded.astype(np.uint16)
            missing = (decoded == 0) & coded.deep
            if missing.all():
                continue
            if missing.any():
                filling = sensors.completed(decoded.astype(np.float32), missing, random).round()
                original[missing] = decoded[missing] = filling[missing]
            frames.append(Frame(original, decoded, 1, int(qp), in_palette))
            if coded.deep and random.random() < 0.3:
                whole = np.where(missing & (random.random() < 0.3), 0, original).astype(np.uint16)
                frames.append(Frame(whole, whole, 3))
    return frames


def load_frames(validation: bool) -> list[Frame]:
    path = CACHE / f"depth_frames_{'validation' if validation else 'training'}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps([vars(frame) for frame in build_frames(validation)]))
    return [Frame(**fields) for fields in pickle.loads(path.read_bytes())]


def vvc_errors(frame: Frame, blocks: np.ndarray, side: int, knee: float) -> np.ndarray:
    errors, spots = np.zeros(len(blocks), np.float32), np.ascontiguousarray(blocks, np.int32)
    bits = 8 if frame.qp and frame.original.max() < 256 else 16
    core.training.vvc_errors(frame.decoded, frame.original, bits, spots, side, knee, errors)
    return errors


def frame_blocks(
    frame: Frame, side: int, count: int, random: np.random.Generator
) -> list[np.ndarray]:
    """Above, left, block, VVC's error, the error measure's knee, and the weight of each block."""
    height, width = frame.original.shape
    # Decoded references are only typical on the codec's own grid.
    pitch = min(side, 8) if frame.qp else 2
    y, x = (
        a.ravel()
        for a in np.mgrid[ROWS : height - side + 1 : pitch, ROWS : width - side + 1 : pitch]
    )
    # The local variation says cheaply where errors will be large; the weights undo the guess.
    values = frame.original.astype(np.float32)
    mean, square = (ndimage.uniform_filter(v, side) for v in (values, values**2))
    knee = 2 ** ((10 - frame.qp) / 6) if frame.qp else 0.0
    spread = np.sqrt(np.maximum(square - mean**2, 0.1))[y + side // 2, x + side // 2]
    chance = (spread / (1 + spread * knee / 4)) ** 1.5
    # Where the palette mode won, a better prediction would seldom have been used.
    worth = np.ones(len(x))
    if frame.in_palette is not None:
        worth[frame.in_palette[y + side // 2, x + side // 2]] = PALETTE_WORTH
    chance *= worth
    chance = np.minimum(chance * count / chance.sum(), 1)
    picked = random.random(len(chance)) < chance
    y, x, chance, worth = y[picked], x[picked], chance[picked], worth[picked]
    right = np.minimum(width - x - side, side) * (
        random.random(len(x)) < (0.6 if frame.qp else 0.9)
    )
    errors = vvc_errors(frame, np.stack([x, y, right], 1), side, knee)

    down, up = np.arange(side)[:, None], np.arange(-ROWS, 0)[:, None]
    y, x = y[:, None, None], x[:, None, None]
    across = np.minimum(np.arange(-ROWS, 2 * side), side - 1 + right[:, None, None])
    above, left = frame.decoded[y + up, x + across], frame.decoded[y + down.T, x + up]
    weight = errors * worth / chance
    return [
        above,
        left,
        frame.original[y + down, x + down.T],
        errors,
        np.full_like(errors, knee),
        weight * frame.share / (weight.sum() + 1e-9),
    ]


class Blocks:
    """A pool in which a uniform draw stands for a share of VVC's total error."""

    def __init__(self, side: int, validation: bool, count: int, data: str = "first") -> None:
        """`data` is "first", or the second generation's "clean" or "all"."""
        path = (
            CACHE / f"depth_blocks_{data}_{side}_{'validation' if validation else 'training'}.npz"
        )
        if not path.exists():
            random = np.random.default_rng(side)
            frames = (
                load_frames(validation)
                if data == "first"
                else second_frames(validation, data == "all")
            )
            total = sum(frame.share for frame in frames)
            parts = [
                frame_blocks(f, side, int(count * f.share / total) + 1, random) for f in frames
            ]
            np.savez(path, *(np.concatenate(column) for column in zip(*parts, strict=True)))
        *self.arrays, self.weight = np.load(path).values()
        self.sums: dict[float, np.ndarray] = {}

    def draw(self, count: int, coded: float, random: np.random.Generator) -> list[Tensor]:
        """`coded` is the share of blocks with decoded references."""
        if coded not in self.sums:
            # A few huge errors would otherwise be learnt by heart.
            weight = np.minimum(self.weight, 10 * self.weight.mean()).astype(np.float64)
            self.sums[coded] = np.cumsum(weight * np.where(self.arrays[4] > 0, coded, 1 - coded))
        sums = self.sums[coded]
        at = np.searchsorted(sums, random.random(count) * sums[-1])
        return [torch.from_numpy(array[at].astype(np.float32)) for array in self.arrays]
