"""The training loop: its schedule, checkpoints and reports."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from pelnet.train.device import ReplayedStep, clock_of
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
    """A budget of processor time, which makes different shapes comparable; on a GPU, real time."""

    count: float
    clock: Callable[[], float] | None = None
    """Another clock to count by, in seconds."""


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
    report: Callable[[], str] | None,
    project: Projection | None = None,
    shrink: float = 0,
    random: np.random.Generator | None = None,
    paces: dict[Tensor, float] | None = None,
    falling: bool = True,
    before_step: Callable[[], None] = lambda: None,
    replay: bool = False,
    watch: Callable[[int, float], None] = lambda step, progress: None,
) -> float:
    """Minimises `loss` for some steps or minutes, and returns the seconds that it took.

    `rate` is the peak learning rate, and without `falling` it stays there. Soap explains `project`,
    `shrink` and `paces`. `report` gives the text that follows the loss in each report. Without it,
    nothing is printed.

    `watch` is called after each step, with the step's number and the share of the budget that is
    spent. If it raises KeyboardInterrupt, the checkpoint is saved first.

    If `checkpoint` exists, the run resumes from it, with `random` in the state that it had then. A
    finished run is only loaded.

    It trains on the device that holds `network`. With `replay`, a GPU calls `loss` only a few times
    and then repeats its kernels, which is far faster; ReplayedStep says what that asks of `loss`.
    Work that must happen in Python for each step then belongs in `before_step`.
    """
    optimiser = Soap(network.parameters(), rate)
    clock = clock_of(optimiser.device)
    if isinstance(budget, Minutes) and budget.clock:
        clock = budget.clock
    step = 0
    seconds = 0.0
    if checkpoint.exists():
        saved = torch.load(checkpoint, map_location=optimiser.device)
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

    def descend() -> Tensor:
        optimiser.zero_grad()
        value = loss()
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), LARGEST_GRADIENT_NORM, foreach=True)
        optimiser.descend(project, shrink)
        return value.detach()

    take_step = ReplayedStep(descend) if replay and optimiser.device.type == "cuda" else descend
    loss_sum = torch.zeros((), dtype=torch.float64, device=optimiser.device)
    reported_step = step
    saved_at = seconds
    while progress() < 1:
        progress_before = progress()
        started = clock()
        step += 1
        before_step()
        optimiser.prepare(rate * _rate_share(step, progress_before, falling))
        loss_sum += take_step()
        seconds += clock() - started

        finished = progress() >= 1
        if finished or seconds - saved_at > SECONDS_BETWEEN_CHECKPOINTS:
            save()
            saved_at = seconds
        try:
            watch(step, progress())
        except KeyboardInterrupt:
            save()
            raise
        if report is None:
            continue
        report_is_due = int(progress() * REPORTS) > int(progress_before * REPORTS)
        if finished or (report_is_due and step - reported_step >= FEWEST_STEPS_BETWEEN_REPORTS):
            with torch.no_grad():
                text = report()
            mean_loss = loss_sum.item() / (step - reported_step)
            print(f"step {step}, {seconds:.0f} s: loss {mean_loss:.4f} {text}", flush=True)
            loss_sum.zero_()
            reported_step = step
    return seconds
