"""The image codecs' quantisers and entropy models, and their integer tables.

Latents are [picture][row][column][channel]. docs/reference/image_codec.md gives the integer forms.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

PREDICTED = 16  # channels with a predicted mean
LARGEST_CONTEXT = 63
TOTAL = 1 << 16


def through(x: Tensor, value: Tensor) -> Tensor:
    """`value`, with the gradient of `x`."""
    return x + (value - x).detach()


def fixed(weights: Tensor, bits: int) -> np.ndarray:
    return (weights * 2**bits).round().clamp(-32767, 32767).short().numpy()


def neighbours(height: int, width: int) -> Tensor:
    """[position][left, above left, above, above right]. A missing one is left, or else above."""
    y, x = torch.arange(height * width) // width, torch.arange(height * width) % width
    at = y * width + x
    other = torch.where(x > 0, at - 1, torch.where(y > 0, at - width, height * width))
    above = (
        torch.where((y > 0) & (x + dx >= 0) & (x + dx < width), at - width + dx, other)
        for dx in (-1, 0, 1)
    )
    return torch.stack([other, *above], 1)


class Gaussian(nn.Module):
    """A learned step and deviation for each channel and quality."""

    rounding = 0.5
    unit = 128  # the integer that stands for a latent of 1
    encoder = {"rounding": 112, "rate_weight": 22}  # noqa: RUF012 - the best on the held-out crops

    def __init__(self, latents: Tensor, gains: Tensor) -> None:
        super().__init__()
        self.qualities = len(gains)
        deviation = latents.square().mean((0, 1, 2)).sqrt()
        # A tenth of each logarithm, so that these move faster than weights.
        self.log_step = nn.Parameter(torch.zeros(self.qualities * len(deviation)))
        self.log_scale = nn.Parameter((deviation * gains[:, None] + 0.1).log().flatten() / 10)

    def steps(self) -> Tensor:
        step = (self.log_step * 3).exp().view(self.qualities, -1) * self.unit
        return through(step, step.round()) / self.unit

    def symbols(self, x: Tensor) -> Tensor:
        return (x.abs() + self.rounding).floor() * x.sign()

    def mean(self, y: Tensor, step: Tensor) -> Tensor | float:
        return 0.0

    def scale(self, magnitudes: Tensor, quality: Tensor) -> Tensor:
        return (self.log_scale * 10).exp().view(self.qualities, 1, 1, -1)[quality] + 0.1

    def tail(self, x: Tensor) -> Tensor:
        return torch.special.erfc(x * 0.5**0.5) / 2  # type: ignore[no-any-return]

    def forward(self, y: Tensor, quality: Tensor, noise: bool) -> tuple[Tensor, Tensor]:
        """The decoder's latents, and each one's bits. Noise stands for rounding in the rate."""
        step = self.steps()[quality][:, None, None]
        mean = self.mean(y, step)
        x = (y - mean) / step
        symbols = through(x, self.symbols(x))
        scale = self.scale(symbols.abs(), quality)
        size = (x + torch.rand_like(x) - 0.5 if noise else symbols.detach()).abs()
        return symbols * step + mean, self.bits(size - 0.5, size + 0.5, scale)

    def bits(self, lower: Tensor, upper: Tensor, scale: Tensor) -> Tensor:
        escape = 0.5 / TOTAL / (upper + 0.5).square()
        return -(self.tail(lower / scale) - self.tail(upper / scale) + escape).log2()

    def keys(self) -> dict[str, int]:
        """What its layer has beside the channels."""
        return {}

    def table_scales(self) -> Tensor:
        return 0.1 * 2 ** (torch.arange(88) / 8)

    def model_tensors(self) -> dict[str, np.ndarray]:
        scale = self.scale(torch.zeros(()), torch.arange(self.qualities)).flatten(1)
        return {"base": ((scale / 0.1).log2() * 8).round().clamp(0, 87).int().numpy()}

    def tables(self) -> list[np.ndarray]:
        edges = torch.arange(1024.0).double() + 0.5
        return [frequencies(self.tail(edges / scale).numpy()) for scale in self.table_scales()]

    @torch.no_grad()
    def export(self) -> dict[str, np.ndarray]:
        tables = self.tables()
        return {
            "steps": (self.steps() * self.unit).round().int().numpy(),
            "sizes": np.array([len(table) for table in tables], np.int32),
            "frequencies": np.concatenate(tables).astype(np.int32),
        } | self.model_tensors()


def frequencies(tails: np.ndarray) -> np.ndarray:
    """Of each magnitude that is likely enough, and last of the escape."""
    chance = -np.diff(2 * tails, prepend=1.0)
    count = max(int(np.count_nonzero(chance * TOTAL >= 0.7)), 2)
    table = np.maximum(np.rint(np.append(chance[:count], 2 * tails[count - 1]) * TOTAL), 1)
    extra = int(TOTAL - table.sum())
    if table[0] > 8 * abs(extra):
        table[0] += extra
    else:
        table[np.argsort(-table, kind="stable")[: abs(extra)]] += np.sign(extra)
    return table


class Contexts(Gaussian):
    """Logistic, with a mean and a scale that are linear in what was decoded before."""

    rounding = 0.4

    def __init__(self, latents: Tensor, gains: Tensor) -> None:
        super().__init__(latents, gains)
        channels, size = latents.shape[3], latents.abs().mean((0, 1, 2)) + 0.3
        self.log_scale.data.fill_(-0.5)
        self.shape = nn.Parameter(torch.tensor([0.0, -0.5, -0.4]))
        share = (size[:, None] / size).clamp(max=1) * (1 / channels / 8 + torch.eye(channels) / 12)
        self.roots = nn.Parameter(share.sqrt()[:, None].repeat(1, 5, 1))
        low = latents[..., :PREDICTED].flatten(1, 2)
        seen = self.gather(low + torch.rand_like(low) - 0.5, latents, 0).flatten(0, 1).double()
        fitted = torch.linalg.lstsq(seen, low.flatten(0, 1).double()).solution
        self.predictor = nn.Parameter(fitted.T.float().contiguous() * 4)  # so that it moves slowly

    @staticmethod
    def gather(x: Tensor, like: Tensor, first: float) -> Tensor:
        """The neighbours of each position of [picture][position][channel], side by side."""
        index = neighbours(like.shape[1], like.shape[2])
        padded = F.pad(x, (0, 0, 0, 1), value=first)
        return padded.index_select(1, index.flatten()).view(len(x), len(index), -1)

    def mean(self, y: Tensor, step: Tensor) -> Tensor | float:
        low, (count, height, width, channels) = y[..., :PREDICTED].flatten(1, 2), y.shape
        index, at = neighbours(height, width).numpy(), np.arange(height * width)
        wave = at % width + at // width * 2
        wanted, size = low.detach().numpy(), step.detach().numpy()[:, 0, :, :PREDICTED]
        weights = self.predictor.detach().numpy().T / 4
        decoded = np.zeros((count, height * width + 1, PREDICTED), np.float32)
        for front in range(wave.max() + 1):
            now = np.flatnonzero(wave == front)
            mean = decoded[:, index[now]].reshape(count, len(now), 4 * PREDICTED) @ weights
            x = (wanted[:, now] - mean) / size
            decoded[:, now] = mean + np.floor(np.abs(x) + self.rounding) * np.sign(x) * size
        seen = self.gather(through(low, torch.from_numpy(decoded[:, :-1])), y, 0)
        return F.pad(seen @ (self.predictor.T / 4), (0, channels - PREDICTED)).view(y.shape)

    def weights(self) -> Tensor:
        """[channel][the four neighbours, then this position][channel]."""
        square = self.roots.square().clamp(max=32767 / 32768)
        return torch.cat([square[:, :4], square[:, 4].tril(-1)[:, None]], 1)

    def base(self) -> Tensor:
        return (self.log_scale * 10).exp().view(self.qualities, -1) + 2**-13

    def deviation(self, context: Tensor) -> Tensor:
        slope, floor, power = (self.shape * 3).exp()
        return 0.7 * slope * context + floor * (context.log() * power * 0.5).exp()

    def scale(self, magnitudes: Tensor, quality: Tensor) -> Tensor:
        own = magnitudes.clamp(max=LARGEST_CONTEXT).flatten(1, 2)
        seen = torch.cat([self.gather(own, magnitudes, 1), own], 2)
        context = seen @ self.weights().flatten(1).T + self.base()[quality][:, None]
        return self.deviation(context).view(magnitudes.shape)

    def tail(self, x: Tensor) -> Tensor:
        return torch.sigmoid(-x)

    def table_scales(self) -> Tensor:
        index = torch.arange(76)  # four to an octave, from 2^-13
        return self.deviation((4.5 + index % 4) * 2.0 ** (index // 4 - 15))

    def model_tensors(self) -> dict[str, np.ndarray]:
        return {
            "base": (self.base() * 2**15).round().int().numpy(),
            "context": fixed(self.weights().flatten(1), 15),
            "predictor": fixed(self.predictor / 4, 12),
        }
