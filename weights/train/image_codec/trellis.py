"""The second generation's entropy model. The tool's own encoder makes the hard decisions."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from image_codec.entropy import (
    LARGEST_CONTEXT,
    PREDICTED,
    TOTAL,
    Contexts,
    fixed,
    frequencies,
    through,
)
from pelnet._native import core
from pelnet.modelfile import ModelFile
from pelnet.models import Model

HIDDEN, LARGEST_HIDDEN = 64, 16
MAGNITUDES = 1024  # in the longest table
# The trellis has 1.05 dB less error than rounding, so it takes a longer step at the same slope.
LONGER_STEP = 1.13
MEMORY = 0.995  # of the symbols' counts, from batch to batch
CALLS_BETWEEN_EXPORTS = 10
# Factors on the stored weights, which so move at a pace that suits their inputs' sizes.
HIDDEN_PACE, DIRECT_PACE, OUTPUT_PACE = 0.25, 0.05, 0.3


class Trellis(Contexts):
    """A step here is two of the stream's: the spacing of each of the two quantisers."""

    unit = 64  # the highest quality's latents need the range
    encoder = {"rounding": 0, "rate_weight": 68}  # noqa: RUF012
    counts: Tensor

    def __init__(self, start: Contexts, qualities: int) -> None:
        """Goes on from a trained model. Further qualities start as its highest."""
        nn.Module.__init__(self)
        self.qualities, channels = qualities, len(start.roots)
        self.shape, self.roots, self.predictor = start.shape, start.roots, start.predictor
        rows = torch.arange(qualities).clamp(max=start.qualities - 1)
        log_step, log_scale = (
            p.data.view(-1, channels)[rows].flatten() for p in (start.log_step, start.log_scale)
        )
        self.log_step = nn.Parameter(log_step + np.log(LONGER_STEP) / 3)
        self.log_scale = nn.Parameter(log_scale)
        self.hidden = nn.Parameter(torch.randn(HIDDEN, 8 * channels) * 0.1)
        self.hidden_bias = nn.Parameter(torch.zeros(qualities * HIDDEN))
        self.direct = nn.Parameter(torch.zeros(channels, 4 * channels))
        self.output = nn.Parameter(torch.zeros(2 * channels, HIDDEN))
        self.deadzone = nn.Parameter(torch.full((2,), 0.08))
        self.register_buffer("counts", torch.zeros(2 * len(self.table_scales()), MAGNITUDES + 1))
        self.calls = 0

    def steps(self) -> Tensor:
        half = (self.log_step * 3).exp().view(self.qualities, -1) * self.unit / 2
        return 2 * through(half, half.round()) / self.unit

    def keys(self) -> dict[str, int]:
        return {"hidden": HIDDEN}

    @torch.no_grad()
    def decide(self, y: Tensor, quality: Tensor, learning: bool) -> tuple[Tensor, Tensor, Tensor]:
        """The decoder's latents, their symbols and their tables."""
        if not learning or self.calls % CALLS_BETWEEN_EXPORTS == 0:
            tensors = self.export() | {"levels": np.full(self.qualities, 255, np.int32)}
            layer = {"name": "entropy", "op": "entropy", "channels": y.shape[3]} | self.keys()
            named = {f"entropy.{part}": tensor for part, tensor in tensors.items()}
            self.tool = Model(ModelFile("entropy", "image_codec", self.encoder, [layer], named))
        values = (y * self.unit).round().clamp(-32768, 32767).short().contiguous()
        symbols, tables = (torch.empty(y.shape, dtype=torch.int32) for _ in range(2))
        arrays = ((quality + 1).int(), values, symbols, tables)
        core.training.quantise_latents(self.tool.native, *(array.numpy() for array in arrays))
        last_pair = len(self.counts) - 2  # it serves the tables beyond it too
        tables = tables.minimum(last_pair + (tables & 1))
        if learning:
            self.calls += 1
            cells = tables * (MAGNITUDES + 1) + symbols.abs().clamp(max=MAGNITUDES)
            seen = cells.flatten().bincount(minlength=self.counts.numel())
            self.counts.mul_(MEMORY).add_(seen.view_as(self.counts))
        return values / self.unit, symbols, tables

    def coded_bits(self, symbols: Tensor, tables: Tensor) -> Tensor:
        """What the stream spends."""
        magnitudes, prices = np.arange(2**15), []
        for table in self.tables():
            excess = np.maximum(magnitudes - len(table) + 2, 0.5)
            escape = np.maximum(2 * np.floor(np.log2(excess)) + 1, 0)
            share = table[np.minimum(magnitudes, len(table) - 1)] / TOTAL
            prices.append(escape + (magnitudes > 0) - np.log2(share))
        return torch.from_numpy(np.stack(prices)[tables, symbols.abs()]).float()

    def upper_edge(self, distance: Tensor, odd: Tensor) -> Tensor:
        """Of the values that a distance stands for. The odd quantiser's 0 is narrow."""
        deadzone = self.deadzone[0] + odd * (self.deadzone[1] - self.deadzone[0])
        return distance + 0.5 - 0.25 * odd * (distance == 0) + deadzone

    def forward(self, y: Tensor, quality: Tensor, noise: bool) -> tuple[Tensor, Tensor]:
        decoded, symbols, tables = self.decide(y, quality, torch.is_grad_enabled())
        if not torch.is_grad_enabled():
            return decoded, self.coded_bits(symbols, tables)
        odd = tables & 1
        distance = symbols - odd * symbols.sign() / 2
        step, channels = self.steps()[quality][:, None, None], y.shape[3]
        low = through(y[..., :PREDICTED], decoded[..., :PREDICTED]).flatten(1, 2)
        mean = F.pad(self.gather(low, y, 0) @ (self.predictor.T / 4), (0, channels - PREDICTED))
        x = (y - mean.view(y.shape)) / step
        signed = through(x, distance).clamp(-LARGEST_CONTEXT, LARGEST_CONTEXT).flatten(1, 2)
        sizes, signs = self.gather(signed.abs(), y, 1), self.gather(signed, y, 0)
        hidden = torch.cat([sizes, signs], 2) @ (self.hidden.T * HIDDEN_PACE)
        hidden = hidden + self.hidden_bias.view(-1, 1, HIDDEN)[quality]
        outputs = F.hardtanh(hidden, 0, LARGEST_HIDDEN) @ (self.output.T * OUTPUT_PACE)
        offset, shift = outputs.split(channels, 2)
        x = x - (offset + signs @ (self.direct.T * DIRECT_PACE)).view(y.shape)
        context = torch.cat([sizes, signed.abs()], 2) @ self.weights().flatten(1).T
        context = (context + self.base()[quality][:, None]) * shift.clamp(-8, 8).exp2()
        scale = self.deviation(context).view(y.shape)
        size = (x + torch.rand_like(x) - 0.5).abs()
        bits = self.bits(size - 0.5, size + 0.5, scale if noise else scale.detach())
        if not noise:  # scales learn from the real symbols, and only means from the noise
            upper = self.upper_edge(distance.abs(), odd)
            lower = self.upper_edge((distance.abs() - 1).clamp(min=0), odd)
            real = self.bits(torch.where(distance == 0, -upper, lower), upper, scale)
            bits = real + bits - bits.detach()
        return through(y + (distance - x).detach() * step, decoded), bits

    def tables(self) -> list[np.ndarray]:
        """What was counted, smoothed by the logistic: more so where counts spread widely."""
        symbols, tables = torch.arange(MAGNITUDES).double(), []
        edges = [
            self.upper_edge((symbols - odd / 2).clamp(min=0), torch.tensor(odd)) for odd in (0, 1)
        ]
        for index, scale in enumerate(self.table_scales().repeat_interleave(2).tolist()):
            counts, prior = self.counts[index].double(), 200 + 4000 * scale
            beyond = counts.sum() - counts.cumsum(0)[:-1]
            tails = beyond / 2 + prior * self.tail(edges[index % 2] / scale)
            tables.append(frequencies((tails / (counts.sum() + prior)).numpy()))
        return tables

    def model_tensors(self) -> dict[str, np.ndarray]:
        """The stream counts in half steps, so weights on symbols halve, and means double."""
        means, shifts = (self.output * OUTPUT_PACE).chunk(2)
        return super().model_tensors() | {
            "steps": (self.steps() * self.unit / 2).round().int().numpy(),
            "context": fixed(self.weights().flatten(1) / 2, 15),
            "hidden": fixed(self.hidden * HIDDEN_PACE / 2, 12),
            "hidden_bias": (self.hidden_bias.view(-1, HIDDEN) * 2**12).round().int().numpy(),
            "direct": fixed(self.direct * DIRECT_PACE, 16),
            "output": fixed(torch.cat([2 * means, shifts]), 10),
        }

    @torch.no_grad()
    def restore(self, tensors: dict[str, np.ndarray]) -> None:
        """Undoes `export`."""

        def real(part: str, bits: int) -> Tensor:
            return torch.from_numpy(tensors[part] / 2**bits)

        means, shifts = real("output", 10).chunk(2)
        # A weight of 0 could never grow again, since its root is what is trained.
        context = (real("context", 15) * 2).clamp(min=2**-16)
        for parameter, value in (
            (self.log_step, (real("steps", 0) * 2 / self.unit).log() / 3),
            (self.log_scale, (real("base", 15) - 2**-13).clamp(min=2**-17).log() / 10),
            (self.roots, context.sqrt()),
            (self.predictor, real("predictor", 12) * 4),
            (self.hidden, real("hidden", 12) * 2 / HIDDEN_PACE),
            (self.hidden_bias, real("hidden_bias", 12)),
            (self.direct, real("direct", 16) / DIRECT_PACE),
            (self.output, torch.cat([means / 2, shifts]) / OUTPUT_PACE),
        ):
            parameter.copy_(value.view_as(parameter))
        self.counts.zero_()
        tables = np.split(tensors["frequencies"], np.cumsum(tensors["sizes"])[:-1])
        for counts, table in zip(self.counts, tables, strict=True):
            counts[: len(table)] = torch.from_numpy(table)
        self.fit_shape()

    @torch.enable_grad()
    def fit_shape(self) -> None:
        """A file has only tables, so the logistic that stands for them in training is fitted."""
        shares, sizes = self.counts[::2] / TOTAL, torch.arange(MAGNITUDES + 1.0)
        optimiser = torch.optim.Adam([self.shape], 0.02)
        for _ in range(300):
            optimiser.zero_grad()
            bits = self.bits(sizes - 0.5, sizes + 0.5, self.table_scales()[:, None])
            (shares * bits).sum().backward()  # type: ignore[no-untyped-call]
            optimiser.step()
