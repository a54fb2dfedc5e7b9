"""Draws the pictures of the README and of the pages on filters, padding and atlases.

The scenes are rendered here, so no data set is needed.
"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gain.masked import work
from shared.common import ROOT, Plane, encode, ffmpeg, pelnet, to_y4m


def panorama(width: int = 1024) -> Plane:
    """A tiled floor with a round rug, under a sky."""
    latitude, longitude = (np.mgrid[: width // 2, :width] + 0.5) * 2 * np.pi / width
    reach = np.tan(np.pi - np.maximum(latitude, np.pi / 2 + 0.01))
    x, y = reach * np.cos(longitude + 0.4), reach * np.sin(longitude + 0.4)
    tiles = (np.floor(2.2 * x) + np.floor(2.2 * y)) % 2
    floor = np.where(tiles[..., None] > 0, [205, 190, 160], [110, 75, 60])
    rings = np.hypot(x - 0.7, y + 0.3)[..., None]
    floor = np.where(rings < 0.55, [50, 90, 150] + 35 * np.sin(40 * rings), floor)
    return np.where(latitude[..., None] > np.pi / 2, floor, [130, 170, 225]).astype(np.uint8)


def shot(position: int) -> tuple[Plane, Plane]:
    """Striped discs in front of a brick wall, and their disparity."""
    y, x = np.mgrid[:192, :320].astype(float)
    along = x + 6 * position
    mortar = (y % 16 < 2) | ((along + y // 16 % 2 * 16) % 32 < 2)
    colour = np.where(
        mortar[..., None], [200, 195, 180], [150, 70, 50] + 25 * np.sin(along / 23)[..., None]
    )
    disparity = np.full(x.shape, 6)
    for cx, cy, radius, shift, paint in (
        (110, 70, 50, 26, [40, 120, 70]),
        (230, 120, 56, 40, [230, 190, 60]),
    ):
        inside = np.hypot(x + shift * position - cx, y - cy) < radius
        stripes = 24 * np.sin((x + shift * position + y) / 4)[..., None]
        colour = np.where(inside[..., None], paint + stripes, colour)
        disparity = np.where(inside, shift, disparity)
    return colour.astype(np.uint8), disparity.astype(np.uint8)


def save_row(name: str, files: list[Path], box: tuple[int, int, int, int], zoom: int) -> None:
    panels = []
    for file in files:
        ffmpeg("-i", file, work("panel.png"))
        panel = np.array(Image.open(work("panel.png")).convert("RGB").crop(box))
        panels.append(
            np.pad(
                panel.repeat(zoom, 0).repeat(zoom, 1), ((0, 0), (3, 3), (0, 0)), constant_values=255
            )
        )
    (ROOT / "docs" / "images").mkdir(exist_ok=True)
    Image.fromarray(np.hstack(panels)).save(ROOT / "docs" / "images" / name, optimize=True)


def draw_filter() -> None:
    picture = Image.fromarray(shot(0)[0])
    pen = ImageDraw.Draw(picture)
    pen.rounded_rectangle((112, 84, 214, 122), 6, fill=(245, 245, 240), outline=(30, 30, 60))
    pen.text((122, 91), "Platform 4", fill=(30, 30, 60), font=ImageFont.load_default(18))
    picture.save(work("sign.png"))
    source, filtered = to_y4m(work("sign.png")), work("filtered.y4m")
    decoded = encode("x265", source, 42).decoded
    pelnet("filter", decoded, "--qp", 42, "-o", filtered)
    save_row("filter.png", [source, decoded, filtered], (92, 48, 236, 152), 2)


def draw_video_filter() -> None:
    pelnet("demo", "--video", "-o", ROOT / "docs" / "images" / "video-filter.png")


def draw_padding() -> None:
    Image.fromarray(panorama()).save(work("room.png"))
    fade, mask = work("fade.y4m"), work("mask.png")
    pelnet("project", work("room.png"), "-o", fade, "--mask", mask)
    for effort in "plain", "search":
        pelnet(
            "pad", fade, "--mask", mask, "--qp", 32, "--effort", effort, "-o", work(f"{effort}.y4m")
        )
    save_row(
        "padded-pole.png", [fade, work("plain.y4m"), work("search.y4m")], (0, 272, 256, 528), 1
    )


def draw_atlas() -> None:
    files = [work(f"shot{index}.png") for index in range(4)]
    for file, array in zip(files, [*shot(0), *shot(1)], strict=True):
        Image.fromarray(array).save(file)
    pelnet("atlas", "build", *files, "-o", work("discs"))
    texture, filtered = work("discs.texture.y4m"), work("filtered.y4m")
    decoded = encode("x265", texture, 42).decoded
    options = ["--mask", work("discs.occupancy.png")]
    pelnet("filter", decoded, "--qp", 42, *options, "-o", filtered)
    save_row("filtered-patch.png", [texture, decoded, filtered], (0, 192, 96, 256), 3)


def main() -> None:
    draw_filter()
    draw_video_filter()
    draw_padding()
    draw_atlas()
