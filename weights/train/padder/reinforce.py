"""Trains the published padding policy by advantage actor-critic (A2C), on the C++ padder."""

import argparse
import copy
import time
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from padder import data
from padder.data import Sample, draw
from padder.gym import STEPS, Gym
from pelnet.train.network import Network
from shared import common

BLOCKS, TWINS = 32, 4  # each block is played TWINS times side by side
HORIZON, DISCOUNT = 5, 0.85
WIDTH, RATE, PULL = 16, 1e-3, 0.05
# The policy starts at "change nothing" and is drawn back to it. An entropy bonus instead would let
# any idle preference, repeated for 30 steps, drive a parameter to its limit.
PRIOR = torch.tensor([[-1, -1, 0, -1, -1], *[[-3, -2, 0, -2, -3]] * 2, [-6, -3, 0, -3, -6]]).float()


class Agent(nn.Module):
    """The actor, which ships, and a critic on its last features."""

    def __init__(self) -> None:
        super().__init__()
        self.actor = Network(7)
        x = self.actor.conv("input", WIDTH, gain=1.4, pad_mode="edge")
        x = self.actor.conv(x, WIDTH, gain=1.4, stride=[2, 2])
        self.features = self.actor.conv(x, WIDTH, gain=1.4)
        self.logits = self.actor.conv(self.features, 20, 1, "none", gain=0.01)
        self.actor.set(self.logits, "bias", PRIOR.flatten().clone())
        self.critic = nn.Conv2d(WIDTH, 2, 3, padding=1)
        self.by_step = nn.Parameter(torch.zeros(STEPS + 1, 2, 1, 1))

    def forward(self, views: Tensor, step: int) -> tuple[Tensor, Tensor]:
        """Log-probabilities [block][67][5] and values [block][67], in the order of the actions."""
        values = self.actor.values(views.contiguous(memory_format=torch.channels_last))
        logits = values[self.logits]
        kernel = logits[:, :15].mean((2, 3)).view(-1, 3, 5)
        control = logits[:, 15:].flatten(2).transpose(1, 2)
        worth = (self.critic(values[self.features]) * 0.1 + self.by_step[step]).flatten(2)
        value = torch.cat([worth[:, 0].mean(1, keepdim=True).expand(-1, 3), worth[:, 1]], 1)
        return torch.cat([kernel, control], 1).log_softmax(2), value


def rewards(fall: np.ndarray, start: np.ndarray) -> Tensor:
    """The fall in cost: the block's for the kernel, and its quadrant's for a control point.

    Anything finer than the largest transform rewards moving cost to other cells.
    """
    share = torch.from_numpy(fall * 10 / (start[:, None, None] + 500))
    quadrants = F.avg_pool2d(share[:, None], 4, divisor_override=1)
    near = F.interpolate(quadrants, scale_factor=4.0).flatten(1)
    return torch.cat([share.sum((1, 2))[:, None].expand(-1, 3), near], 1)


def episode(gym: Gym, agent: Agent, optimiser: torch.optim.Optimizer) -> None:
    start = gym.costs.sum((1, 2))
    points = torch.from_numpy(gym.points).flatten(1)
    weights = torch.cat([torch.ones(len(points), 3), points / 16], 1)
    prior = PRIOR[[0, 1, 2] + [3] * 64].log_softmax(1)
    for first in range(0, STEPS, HORIZON):
        record = []
        for step in range(first, first + HORIZON):
            log_policy, value = agent(torch.from_numpy(gym.views.copy()), step)
            noise = -torch.empty_like(log_policy).exponential_().log()
            actions = (log_policy.detach() + noise).argmax(2)
            before = gym.costs.copy()
            gym.step(actions.numpy())
            record.append((log_policy, value, actions, rewards(before - gym.costs, start)))
        with torch.no_grad():
            ahead = agent(torch.from_numpy(gym.views), first + HORIZON)[1]
            ahead *= first + HORIZON < STEPS
        loss = torch.zeros(())
        for log_policy, value, actions, reward in reversed(record):
            ahead = reward + DISCOUNT * ahead
            advantage = ahead - value
            taken = log_policy.gather(2, actions[..., None])[..., 0]
            departure = (log_policy.exp() * (log_policy - prior)).sum(2)
            # What the twins share is the block's doing, not the actions'.
            twins = advantage.detach().unflatten(0, (-1, TWINS))
            own = (twins - twins.mean(1, keepdim=True)).flatten(0, 1)
            terms = (
                -taken * (own / (own.std() + 1e-6)).clamp(-3, 3)
                + PULL * departure
                + 0.5 * advantage.square()
            )
            loss = loss + (terms * weights).sum(1).mean()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(agent.parameters(), 1.0, foreach=True)
        optimiser.step()


@torch.no_grad()
def validate(samples: list[Sample], act: Callable[[Tensor], Tensor]) -> float:
    """The change in cost from the smooth fill, in percent."""
    gym = Gym(len(samples))
    for index, sample in enumerate(samples):
        gym.reset(index, *sample)
    start = gym.costs.sum()
    for _ in range(STEPS):
        gym.step(act(torch.from_numpy(gym.views)).numpy())
    return float(100 * (gym.costs.sum() / start - 1))


def train(arguments: argparse.Namespace) -> None:
    random, pictures = common.start(arguments), data.pictures()
    yardstick = [draw(pictures, random) for _ in range(96)]

    agent, gym = Agent(), Gym(BLOCKS)
    optimiser = torch.optim.Adam(agent.parameters(), RATE, foreach=True)
    fixed = validate(yardstick, lambda views: torch.full((len(views), 67), 2))
    chance = validate(yardstick, lambda views: torch.randint(5, (len(views), 67)))
    print(f"cost against the smooth fill: fixed {fixed:+.2f} %, random {chance:+.2f} %")
    rounds, started = arguments.steps or 64, time.process_time()
    seen: list[Tensor] = []
    best = (float("inf"), agent.state_dict())
    for done in range(1, rounds + 1):
        for index, sample in enumerate([draw(pictures, random) for _ in range(BLOCKS // TWINS)]):
            for twin in range(TWINS):
                gym.reset(index * TWINS + twin, *sample)
        first = torch.from_numpy(gym.views.copy())
        optimiser.param_groups[0]["lr"] = RATE * min(1.0, 2.05 - 2 * done / rounds)
        episode(gym, agent, optimiser)
        seen = [*seen[-30:], first, torch.from_numpy(gym.views.copy())]
        if done % max(rounds // 4, 1) == 0:
            change = validate(yardstick, lambda views: agent(views, 0)[0].argmax(2))
            if change < best[0]:
                best = (change, copy.deepcopy(agent.state_dict()))
            seconds = time.process_time() - started
            print(f"{done}/{rounds} {seconds:.0f} s policy {change:+.2f} %", flush=True)
    agent.load_state_dict(best[1])
    agent.actor.calibrate(seen, (1 / 1024, 1 / 512), bits=16)
    model = agent.actor.export("pad_policy", "pad_policy", {})
    common.save(model, arguments.out)
