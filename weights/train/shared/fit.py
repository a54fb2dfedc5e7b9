"""The training loop: its schedule, checkpoints and reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from shared.optimiser import Projection, Soap

WARM_UP_STEPS = 50
FALLING_SHARE = 0.7  # of a run, at its end, over which the rate falls to nearly nothing
REPORTS = 8
SECONDS_BETWEEN_CHECKPOINTS = 60


@dataclass(frozen=True)
class Minutes:
    """A budget of processor time, which makes different shapes and machines comparable."""

    count: float


def share_of(share: float, steps: int | None, minutes: float) -> int | Minutes:
    """A stage's part of a run, in steps if the run is counted so."""
    return max(round(share * steps), 1) if steps else Minutes(share * minutes)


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
    """Minimises `loss` for some steps or minutes, and returns the processor seconds it took.

    Resumes from `checkpoint`, with `random` where it was; a finished one is loaded and left alone.
    """
    optimiser, step, seconds = Soap(network.parameters(), rate), 0, 0.0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        optimiser.load_state_dict(saved["optimiser"])
        step, seconds = saved["step"], saved.get("seconds", 0.0)
        if random and saved.get("random"):
            random.bit_generator.state = saved["random"]
    optimiser.paces = paces or {}

    def progress() -> float:
        return seconds / 60 / budget.count if isinstance(budget, Minutes) else step / budget

    def save() -> None:
        state = {"network": network.state_dict(), "optimiser": optimiser.state_dict()}
        place = {"step": step, "seconds": seconds, "random": random and random.bit_generator.state}
        torch.save(state | place, checkpoint.with_suffix(".part"))
        checkpoint.with_suffix(".part").replace(checkpoint)

    losses, saved_at = [], seconds
    while (done := progress()) < 1:
        started, step = time.process_time(), step + 1
        optimiser.zero_grad()
        value = loss()
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        share = min(step / WARM_UP_STEPS, 1.0, 0.01 + (1 - done * falling) / FALLING_SHARE)
        optimiser.update(rate * share, project, shrink)
        losses.append(value.item())
        seconds += time.process_time() - started
        finished = progress() >= 1
        if finished or seconds - saved_at > SECONDS_BETWEEN_CHECKPOINTS:
            save()
            saved_at = seconds
        if finished or (int(progress() * REPORTS) > int(done * REPORTS) and len(losses) >= 5000):
            with torch.no_grad():
                print(
                    f"step {step}, {seconds:.0f} s: loss {np.mean(losses):.4f} {report()}",
                    flush=True,
                )
            losses = []
    return seconds
