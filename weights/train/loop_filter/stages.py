"""The two stages of a filter that is quantised from its first step: real weights, then rounded."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from torch import Tensor

from pelnet.train.fit import fit, share_of
from pelnet.train.network import Network
from pelnet.train.optimiser import Projection
from shared import common


@dataclass(frozen=True)
class Schedule:
    minutes: float  # of processor time, in all
    rate: float
    integer_share: float  # of the time, at the end
    integer_rate: float
    last_layer_pace: float
    weight_decay: float = 0


def last_layer(network: Network) -> list[Tensor]:
    return [network.tensors[f"{network.layers[-1]['name']}_{part}"] for part in ("weight", "bias")]


def train(
    network: Network,
    run: str,
    schedule: Schedule,
    steps: int | None,
    loss: Callable[[], Tensor],
    report: Callable[[], str],
    random: np.random.Generator,
    project: Projection | None = None,
) -> None:
    """`run` names the checkpoints. `steps`, if given, stands in for the schedule's minutes."""
    seconds = 0.0
    for title, share, rate in (
        ("real", 1 - schedule.integer_share, schedule.rate),
        ("integer", schedule.integer_share, schedule.integer_rate),
    ):
        network.round_weights = title == "integer"
        network.short_products = title == "real" and common.has_bfloat16()
        seconds += fit(
            network,
            loss,
            share_of(share, steps, schedule.minutes),
            rate,
            common.CACHE / f"{run}_{title}.pt",
            report,
            project,
            schedule.weight_decay,
            random,
            dict.fromkeys(last_layer(network), schedule.last_layer_pace),
        )
    print(f"{seconds / 60:.1f} minutes of training")
