"""The third generation's clips: the video filter's sources, with steadier and harder motion.

Nothing can foresee a shake, so shaky clips teach an interpolator to blur. Most clips here therefore
move steadily. Some get what makes motion ambiguous: stripes, overlays and small fast objects.
"""

from dataclasses import dataclass

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFilter
from torch import Tensor

from interpolate.sources import overlay
from loop_filter.sources import pick, with_grain
from shared import drawn
from shared.common import log_uniform
from shared.encoders import code_clip, round_trip
from shared.pictures import to_420
from video_filter import coded, layers, sources
from video_filter.sources import HEIGHT, WIDTH, footage_files

FRAMES = 9
SIDE = HEIGHT  # A clip is cut to a square, so that it can be transposed.
FOOTAGE_SIZE = np.array([640, 360])
KINDS = {"filmed": 0.57, "layered": 0.28, "captioned": 0.03, "striped": 0.07, "screen": 0.05}
CODINGS = {"none": 0.4, "x265_random_access": 0.35, "example": 0.2, "x264_fixed": 0.05}
OVERLAY_SHARE, FAST_OBJECT_SHARE, GRAIN_SHARE = 0.08, 0.11, 0.45
STEADY_SHARE = 0.75
FLAT_BACKGROUND_SHARE = 0.2  # of the clips with fast objects. Any vector matches there.
FASTEST_OBJECT = 46  # This many samples a frame are just within the motion search's range.


@dataclass(frozen=True)
class Clip:
    """Luma, [frame][row][column], before and after coding."""

    original: np.ndarray
    decoded: np.ndarray


class Sources(sources.Sources):
    def filmed(self, length: int) -> np.ndarray:
        """Consecutive frames of footage, under a steady pan or none."""
        random, files = self.random, footage_files(self.held_out)
        footage = sources.filmed_frames(files[random.integers(len(files))])
        start = int(random.integers(len(footage) - length + 1))
        zoom = random.choice([1, random.uniform(1, 1.8), 1.8])
        span = np.array([WIDTH, HEIGHT]) * zoom
        room = FOOTAGE_SIZE - span - 1e-3
        first_corner = np.floor(random.beta(1.5, 1.5, 2) * room)
        pan = random.normal(0, random.choice([0, 0, 0, 0.5, 2]), 2)
        last_corner = (first_corner + length * pan).clip(0, room)
        sharpen = ImageFilter.UnsharpMask(random.uniform(0.5, 1), int(random.integers(30, 160)), 0)
        sharp, frames = self.chance(0.35), []
        for index, corner in enumerate(np.linspace(first_corner, last_corner, length), start):
            box = (*corner, *(corner + span))
            frame = Image.fromarray(footage[index])
            frame = frame.resize((WIDTH, HEIGHT), Image.Resampling.LANCZOS, box)
            frames.append(np.asarray(frame.filter(sharpen) if sharp else frame))
        return np.stack(frames)

    def steadier_grid(self, length: int, speed: float) -> Tensor:
        """A moving grid, of whose departures from a straight path none or a part is left."""
        speed *= log_uniform(self.random, 0.6, 2.5)
        grid = layers.moving_grid(length, HEIGHT, WIDTH, speed, self.random)
        straight = torch.lerp(grid[0], grid[-1], torch.linspace(0, 1, length).view(-1, 1, 1, 1))
        left = 0.0 if self.chance(STEADY_SHARE) else self.random.uniform(0, 0.7)
        return torch.lerp(straight, grid, left)

    def texture(self, length: int, speed: float) -> tuple[Tensor, Tensor]:
        grid = self.steadier_grid(length if speed else 1, speed)
        picture = self.picture(pick(sources.TEXTURES, self.random))
        return layers.moving_picture(picture, grid, self.random), grid

    def rigid_pan(self, length: int) -> tuple[Tensor, Tensor]:
        """Like `texture`, by whole or half samples. Stripes can then match zero motion exactly."""
        random = self.random
        velocity = np.array([random.integers(2, 13), random.choice([0, 0, 1, 2, 4])]) / 2
        shifts = torch.arange(length).view(-1, 1, 1, 1) * torch.from_numpy(velocity).float()
        grid = layers.moving_grid(1, HEIGHT, WIDTH, 0, random) + shifts
        picture = self.picture(pick(sources.TEXTURES, random))
        return layers.moving_picture(picture, grid, random), grid

    def stripes(self, grid: Tensor) -> Tensor:
        """A wave that follows `grid`. It often moves by just one period between two inputs."""
        random = self.random
        angle = random.choice([0, 0, np.pi / 2, random.uniform(0, np.pi)])
        along = grid[..., 0] * float(np.cos(angle)) + grid[..., 1] * float(np.sin(angle))
        speed = abs(float((along[1] - along[0]).mean()))
        periods = [speed * frames for frames in (2, 4, 8) if 2.5 < speed * frames < 32]
        period = log_uniform(self.random, 3, 24)
        if periods and self.chance(0.6):
            period = random.choice(periods) * random.choice([1, random.uniform(0.9, 1.1)])
        wave = torch.sin(along * float(2 * np.pi / period))
        hardness = float(random.choice([1, max(period / 4, 1), period]))
        return (wave * hardness).clamp(-1, 1)[..., None]

    def striped(self, length: int) -> np.ndarray:
        """Walls with stripes or a lattice that move with the scene. They may fill the picture."""
        if self.chance(0.5):
            frames, grid = self.texture(length, self.random.choice([0.5, 1, 2]))
        else:
            frames, grid = self.rigid_pan(length)
        pattern = self.stripes(grid)
        if self.chance(0.4):
            pattern = (pattern + self.stripes(grid)) / 2
        contrast = self.random.uniform(20, 110)
        wall = self.random.uniform(contrast, 255 - contrast) + contrast * pattern
        wall = torch.lerp(wall.expand_as(frames), frames, float(self.random.choice([0, 0.2])))
        if not self.chance(0.2):
            wall = torch.lerp(frames, wall, layers.outline(grid, self.random))
        return wall.clamp(0, 255).numpy()

    def captioned(self, length: int) -> np.ndarray:
        """A pan that always gets overlays. Over a still scene they would teach nothing."""
        frames, _ = self.texture(length, self.random.choice([1, 2, 3]))
        return frames.clamp(0, 255).numpy()

    def with_overlays(self, frames: np.ndarray) -> np.ndarray:
        for _ in range(self.random.integers(1, 4)):
            still = np.asarray(overlay(self.random), np.float32)
            frames = frames + still[..., 3:] / 255 * (still[..., :3] - frames)
        return frames

    def sprite(self, texture: Image.Image) -> Image.Image:
        """A small ellipse or box, of one colour or cut from `texture`."""
        random = self.random
        side = log_uniform(self.random, 7, 56)
        width, height = (int(side * random.uniform(0.75, 1.3)) for _ in range(2))
        left, top = (int(random.integers(max(length - 72, 1))) for length in texture.size)
        image = texture.crop((left, top, left + width, top + height))
        if self.chance(0.5):
            image = Image.new("RGB", image.size, drawn.colour(random))
        scale = int(random.choice([1, 3]))  # A mask that is drawn large gets a smooth edge.
        mask = Image.new("L", (width * scale, height * scale))
        pen = ImageDraw.Draw(mask)
        draw = pen.ellipse if self.chance(0.75) else pen.rectangle
        draw((0, 0, mask.width - 1, mask.height - 1), 255)
        image.putalpha(mask.reduce(scale))
        return image

    def add_fast_objects(self, frames: list[Image.Image]) -> None:
        random = self.random
        texture = self.picture(pick(sources.TEXTURES, random))
        for _ in range(random.integers(3, 12)):
            sprite = self.sprite(texture)
            angle, speed = random.uniform(0, 2 * np.pi), log_uniform(self.random, 5, FASTEST_OBJECT)
            velocity = np.rint(speed * np.array([np.cos(angle), np.sin(angle)]))
            corner = random.integers([WIDTH, HEIGHT])
            for time, frame in enumerate(frames, -int(random.integers(2, len(frames) - 2))):
                x, y = corner + time * velocity
                frame.paste(sprite, (int(x), int(y)), sprite)

    def frames(self, length: int) -> np.ndarray:
        kind = pick(KINDS, self.random)
        scene = getattr(self, kind)(length)
        has_fast_objects = self.chance(FAST_OBJECT_SHARE)
        if has_fast_objects and self.chance(FLAT_BACKGROUND_SHARE):
            scene = scene.mean() + (scene - scene.mean()) * self.random.choice([0, 0, 0.15])
        frames = [Image.fromarray(np.rint(frame).astype(np.uint8)) for frame in scene]
        if has_fast_objects:
            self.add_fast_objects(frames)
        result = np.stack([np.asarray(frame, np.float32) for frame in frames])
        if kind != "screen" and self.chance(GRAIN_SHARE):
            noise = with_grain(result, self.random) - result
            result += noise * self.random.choice([0.3, 0.5, 1])
        if kind == "captioned" or self.chance(OVERLAY_SHARE):
            result = self.with_overlays(result)
        if self.chance(0.04):  # a fade
            ground = self.random.choice([0, 16, 255])
            shown = np.linspace(1, self.random.uniform(0, 0.8), length).reshape(-1, 1, 1, 1)
            result = ground + (result - ground) * shown
        return result


def make_clip(index: int, held_out: bool) -> Clip:
    """Renders and codes a clip, and turns it at random. Clip number N is the same on every run."""
    random = np.random.default_rng([index, held_out])
    frames = Sources(held_out, random).frames(FRAMES)[:: random.choice([1, -1])]
    full_range = random.random() < 0.2
    original = np.stack([to_420(frame, full_range) for frame in frames])
    decoded = original
    coding = pick(CODINGS, random)
    qp = int(random.integers(20, 41))
    if coding == "example":
        decoded = code_clip(original, qp)
    elif coding != "none":
        decoded = round_trip(coded.encoder_for(coding, qp, original, random), original)

    left = random.integers(WIDTH - SIDE + 1)
    both = np.stack([original, decoded])[:, :, :SIDE, left : left + SIDE]
    both = both[..., :: random.choice([1, -1]), :: random.choice([1, -1])]
    both = both.swapaxes(2, 3) if random.random() < 0.35 else both
    both = 255 - both if random.random() < 0.15 else both
    return Clip(*np.ascontiguousarray(both))
