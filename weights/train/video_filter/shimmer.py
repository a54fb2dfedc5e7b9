"""Adds real detail that changes from frame to frame, as water, leaves and smoke have.

Neighbouring frames never quite match there. An estimator that has not seen such detail takes the
mismatch for coding noise, and the filter then smooths the detail away.
"""

import numpy as np
from scipy import fft, special

from shared.common import log_uniform
from shared.pictures import split_420


def waves(shape: tuple[int, int, int], random: np.random.Generator) -> np.ndarray:
    """Returns a random field [frame][row][column] with a variance of 1.

    Its spectrum falls as a power of the frequency. The field drifts, and each of its frequencies
    also changes its phase at a speed of its own, as waves on water do.
    """
    length, height, width = shape
    vertical = fft.fftfreq(height)[:, None]
    horizontal = fft.rfftfreq(width)[None, :]
    # Seen from the shore, waves are wider than they are high.
    stretch = random.choice([1, random.uniform(1, 5)])
    frequency = np.hypot(vertical, stretch * horizontal)
    knee = log_uniform(random, 0.03, 0.25)  # in cycles a sample; the spectrum is flat below it
    amplitude = (1 + np.square(frequency / knee)) ** -random.uniform(0.4, 1.2)
    real, imaginary = random.standard_normal((2, *amplitude.shape))
    spectrum = amplitude * (real + 1j * imaginary)

    drift_y, drift_x = random.normal(0, random.choice([0.2, 1.5]), 2)  # in samples a frame
    drift = 2 * np.pi * (drift_y * vertical + drift_x * horizontal)
    unrest = log_uniform(random, 0.2, 2.5) * np.sqrt(frequency)
    phase_step = drift + unrest * random.standard_normal(amplitude.shape)
    frames = np.arange(length)[:, None, None]
    field = fft.irfft2(spectrum * np.exp(1j * phase_step * frames), (height, width))
    return np.asarray(field / field.std())


def with_shimmer(frames: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Covers the lower part of a clip, or all of it. The frames are 8-bit 4:2:0."""
    result = frames.astype(np.float32)
    luma = split_420(result)[0][:, 0]
    length, height, width = luma.shape
    field = waves((length, height, width), random)
    if random.random() < 0.5:  # Glints are rarer than troughs, and brighter.
        field = np.expm1(0.5 * field)
        field /= field.std()

    shore = random.uniform(-0.3, 0.6) * height
    covered = special.expit((np.arange(height) - shore) / 3)[:, None]
    # What lies under the shimmer may show through, as a reflection does.
    faded = luma.mean() + (luma - luma.mean()) * random.uniform(0.1, 1)
    luma += covered * (faded + log_uniform(random, 3, 22) * field - luma)
    return np.rint(result).clip(0, 255).astype(np.uint8)
