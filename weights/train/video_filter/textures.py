"""Computed textures, as animation, games and test signals have them.

Photos and footage are never as smooth or as evenly sharp as these. An estimator that has not seen
them takes the smooth ones for coarsely coded, and the sharp ones for uncoded.

Each kind of texture is a function that returns [row][column][3], with values of about -1 to 1.
"""

import numpy as np
from PIL import Image, ImageDraw
from scipy import fft, ndimage

from shared.common import log_uniform

SIDE = 576  # A clip samples every second pixel, and needs some room to move.


def dead_leaves(random: np.random.Generator) -> np.ndarray:
    """Flat shapes of every size that cover each other. Small ones are the most common."""
    image = Image.new("RGB", (SIDE, SIDE), (128, 128, 128))
    pen = ImageDraw.Draw(image)
    smallest = log_uniform(random, 2, 24)
    count = int(min(SIDE**2 / smallest**2 * random.uniform(0.1, 0.5), 6000))
    radii = smallest / np.sqrt(random.uniform(0.002, 1, count))
    centres = random.uniform(0, SIDE, (count, 2))
    colours = random.integers(0, 256, (count, 3))
    corners = int(random.choice([0, 0, 3, 4, 6]))
    for radius, (x, y), colour in zip(radii, centres, colours.tolist(), strict=True):
        if corners:
            angles = random.uniform(0, 2 * np.pi) + np.arange(corners) * 2 * np.pi / corners
            points = np.stack([x + radius * np.cos(angles), y + radius * np.sin(angles)], 1)
            pen.polygon(points.ravel().tolist(), tuple(colour))
        else:
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), tuple(colour))
    return np.asarray(image, np.float32) / 128 - 1


def clouds(random: np.random.Generator) -> np.ndarray:
    """Noise whose amplitude falls with a power of the frequency."""
    frequencies = np.hypot(*np.meshgrid(fft.rfftfreq(SIDE), fft.fftfreq(SIDE)))
    lowest = log_uniform(random, 0.003, 0.05)
    amplitudes = np.hypot(frequencies, lowest) ** -random.uniform(0.8, 3.5)
    white = random.standard_normal((3, SIDE, SIDE), np.float32)
    field = fft.irfft2(fft.rfft2(white) * amplitudes.astype(np.float32))
    return np.asarray((field - field.mean()) / (2.5 * field.std())).transpose(1, 2, 0)


def waves(random: np.random.Generator) -> np.ndarray:
    """A few sine waves. The longest ones are plain gradients."""
    y, x = np.mgrid[:SIDE, :SIDE].astype(np.float32)
    count = int(random.integers(1, 5))
    shortest = log_uniform(random, 12, 600)
    result = np.zeros((SIDE, SIDE, 3), np.float32)
    for _ in range(count):
        angle, phase = random.uniform(0, 2 * np.pi, 2).tolist()
        period = shortest * log_uniform(random, 1, 4)
        along = x * float(np.cos(angle)) + y * float(np.sin(angle))
        wave = np.sin(along * (2 * np.pi / period) + phase)
        result += wave[..., None] * random.uniform(-1, 1, 3).astype(np.float32)
    return result / float(np.sqrt(count))


def texture(random: np.random.Generator) -> np.ndarray:
    """Returns RGB of any sharpness, contrast and saturation. It may slightly exceed 0..255."""
    kinds = (dead_leaves, clouds, waves)
    field = kinds[random.choice(3, p=[0.55, 0.2, 0.25])](random)
    if random.random() < 0.35:
        field = field + kinds[random.integers(3)](random) * log_uniform(random, 0.05, 0.7)
    blur = random.choice([0, random.uniform(0.4, 1.5), log_uniform(random, 1, 6)])
    field = ndimage.gaussian_filter(field, (blur, blur, 0))

    # A mean of the three channels would have less contrast, so one of them serves as grey.
    grey = field[..., 1:2]
    field = grey + (field - grey) * log_uniform(random, 0.1, 1)
    contrast = log_uniform(random, 25, 128)
    return np.asarray(random.uniform(contrast, 256 - contrast) + contrast * field, np.float32)
