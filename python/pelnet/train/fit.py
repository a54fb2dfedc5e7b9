"""The training loop: its schedule, checkpoints and reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from pelnet.train.optimiser import Projection, Soap

WARM_UP_STEPS = 50
FALLING_SHARE = 0.7  # Over this last share of a run, the learning rate falls linearly.
FINAL_RATE_SHARE = 0.01  # It ends at this share of its peak.
LARGEST_GRADIENT_NORM = 1.0
REPORTS = 8  # A run reports at most so many times, and always at its end.
FEWEST_STEPS_BETWEEN_REPORTS = 5000
SECONDS_BETWEEN_CHECKPOINTS = 60


@dataclass(frozen=True)
class Minutes:
    """A budget of processor time, which makes different shapes and machines comparable."""

    count: float


def share_of(share: float, steps: int | None, minutes: float) -> int | Minutes:
    """Returns a stage's part of a run: in steps if the run has `steps`, and else in minutes."""
    return max(round(share * steps), 1) if steps else Minutes(share * minutes)


def _rate_share(step: int, progress: float, falling: bool) -> float:
    """Returns the learning rate as a share of its peak."""
    warming_up = step / WARM_UP_STEPS
    winding_down = FINAL_RATE_SHARE + (1 - progress) / FALLING_SHARE if falling else 1.0
    return min(warming_up, 1.0, winding_down)


def fit(
    network: nn.Module,
    loss: Callable[[], Tensor],
    budget: int | Minutes,
    rate: float,
    checkpoint: Path,
    report: Callable[[], str],
    project: Projection | None = None,
    shrink: float = 0,
    random: np.random.Generator | None = None,
    paces: dict[Tensor, float] | None = None,
    falling: bool = True,
) -> float:
    """Minimises `loss` for some steps or minutes, and returns the processor seconds that it took.

    `rate` is the peak learning rate, and without `falling` it stays there. Soap explains `project`,
    `shrink` and `paces`. `report` gives the text that follows the loss in each report.

    If `checkpoint` exists, the run resumes from it, with `random` in the state that it had then. A
    finished run is only loaded.
    """
    optimiser = Soap(network.parameters(), rate)
    step = 0
    seconds = 0.0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        optimiser.load_state_dict(saved["optimiser"])
        step = saved["step"]
        seconds = saved.get("seconds", 0.0)
        if random and saved.get("random"):
            random.bit_generator.state = saved["random"]
    optimiser.paces = paces or {}

    def progress() -> float:
        return seconds / 60 / budget.count if isinstance(budget, Minutes) else step / budget

    def save() -> None:
        state = {
            "network": network.state_dict(),
            "optimiser": optimiser.state_dict(),
            "step": step,
            "seconds": seconds,
            "random": random.bit_generator.state if random else None,
        }
        unfinished = checkpoint.with_suffix(".part")
        torch.save(state, unfinished)
        unfinished.replace(checkpoint)

    losses = []  # These are the losses since the last report.
    saved_at = seconds
    while progress() < 1:
        progress_before = progress()
        started = time.process_time()
        step += 1
        optimiser.zero_grad()
        value = loss()
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), LARGEST_GRADIENT_NORM, foreach=True)
        optimiser.update(rate * _rate_share(step, progress_before, falling), project, shrink)
        losses.append(value.item())
        seconds += time.process_time() - started

        finished = progress() >= 1
        if finished or seconds - saved_at > SECONDS_BETWEEN_CHECKPOINTS:
            save()
            saved_at = seconds
        report_is_due = int(progress() * REPORTS) > int(progress_before * REPORTS)
        if finished or (report_is_due and len(losses) >= FEWEST_STEPS_BETWEEN_REPORTS):
            with torch.no_grad():
                text = report()
            print(f"step {step}, {seconds:.0f} s: loss {np.mean(losses):.4f} {text}", flush=True)
            losses = []
    return seconds
