"""Rendered text, line art and patterns: the hard edges that photographs lack."""

import functools
import string
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

Colour = tuple[int, int, int]
FONT_FOLDERS = ("/usr/share/fonts", "/Library/Fonts", "C:/Windows/Fonts")
LETTERS = list(string.ascii_lowercase * 4 + string.printable[:94] + " " * 30)


@functools.cache
def font_files() -> list[Path]:
    return sorted(path for folder in FONT_FOLDERS for path in Path(folder).rglob("*.ttf"))


def font(random: np.random.Generator) -> ImageFont.ImageFont | ImageFont.FreeTypeFont:
    size, files = int(np.exp(random.uniform(np.log(8), np.log(36)))), font_files()
    if random.random() < 0.2:
        return ImageFont.load_default_imagefont()  # a bitmap font
    if not files or random.random() < 0.1:
        return ImageFont.load_default(size)
    return ImageFont.truetype(files[random.integers(len(files))], size)


def colour(random: np.random.Generator) -> Colour:
    """Black, white and saturated colours are far commoner on screens than chance would have it."""
    choices = (
        np.full(3, random.choice([0, 255])),
        np.full(3, random.integers(256)),
        random.choice([0, 255], 3),
        random.integers(0, 256, 3),
    )
    red, green, blue = choices[random.choice(4, p=[0.35, 0.15, 0.15, 0.35])].tolist()
    return red, green, blue


def contrasting(ground: Colour, random: np.random.Generator) -> Colour:
    while abs(sum(ink := colour(random)) - sum(ground)) < 120:
        pass
    return ink


def write_text(image: Image.Image, ground: Colour, random: np.random.Generator) -> None:
    """Fills the picture with lines of one font, with or without anti-aliasing."""
    pen, face = ImageDraw.Draw(image), font(random)
    pen.fontmode = "1" if random.random() < 0.45 else "L"
    pitch = max(int(face.getbbox("Ag")[3] * random.uniform(1, 1.7)), 6)
    inks = [contrasting(ground, random) for _ in range(random.choice([1, 1, 4]))]
    for y in range(-int(random.integers(pitch)), image.height, pitch):
        length = image.width // 4 if random.random() < 0.6 else random.integers(image.width // 4)
        line = "".join(random.choice(LETTERS, length))
        pen.text((2, y), line, inks[random.integers(len(inks))], face)


def text(side: int, random: np.random.Generator) -> Image.Image:
    ground = colour(random)
    image = Image.new("RGB", (side, side), ground)
    write_text(image, ground, random)
    return image


def line_art(side: int, random: np.random.Generator) -> Image.Image:
    """Charts and diagrams. Half are drawn large and reduced, which smooths their edges."""
    scale, ground = int(random.choice([1, 3])), colour(random)
    image = Image.new("RGB", (side * scale, side * scale), ground)
    pen, inks = ImageDraw.Draw(image), [contrasting(ground, random) for _ in range(4)]
    for _ in range(random.integers(3, 40)):
        (left, right), (top, bottom) = np.sort(random.integers(0, side, (2, 2))) * scale
        box, ink = (int(left), int(top), int(right), int(bottom)), inks[random.integers(4)]
        width, shape = int(random.choice([1, 1, 2, 3])) * scale, random.integers(4)
        fill = colour(random) if random.random() < 0.3 else None
        if shape == 0:
            pen.rectangle(box, fill, ink, width)
        elif shape == 1:
            pen.ellipse(box, fill, ink, width)
        else:
            points = random.integers(0, side * scale, 2 * random.integers(2, 5))
            pen.line(points.tolist(), ink, width)
    return image.reduce(scale)


def pattern(side: int, random: np.random.Generator) -> Image.Image:
    """Stripes, checks, gradients, dither or noise between two colours."""
    y, x = np.mgrid[:side, :side]
    angle = random.choice([0, np.pi / 2, np.pi / 4, random.uniform(0, np.pi)])
    along, period = x * np.cos(angle) + y * np.sin(angle), random.choice([1, 1, 2, 3, 4, 8, 13])
    ramp = (along - along.min()) / np.ptp(along)
    share = (
        np.rint(along) // period % 2,
        (x // period + y // period) % 2,
        np.maximum(x % (4 * period) == 0, y % (4 * period) == 0),
        ramp,
        ramp > random.random((side, side)),
        random.random((side, side)),
        0.5 + 0.5 * np.cos((x * x + y * y) / (side * period)),
        random.integers(0, 2, (side, side))[y // period, x // period],
    )[random.integers(8)][..., None].astype(np.float32)
    ground = colour(random)
    mixed = np.array(ground) * (1 - share) + np.array(contrasting(ground, random)) * share
    return Image.fromarray(mixed.round().astype(np.uint8))


def picture(side: int, random: np.random.Generator) -> Image.Image:
    """One of the above, at times with windows of others, or enlarged as pixel art is."""

    def any_kind(size: int) -> Image.Image:
        return (text, line_art, pattern)[random.choice(3, p=[0.55, 0.22, 0.23])](size, random)

    zoom = int(random.choice([1, 2, 3, 4], p=[0.8, 0.12, 0.04, 0.04]))
    small = -(-side // zoom)
    image = any_kind(small)
    for _ in range(random.choice([0, 0, 1, 2])):
        left, top = random.integers(-small // 4, small * 3 // 4, 2).tolist()
        image.paste(any_kind(int(random.integers(small // 3, small))), (left, top))
    return image.resize((small * zoom,) * 2, Image.Resampling.NEAREST).crop((0, 0, side, side))
