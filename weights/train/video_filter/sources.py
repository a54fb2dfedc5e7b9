"""What the encoders are given: short clips of every kind, from data that a product may ship."""

import functools
from pathlib import Path

import numpy as np
import torch
from PIL import Image, ImageFilter

from loop_filter.sources import pick, with_grain
from shared import drawn
from shared.common import log_uniform, training_files
from shared.pictures import read_clip, to_420
from video_filter import layers, textures

WIDTH, HEIGHT = 256, 192
KINDS = {"filmed": 0.45, "layered": 0.28, "rendered": 0.15, "screen": 0.1, "still": 0.02}
# The other photos, CID22 and CQ100, are share-alike.
TEXTURES = {
    "photos/gb82_*": 0.16,
    "photos/clic_*": 0.27,
    "photos/urban100_*": 0.17,
    "photos/dreambooth_*": 0.2,
    "erp/*": 0.08,
    "screen/*": 0.12,
}
HELD_OUT_CLIPS = ("edgetam_biker", "edgetam_hideandseek", "sam2_juggle")
HELD_OUT_PICTURES_EVERY = 12


def footage_files(held_out: bool) -> list[Path]:
    files = training_files("video", "*.mp4")
    return [path for path in files if path.name.startswith(HELD_OUT_CLIPS) == held_out]


@functools.cache
def filmed_frames(path: Path) -> np.ndarray:
    return read_clip(path, 640, 360)


class Sources:
    """The training data, or with `held_out` the part of it that is kept for validation.

    Frames are RGB, [frame][row][column][3], until `clip` converts them.
    """

    def __init__(self, held_out: bool, random: np.random.Generator) -> None:
        self.held_out, self.random = held_out, random

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def picture(self, kind: str) -> Image.Image:
        files = [
            path
            for index, path in enumerate(training_files(*kind.split("/")))
            if (index % HELD_OUT_PICTURES_EVERY == 3) == self.held_out
        ]
        return Image.open(files[self.random.integers(len(files))]).convert("RGB")

    def filmed(self, length: int) -> np.ndarray:
        """Footage. Reducing and sharpening it gives back some of the detail that it has lost."""
        random = self.random
        files = footage_files(self.held_out)
        footage = filmed_frames(files[random.integers(len(files))])
        order = np.concatenate([np.arange(len(footage)), np.arange(len(footage) - 2, 0, -1)])
        steps = np.arange(length) * random.choice([1, 1, 1, 2]) + random.integers(len(order))
        zoom = random.choice([random.uniform(1, 1.8), 1.8])
        span = np.array([WIDTH, HEIGHT]) * zoom
        room = np.array([640, 360]) - span - 1e-3
        speed = random.choice([0, 0, 0.3, 1.5])
        path = np.stack([layers.trajectory(length, speed, random) for _ in range(2)], 1)
        corners = (random.uniform(0, room) + path).clip(0, room)
        sharpen = ImageFilter.UnsharpMask(random.uniform(0.5, 1), int(random.integers(30, 160)), 0)
        sharp, frames = self.chance(0.45), []
        for index, corner in zip(order[steps % len(order)], corners, strict=True):
            box = (*corner, *(corner + span))
            frame = Image.fromarray(footage[index])
            frame = frame.resize((WIDTH, HEIGHT), Image.Resampling.LANCZOS, box)
            frames.append(np.asarray(frame.filter(sharpen) if sharp else frame))
        return np.stack(frames)

    def texture(self, length: int, speed: float) -> tuple[torch.Tensor, torch.Tensor]:
        """A picture in motion, and the grid that it follows."""
        grid = layers.moving_grid(length if speed else 1, HEIGHT, WIDTH, speed, self.random)
        picture = self.picture(pick(TEXTURES, self.random))
        return layers.moving_picture(picture, grid, self.random), grid

    def layered(self, length: int) -> np.ndarray:
        """Objects that move before a still or a moving background."""
        random = self.random
        camera_speed = random.choice([0, 0.25, 1, 3], p=[0.3, 0.25, 0.3, 0.15])
        frames, _ = self.texture(length, camera_speed)
        for _ in range(random.integers(0 if camera_speed else 1, 3)):
            speed = random.choice([0.3, 1, 3])
            if self.chance(0.35):
                front = torch.from_numpy(self.filmed(length)).float()
                grid = layers.moving_grid(length, HEIGHT, WIDTH, speed / 3, random)
            else:
                front, grid = self.texture(length, speed)
            frames = torch.lerp(frames.expand_as(front), front, layers.outline(grid, random))
        return frames.clamp(0, 255).numpy()

    def rendered(self, length: int) -> np.ndarray:
        """Computed textures that move as layers. Nothing keeps the sharpest from aliasing."""
        random = self.random

        def layer(speed: float) -> tuple[torch.Tensor, torch.Tensor]:
            grid = layers.moving_grid(length, HEIGHT, WIDTH, speed, random)
            texture = torch.from_numpy(textures.texture(random)).permute(2, 0, 1).contiguous()
            return layers.sample(texture, grid, layers.OVERSAMPLING, "bicubic"), grid

        frames, _ = layer(random.choice([0, 0.25, 1, 3], p=[0.15, 0.25, 0.4, 0.2]))
        if self.chance(0.4):
            front, grid = layer(random.choice([0.3, 1, 3]))
            frames = torch.lerp(frames, front, layers.outline(grid, random))
        return frames.clamp(0, 255).numpy()

    def page(self) -> np.ndarray:
        if self.chance(0.5):
            return np.asarray(drawn.picture(384, self.random))
        return np.asarray(self.picture("screen/*"))

    def scrolled(self, length: int) -> np.ndarray:
        """A page that moves by whole pixels, in bursts."""
        random, page = self.random, self.page()
        step = random.integers(-9, 10, 2) * [1, self.chance(0.3)]
        moves = (random.random(length) < random.choice([0, 0.3, 1, 1])).cumsum()
        return np.stack([np.roll(page, step * n, (0, 1))[:HEIGHT, :WIDTH] for n in moves])

    def screen(self, length: int) -> np.ndarray:
        """A desktop with windows that scroll, play footage, or are typed in."""
        random, frames = self.random, self.scrolled(length)
        for _ in range(random.integers(3)):
            top, left = random.integers(0, [HEIGHT // 2, WIDTH // 2])
            bottom, right = random.integers([top + 24, left + 24], [HEIGHT, WIDTH])
            content = self.filmed(length) if self.chance(0.3) else self.scrolled(length)
            typed = self.chance(0.3)
            for index in range(length):
                end = left + (right - left) * (index + 1) // length if typed else right
                frames[index, top:bottom, left:end] = content[index, top:bottom, left:end]
        return frames

    def scene(self, kind: str, length: int) -> np.ndarray:
        if kind == "screen":
            return self.screen(length)
        if kind == "still":
            return self.texture(length, 0)[0].clamp(0, 255).numpy().repeat(length, 0)
        make = {"filmed": self.filmed, "layered": self.layered, "rendered": self.rendered}[kind]
        if self.chance(0.04):  # interlaced
            fields = make(2 * length)
            frames = fields[::2].copy()
            frames[:, 1::2] = fields[1::2, 1::2]
        else:
            frames = make(length)
        if self.chance(0.6):  # Most cameras have less noise than film has grain.
            noise = with_grain(frames, self.random) - frames
            frames = frames + noise * self.random.choice([0.4, 0.7, 1, 2], p=[0.35, 0.3, 0.25, 0.1])
        return frames

    def edited(self, frames: np.ndarray, kind: str) -> np.ndarray:
        """Adds what an editor would: a fade, a dissolve, a cut, haze, a caption or black bars."""
        random, length = self.random, len(frames)
        ramp = np.linspace(0, random.uniform(0.3, 1.2), length, dtype=np.float32).clip(0, 1)
        ramp = ramp[:: random.choice([1, -1]), None, None, None]
        if self.chance(0.09):
            frames = frames * (1 - ramp) + ramp * random.choice([0, 255, random.uniform(0, 255)])
        elif self.chance(0.05):
            share = ramp if self.chance(0.4) else ramp > ramp.mean()
            frames = frames * (1 - share) + share * self.scene(kind, length)
        elif self.chance(0.06):
            contrast = log_uniform(random, 0.1, 0.6)
            frames = frames * contrast + (1 - contrast) * random.uniform(10, 245)
        frames = np.array(frames, np.float32)
        if self.chance(0.08):
            top, rows = random.integers(HEIGHT - 48), random.integers(16, 48)
            caption = np.asarray(drawn.text(WIDTH, random))[:rows]
            ink = (caption != caption[0, 0]).any(-1) | self.chance(0.5)
            frames[:, top : top + rows][:, ink] = caption[ink]
        if self.chance(0.04):
            frames[:, : random.integers(2, 30)] = 0
        if self.chance(0.02):
            frames = frames.mean(-1, keepdims=True).repeat(3, -1)
        return frames

    def clip(self, kind: str, length: int) -> np.ndarray:
        """Frames of 8-bit 4:2:0, as a raw file holds them."""
        frames = self.edited(self.scene(kind, length), kind).clip(0, 255)
        if self.chance(0.2):
            frames = frames[..., self.random.permutation(3)]
        full_range = self.chance(0.15)
        result = np.stack([to_420(frame, full_range) for frame in frames])
        if kind != "screen" and self.chance(0.07):
            # Noise that was added to the 4:2:0 samples is as strong in chroma as in luma.
            deviation = log_uniform(self.random, 0.5, 7)
            noisy = result + deviation * self.random.standard_normal(result.shape, np.float32)
            result = np.rint(noisy).clip(0, 255).astype(np.uint8)
        return result
