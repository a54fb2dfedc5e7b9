"""Runs of nine frames for the interpolator to learn from: filmed, or layers in motion."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from shared import drawn, scenes
from shared.common import training_files
from shared.pictures import read_clip, to_420

WIDTH, HEIGHT, FRAMES = 256, 192, 9
HELD_OUT_CLIPS = ("sam2_cups", "edgetam_polevault")
HELD_OUT_EVERY = 14


def overlay(random: np.random.Generator) -> Image.Image:
    """Subtitles, thin marks and panels, on nothing."""
    image = Image.new("RGBA", (WIDTH, HEIGHT))
    draw = ImageDraw.Draw(image)
    draw.fontmode = str(random.choice(["1", "L"]))
    for _ in range(random.integers(2, 7)):
        x, y = random.integers(-20, [WIDTH - 20, HEIGHT]).tolist()
        ink, kind = (
            (*drawn.colour(random), int(random.choice([255, 255, 255, 170]))),
            random.random(),
        )
        if kind < 0.6:
            line = bytes(random.integers(32, 127, random.integers(5, 40)).tolist()).decode()
            draw.text((x, y), line, ink, drawn.font(random))
        elif kind < 0.85:
            arm, width = int(random.integers(5, 60)), int(random.integers(1, 4))
            draw.line((x - arm, y, x + arm, y), ink, width)
            draw.line((x, y - arm, x, y + arm), ink, width)
        else:
            draw.rectangle((x, y, *(random.integers(6, [120, 40]) + [x, y]).tolist()), ink)
    return image


class Sources:
    """The training data, or with `held_out` the part of it that is kept for validation."""

    def __init__(self, held_out: bool) -> None:
        def pictures(folder: str) -> list[Image.Image]:
            found = enumerate(training_files(folder, "*.*g"))
            return [Image.open(path) for i, path in found if (i % HELD_OUT_EVERY == 3) == held_out]

        self.photos, self.screens = pictures("photos"), pictures("screen")
        clips = training_files("video", "*.mp4")
        self.clips = [
            read_clip(p, 640, 360) for p in clips if (p.stem in HELD_OUT_CLIPS) == held_out
        ]

    def filmed(self, random: np.random.Generator) -> list[Image.Image]:
        clip = self.clips[random.integers(len(self.clips))]
        start, size = random.integers(len(clip) - FRAMES + 1), np.array([WIDTH, HEIGHT])
        span = size * min(random.uniform(1, 2.3), 360 / HEIGHT)
        # What moves is mostly near the centre.
        corner = random.beta(2, 2, 2) * ([640, 360] - span)
        box = (*corner.tolist(), *(corner + span).tolist())
        return [
            Image.fromarray(frame).resize((WIDTH, HEIGHT), Image.Resampling.LANCZOS, box)
            for frame in clip[start : start + FRAMES]
        ]

    def texture(self, screen: bool, random: np.random.Generator) -> Image.Image:
        if screen and random.random() < 0.5:
            return drawn.picture(384, random).convert("RGBA")
        pictures = self.screens if screen else self.photos
        return pictures[random.integers(len(pictures))].convert("RGBA")

    def layers(self, crowded: bool, random: np.random.Generator) -> list[Image.Image]:
        """Cut-outs that shift, turn and zoom before a moving ground; some are small and fast."""
        frames = [Image.new("RGB", (WIDTH, HEIGHT)) for _ in range(FRAMES)]
        pace, screen = np.exp(random.uniform(np.log(0.2), np.log(7))), random.random() < 0.25
        for depth in range(random.integers(2, 8)):
            layer = self.texture(screen or random.random() < 0.1, random)
            speed = pace * (depth > 0 or random.random() < 0.7)
            centre = np.array(layer.size) / 2 + random.uniform(-50, 50, 2)
            if depth:
                side = 320
                if random.random() < (0.7 if crowded else 0.25):
                    side, speed = int(random.integers(30, 90)), random.uniform(4, 14)
                shape = Image.fromarray(scenes.outline(random) * np.uint8(255)).resize((side, side))
                mask = Image.new("L", layer.size)
                mask.paste(shape, tuple((np.array(layer.size) - side) // 2))
                layer.putalpha(mask if screen else mask.filter(ImageFilter.GaussianBlur(0.6)))
            shift = random.normal(0, speed, 2)
            warp = random.normal(0, speed / 250, (2, 2)) * (not screen)
            bend = random.normal(0, speed / 60, 2) * (not screen)
            for time, frame in enumerate(frames, -(FRAMES // 2)):
                matrix = np.eye(2) + time * warp
                offset = centre + time**2 * bend - matrix @ (WIDTH / 2, HEIGHT / 2)
                offset = offset.round() + time * shift.round() if screen else offset + time * shift
                mapping = tuple(np.column_stack([matrix, offset]).ravel())
                moved = layer.transform(
                    frame.size, Image.Transform.AFFINE, mapping, Image.Resampling.BICUBIC
                )
                frame.paste(moved, mask=moved)
        return frames

    def run(
        self, filmed: bool, fading: bool, crowded: bool, random: np.random.Generator
    ) -> np.ndarray:
        """Frames of 4:2:0."""
        frames = self.filmed(random) if filmed else self.layers(crowded, random)
        for _ in range(3 if crowded else int(random.random() < (0.08 if filmed else 0.3))):
            still = overlay(random)
            for frame in frames:
                frame.paste(still, mask=still)
        rgb = np.stack([np.asarray(frame, np.float32) for frame in frames])
        if random.random() < (0.15 if crowded else 0.45):
            rgb += random.normal(0, random.uniform(0.5, 3), (FRAMES, HEIGHT, WIDTH, 1))
        if fading:
            shown, ground = (
                np.linspace(1, random.uniform(0.2, 0.9), FRAMES),
                random.choice([0, 255]),
            )
            rgb = ground + (rgb - ground) * shown[:, None, None, None]
        return np.stack([to_420(frame) for frame in rgb.clip(0, 255)])
