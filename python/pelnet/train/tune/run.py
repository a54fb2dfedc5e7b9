"""One run of the tuner: it trains, measures now and then, and keeps the best model."""

import hashlib
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from pelnet.dequantise import is_integer
from pelnet.layers import is_convolution
from pelnet.modelfile import ModelFile
from pelnet.models import Model
from pelnet.train.fit import Minutes, fit
from pelnet.train.objective import Emphasis, total_loss
from pelnet.train.tune.gains import Gain, measure
from pelnet.train.tune.imported_task import ImportedTask
from pelnet.train.tune.loop_task import DepthTask, LoopTask
from pelnet.train.tune.paces import measure_paces
from pelnet.train.tune.pairs import Pair, digest
from pelnet.train.tune.task import Task
from pelnet.train.tune.video_task import VideoTask

TASKS: dict[str, type[Task]] = {
    "loop_filter": LoopTask,
    "network": LoopTask,
    "imported_filter": ImportedTask,
    "video_filter": VideoTask,
}
RATE = 0.03  # A step changes the picture by about this share of its coding error.
EMPHASIS = Emphasis(chroma=0.2, harm=0.1)
# Features are always rounded. Weights are rounded only from this share of the run on, since until
# then each step moves them by a good part of one integer.
ROUNDING_FROM = 0.88
MEASUREMENTS = 10
LONGEST_MEASURING_SHARE = 0.15  # A measurement is skipped if measuring would take more of the time.
SECONDS_BETWEEN_STATUS_LINES = 0.5


@dataclass(frozen=True)
class Settings:
    budget: int | Minutes
    device: torch.device
    rate_factor: float = 1
    seed: int = 0


@dataclass(frozen=True)
class Outcome:
    before: Gain
    after: Gain
    """That of the best model, or of the last one if none was better than the first."""
    model: ModelFile | None
    """It is None if none was better."""


def task_type(model: ModelFile) -> type[Task]:
    """Returns what tunes a model, or says why nothing does."""
    if model.tool not in TASKS:
        raise ValueError(
            f"{model.name} is for the tool {model.tool}, but pairs can tune only in-loop filters, "
            "video filters and imported filters"
        )
    task = DepthTask if model.attributes.get("differences") else TASKS[model.tool]
    task.check(model)
    if not is_integer(model):
        raise ValueError(f"{model.name} is a float model; import it with --type int16 or int8")
    if not any(map(is_convolution, model.layers)):
        raise ValueError(f"{model.name} has no convolution, so it has nothing to learn")
    return task


class Run:
    """Its state is kept in two files beside `output`, so that the same run can go on later."""

    def __init__(
        self,
        model: ModelFile,
        pairs: Sequence[Pair],
        held_out: Sequence[Pair],
        settings: Settings,
        output: Path,
    ) -> None:
        self.start = model
        self.held_out = held_out
        self.settings = settings
        self.name = output.stem
        self.task = task_type(model)(model, pairs, settings.device)
        self.task.network.move_to(settings.device)
        self.task.network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.task.network.round_weights = False
        self.random = np.random.default_rng(settings.seed)
        self.stop_requested = False
        """Set this, as from a signal handler, to end with KeyboardInterrupt after the next step."""

        identity: list[object] = [
            Model(model).hash,
            settings.rate_factor,
            settings.seed,
            len(pairs),
        ]
        for pair in (*pairs, *held_out):
            identity += [digest(pair.original), digest(pair.decoded), pair.qp]
        tag = hashlib.sha256(repr(identity).encode()).hexdigest()[:8]
        self.checkpoint = output.with_name(f"{output.name}.{tag}.checkpoint")
        self.best_file = self.checkpoint.with_suffix(".best")

        self.measured_at = 0.0  # This is the progress at the last measurement.
        self.status_at = 0.0
        self.started = time.monotonic()
        self.before = measure(self.task, model, held_out)
        self.measuring_seconds = time.monotonic() - self.started
        self.last = self.before
        self.best_gain = self.before
        self.best: ModelFile | None = None

    def consider(self, model: ModelFile) -> None:
        """Measures a model, and keeps it if it is the best so far and no worse in luma."""
        started = time.monotonic()
        self.last = measure(self.task, model, self.held_out)
        self.measuring_seconds += time.monotonic() - started
        if self.last.overall > self.best_gain.overall and self.last.luma >= self.before.luma:
            self.best = model
            self.best_gain = self.last
            model.write(self.best_file)

    def current_model(self) -> ModelFile:
        origin = f"{self.start.name} {Model(self.start).hash:016x}"
        metadata = self.start.metadata | {"tuned_from": origin}
        return replace(self.task.network.to_model(), name=self.name, metadata=metadata)

    def measurement_is_due(self, progress: float) -> bool:
        if int(progress * MEASUREMENTS) == int(self.measured_at * MEASUREMENTS):
            return False
        elapsed = time.monotonic() - self.started
        return self.measuring_seconds < LONGEST_MEASURING_SHARE * elapsed

    def show_status(self, text: str) -> None:
        """Overwrites a terminal's last line."""
        if sys.stderr.isatty():
            print(f"\r{text:40}\r", end="", file=sys.stderr, flush=True)

    def watch(self, step: int, progress: float) -> None:
        if self.stop_requested:
            self.show_status("")
            raise KeyboardInterrupt
        self.task.network.round_weights = progress >= ROUNDING_FROM
        place = f"{min(progress, 1):4.0%}, step {step}"
        if progress >= 1 or self.measurement_is_due(progress):
            self.measured_at = progress
            self.consider(self.current_model())
            self.show_status("")
            print(f"{place}: {self.last}", flush=True)
        elif time.monotonic() - self.status_at > SECONDS_BETWEEN_STATUS_LINES:
            self.status_at = time.monotonic()
            self.show_status(place)

    def loss(self) -> Tensor:
        return total_loss(self.task.attempt(self.random), EMPHASIS)

    def train(self) -> Outcome:
        paces = measure_paces(self.task)
        if self.checkpoint.exists():
            print(f"going on from {self.checkpoint}", flush=True)
            if self.best_file.exists():
                self.consider(ModelFile.read(self.best_file))
        fit(
            self.task.network,
            self.loss,
            self.settings.budget,
            RATE * self.settings.rate_factor,
            self.checkpoint,
            report=None,
            random=self.random,
            paces=paces,
            watch=self.watch,
        )
        if self.measured_at < 1:  # The checkpoint was of a run that had already taken this long.
            self.consider(self.current_model())
        return Outcome(self.before, self.best_gain if self.best else self.last, self.best)

    def remove_files(self) -> None:
        self.checkpoint.unlink(missing_ok=True)
        self.best_file.unlink(missing_ok=True)
