"""Checks an integer model on inputs unlike the user's: at other sizes, and with exact zeros.

Each "trial" is made from a few of the user's samples. A trial that fails first widens the ranges of
the calibration. If it still fails, the model refuses that size, or the user gets a warning.
"""

from dataclasses import dataclass

import numpy as np

from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.errors import warn
from pelnet.importer.quality import Quality
from pelnet.importer.samples import HOLE_SHARES, at_shapes, with_zeros
from pelnet.importer.sizes import Formula, Size
from pelnet.importer.source import Feeds, Source
from pelnet.importer.translate import Translation
from pelnet.importer.verify import OTHER_SIZES

MOST_SAMPLES = 4
MOST_ELEMENTS = 2**26  # A trial's samples have at most so many elements in all their layers.
# A network whose values depend on the size is tried with its sides scaled by each of these.
SMALLER = (1 / 2, 1 / 4, 1 / 8)
LARGER = (2, 4)
# These are in dB. A trial has few samples, so its quality may be this much lower by chance.
CHANCE_LOSS = 6.0
LARGEST_LOSS = 20.0  # A trial that loses more fails, even if it has the least quality.


@dataclass
class Trial:
    words: str
    """They follow "the quality" in a message."""
    quality: Quality
    size: Size
    is_calibrated: bool = False
    """The ranges are widened for it even if it passes, so that it has room to spare too."""


def least_of_trials(least: np.ndarray, reached: np.ndarray) -> np.ndarray:
    """Returns the quality that a trial needs, from that on the user's own samples."""
    return np.asarray(np.maximum(np.minimum(least, reached - CHANCE_LOSS), reached - LARGEST_LOSS))


def _finite_powers(expected: list[list[np.ndarray]]) -> np.ndarray:
    by_output = zip(*expected, strict=True)
    return np.array([np.mean([running.power(y[np.isfinite(y)]) for y in ys]) for ys in by_output])


class Trials:
    def __init__(
        self, source: Source, translation: Translation, usual: Quality, lengths: dict[str, Formula]
    ) -> None:
        """`lengths` has the layers whose values depend on the size; see area_sums.with_means."""
        self.source = source
        self.translation = translation
        self.usual = usual
        self.lengths = lengths
        self.of_zeros = [self._of_zeros(share) for share in HOLE_SHARES]
        self.of_sizes: list[Trial] = []
        self.ladders: list[list[Trial]] = []
        """With `lengths`, these are the trials of smaller and of larger sizes, nearest first."""
        if lengths:
            self.ladders = [self._ladder(SMALLER), self._ladder(LARGER)]
        elif not translation.why_fixed:
            sizes = set(map(translation.reader.grid.nearest, OTHER_SIZES))
            if translation.whole_layers():
                sizes.add(self._scaled(LARGER[0]))
            trials = map(self._of_size, sorted(sizes - {translation.size}))
            self.of_sizes = [trial for trial in trials if trial is not None]

    def to_calibrate_on(self) -> list[Trial]:
        nearest = [ladder[0] for ladder in self.ladders if ladder]
        return [*nearest, *self.of_sizes, *self.of_zeros]

    def _picks(self, size: Size) -> list[Feeds]:
        """Returns as many of the user's samples as a trial at this size can afford."""
        elements = sum(self.translation.elements_at(size).values())
        count = min(MOST_ELEMENTS // elements, MOST_SAMPLES, len(self.usual.samples))
        return [self.usual.samples[i * len(self.usual.samples) // count] for i in range(count)]

    def _quality(self, samples: list[Feeds], *, follows_output: bool) -> Quality:
        """The signal is the usual one, scaled as the output's power is.

        A flat crop has next to no signal. So it is scaled down only if it `follows_output`.
        """
        with np.errstate(all="ignore"):
            quality = Quality(samples, [self.source.run(sample) for sample in samples])
        usual_powers = _finite_powers(self.usual.expected) + running.TINY_POWER
        gains = _finite_powers(quality.expected) / usual_powers
        quality.signal_powers = self.usual.signal_powers * gains.clip(0 if follows_output else 1)
        return quality

    def _of_zeros(self, share: float) -> Trial:
        picks = self._picks(self.translation.size) or self.usual.samples[:1]
        samples = [with_zeros(self.translation, sample, share) for sample in picks]
        words = "on exact zeros" if share == 1 else "with a hole of exact zeros"
        return Trial(words, self._quality(samples, follows_output=False), self.translation.size)

    def _of_size(self, size: Size) -> Trial | None:
        """Returns None for a size that is too large to try, or that either of the two refuses."""
        shapes = self.translation.shapes_at(size)
        samples = [at_shapes(sample, shapes) for sample in self._picks(size)]
        if not samples:
            return None
        try:
            running.outputs(self.translation.graph, samples[:1])
            quality = self._quality(samples, follows_output=bool(self.lengths))
        except ValueError:
            return None
        return Trial(f"on inputs of the shapes {shapes}", quality, size)

    def _scaled(self, factor: float) -> Size:
        height, width = self.translation.size
        return self.translation.reader.grid.nearest((round(height * factor), round(width * factor)))

    def _ladder(self, factors: tuple[float, ...]) -> list[Trial]:
        ladder = []
        for factor in factors:
            trial = self._of_size(self._scaled(factor))
            if trial is None:
                break
            trial.is_calibrated = True
            ladder.append(trial)
        return ladder

    def _sizes_around(self, sample: Feeds) -> list[Size]:
        """Formulas are known only on the grid, so this returns its sizes around a sample's."""
        found = dict(zip("hw", self.translation.size, strict=True))
        for name, shape in self.translation.shapes.items():
            sides = zip(map(str, shape), sample[name].shape, strict=True)
            found |= {text: side for text, side in sides if text in found}
        grid = self.translation.reader.grid.sides
        size = (found["h"], found["w"])
        below = grid[np.searchsorted(grid, size, "right") - 1]
        above = grid.take(np.searchsorted(grid, size), mode="clip")
        return [(int(below[0]), int(below[1])), (int(above[0]), int(above[1]))]

    def _limits(self, passed: list[Trial]) -> str:
        """Returns the key "limits" that admits these trials and the user's samples."""
        sizes = {trial.size for trial in passed}.union(*map(self._sizes_around, self.usual.samples))
        limits = {}
        for length in self.lengths.values():
            values = [length.at(size) for size in sizes]
            limits[str(length)] = f"{min(values)}<={length}<={max(values)}"
        return ",".join(limits.values())

    def finish(self, graph: Graph, least: np.ndarray, reached: np.ndarray) -> list[str]:
        """Checks the final graph, and writes any limits on its size into it. Returns notes."""
        needed = least_of_trials(least, reached)
        passed = []
        qualities = []
        for ladder in self.ladders:
            for trial in ladder:
                quality = trial.quality.decibels(graph)
                if not all(quality >= needed):
                    break
                passed.append(trial)
                qualities.append(quality.min())

        for trials in (self.of_sizes, self.of_zeros):
            results = [(trial.quality.decibels(graph), trial.words) for trial in trials]
            qualities += [quality.min() for quality, _ in results]
            failed = [result for result in results if not all(result[0] >= least - CHANCE_LOSS)]
            if failed:
                quality, words = min(failed, key=lambda result: result[0].min())
                warn(
                    f"the quality is only {quality.min():.1f} dB {words}. If the model will see "
                    "such inputs, add some to --pictures, or take a wider --type"
                )

        size_count = len(passed) + len(self.of_sizes)
        where = f"at {size_count} other sizes and " if size_count else ""
        notes = [f"the least quality {where}on exact zeros: {min(qualities):.1f} dB"]
        if self.lengths:
            inputs, _ = graph.ends()
            inputs[0]["limits"] = self._limits(passed)
            notes.append(
                f"it holds only for {inputs[0]['limits']}, and refuses other sizes: the values of "
                f"layer '{next(iter(self.lengths))}' depend on the size. For another, give --size"
            )
        return notes
