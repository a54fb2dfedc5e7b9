"""Rendered text, line art and patterns: the hard edges that photographs lack."""

import functools
import string
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

Colour = tuple[int, int, int]
FONT_FOLDERS = ("/usr/share/fonts", "/Library/Fonts", "C:/Windows/Fonts")
# Lower-case letters and spaces are repeated, so that they are drawn more often.
LETTERS = list(string.ascii_lowercase * 4 + string.printable[:94] + " " * 30)
LEAST_CONTRAST = 120  # Text and lines differ from their background by this, in R + G + B.


@functools.cache
def font_files() -> list[Path]:
    return sorted(path for folder in FONT_FOLDERS for path in Path(folder).rglob("*.ttf"))


def font(random: np.random.Generator) -> ImageFont.ImageFont | ImageFont.FreeTypeFont:
    """Returns one of the system's fonts or of Pillow's own, in a size from 8 to 36."""
    size = int(np.exp(random.uniform(np.log(8), np.log(36))))
    files = font_files()
    if random.random() < 0.2:
        return ImageFont.load_default_imagefont()  # This is a bitmap font.
    if not files or random.random() < 0.1:
        return ImageFont.load_default(size)
    return ImageFont.truetype(files[random.integers(len(files))], size)


def colour(random: np.random.Generator) -> Colour:
    """Returns black or white, a grey, a saturated colour or any colour, as screens have them."""
    choices = (
        np.full(3, random.choice([0, 255])),
        np.full(3, random.integers(256)),
        random.choice([0, 255], 3),
        random.integers(0, 256, 3),
    )
    red, green, blue = choices[random.choice(4, p=[0.35, 0.15, 0.15, 0.35])].tolist()
    return red, green, blue


def contrasting(ground: Colour, random: np.random.Generator) -> Colour:
    """Returns a colour that stands out from the background `ground`."""
    while True:
        candidate = colour(random)
        if abs(sum(candidate) - sum(ground)) >= LEAST_CONTRAST:
            return candidate


def write_text(image: Image.Image, ground: Colour, random: np.random.Generator) -> None:
    """Fills the picture with lines of one font, with or without anti-aliasing."""
    pen = ImageDraw.Draw(image)
    face = font(random)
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
    """Draws a chart or a diagram. Half are drawn large and reduced, which smooths their edges."""
    scale = int(random.choice([1, 3]))
    ground = colour(random)
    image = Image.new("RGB", (side * scale, side * scale), ground)
    pen = ImageDraw.Draw(image)
    inks = [contrasting(ground, random) for _ in range(4)]
    for _ in range(random.integers(3, 40)):
        (left, right), (top, bottom) = np.sort(random.integers(0, side, (2, 2))) * scale
        box = (int(left), int(top), int(right), int(bottom))
        ink = inks[random.integers(4)]
        width = int(random.choice([1, 1, 2, 3])) * scale
        shape = random.choice(["rectangle", "ellipse", "line", "line"])
        fill = colour(random) if random.random() < 0.3 else None
        if shape == "rectangle":
            pen.rectangle(box, fill, ink, width)
        elif shape == "ellipse":
            pen.ellipse(box, fill, ink, width)
        else:
            points = random.integers(0, side * scale, 2 * random.integers(2, 5))
            pen.line(points.tolist(), ink, width)
    return image.reduce(scale)


def pattern(side: int, random: np.random.Generator) -> Image.Image:
    """Draws a pattern that mixes two colours."""
    y, x = np.mgrid[:side, :side]
    angle = random.choice([0, np.pi / 2, np.pi / 4, random.uniform(0, np.pi)])
    along = x * np.cos(angle) + y * np.sin(angle)
    period = random.choice([1, 1, 2, 3, 4, 8, 13])
    ramp = (along - along.min()) / np.ptp(along)
    stripes = np.rint(along) // period % 2
    checks = (x // period + y // period) % 2
    grid = np.maximum(x % (4 * period) == 0, y % (4 * period) == 0)
    dither = ramp > random.random((side, side))
    noise = random.random((side, side))
    zone_plate = 0.5 + 0.5 * np.cos((x * x + y * y) / (side * period))
    random_blocks = random.integers(0, 2, (side, side))[y // period, x // period]
    patterns = (stripes, checks, grid, ramp, dither, noise, zone_plate, random_blocks)
    share = patterns[random.integers(len(patterns))][..., None].astype(np.float32)
    ground = colour(random)
    mixed = np.array(ground) * (1 - share) + np.array(contrasting(ground, random)) * share
    return Image.fromarray(mixed.round().astype(np.uint8))


def picture(side: int, random: np.random.Generator) -> Image.Image:
    """Draws text, line art or a pattern. Some have windows of others, or are enlarged pixel art."""

    def any_kind(size: int) -> Image.Image:
        return (text, line_art, pattern)[random.choice(3, p=[0.55, 0.22, 0.23])](size, random)

    zoom = int(random.choice([1, 2, 3, 4], p=[0.8, 0.12, 0.04, 0.04]))
    small = -(-side // zoom)
    image = any_kind(small)
    for _ in range(random.choice([0, 0, 1, 2])):
        left, top = random.integers(-small // 4, small * 3 // 4, 2).tolist()
        image.paste(any_kind(int(random.integers(small // 3, small))), (left, top))
    return image.resize((small * zoom,) * 2, Image.Resampling.NEAREST).crop((0, 0, side, side))
