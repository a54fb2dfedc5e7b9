"""Atlases and SSP poles of the training scenes, made by the pelnet command."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from pelnet import command
from shared.common import CACHE, training_files


def pelnet(*arguments: object) -> None:
    command.run(command.path(), *arguments)


def read_420(path: Path, shape: tuple[int, ...]) -> list[np.ndarray]:
    """Returns the planes of the last frame of an 8-bit file, whose luma has this shape."""
    height, width = shape
    samples = np.frombuffer(path.read_bytes()[-height * width * 3 // 2 :], np.uint8)
    luma, chroma = np.split(samples, [height * width])
    return [luma.reshape(shape), *chroma.reshape(2, height // 2, width // 2)]


@dataclass
class Masked:
    """A picture whose samples are active where `mask` is not 0."""

    planes: list[np.ndarray]
    mask: np.ndarray
    patches: list[tuple[int, int, int, int]]
    """The top, bottom, left and right of each patch."""


def patch_area(scene: Path, backwards: bool, tolerance: int) -> Masked:
    """Returns the part of a scene's atlas below the basic view. `backwards` swaps the two views."""
    prefix = CACHE / f"atlas-{scene.name}-{int(backwards)}-{tolerance}"
    if not Path(f"{prefix}.patches.txt").exists():
        order = "51" if backwards else "15"
        files = [scene / f"{kind}{view}.png" for view in order for kind in ("view", "disp")]
        options = ["--positions", "1,0" if backwards else "0,1", "--tolerance", tolerance]
        pelnet("atlas", "build", *files, "--scale", 3, *options, "-o", prefix)
    mask = np.array(Image.open(f"{prefix}.occupancy.png"))
    planes = read_420(Path(f"{prefix}.texture.y4m"), mask.shape)
    lines = Path(f"{prefix}.patches.txt").read_text().splitlines()
    rows = [[int(word) for word in line.split()[1:]] for line in lines if line.startswith("patch ")]
    basic_view_height = rows[0][4]  # The first patch is the basic view.
    top = -(-basic_view_height // 16) * 16
    patches = []
    for _, _, _, width, height, x, y, turn in rows[1:]:
        across, down = (height, width) if turn else (width, height)
        patches.append((y - top, y - top + down + down % 2, x, x + across + across % 2))
    return Masked([planes[0][top:], *(p[top // 2 :] for p in planes[1:])], mask[top:], patches)


def colour_scenes() -> list[Path]:
    return [path.parent for path in training_files("stereo", "*/view1.png")]


def poles(panorama: Path) -> Masked:
    """Returns the luma of a panorama's two discs in SSP, and of the first rows of its equator."""
    path = CACHE / f"poles-{panorama.stem}.npz"
    if not path.exists():
        with tempfile.TemporaryDirectory() as folder:
            picture, active = Path(folder, "ssp.y4m"), Path(folder, "mask.png")
            pelnet("project", panorama, "-o", picture, "--mask", active)
            mask = np.array(Image.open(active))
            rows = 2 * mask.shape[1] + 128
            np.savez(path, luma=read_420(picture, mask.shape)[0][:rows], mask=mask[:rows])
    saved = np.load(path)
    return Masked([saved["luma"]], saved["mask"], [])
