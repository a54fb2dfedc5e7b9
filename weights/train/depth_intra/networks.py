"""The depth predictors. From reference samples, each gives [block][candidate][sample in `at`]."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from depth_intra.data import ROWS


def error(difference: Tensor, knee: Tensor) -> Tensor:
    """Mean squared error; with a knee, nearer to absolute error, as a depth codec's bits are."""
    return (difference.square() / (1 + difference.abs() * knee.view(-1, 1, 1))).mean(2)


class Published(nn.Module):
    """Yoon, Lee, Yun and Kwon (2024)."""

    def __init__(self, m: int = 16, t: int = 4, f: int = 16) -> None:
        super().__init__()
        self.m, self.t, self.f = m, t, f
        self.features1, self.features2 = (
            nn.Conv2d(1, f, 3, 1, 1),
            nn.Conv2d(f, f, (t, 3), 1, (0, 1)),
        )
        self.merge = nn.Linear(2 * f, f)
        ramp = torch.cos(torch.linspace(0, 3.14, m)[:, None] * torch.arange(f // 2))
        self.rows, self.columns = nn.Parameter(ramp / 2), nn.Parameter(ramp / 2)
        self.query, self.key, self.value = (nn.Linear(f, f, bias=False) for _ in range(3))
        self.dense1, self.dense2 = nn.Linear(f, f), nn.Linear(f, f)
        self.narrow1, self.narrow2 = nn.Linear(f, f), nn.Linear(f, f // 2)
        self.narrow3, self.narrow4 = nn.Linear(f // 2, f // 4), nn.Linear(f // 4, 1)
        widths = {
            "features1": f,
            "features2": f,
            "dense1": f,
            "narrow1": f,
            "narrow2": f // 2,
            "narrow3": f // 4,
        }
        self.slopes = nn.ParameterDict({name: torch.full((n,), 0.25) for name, n in widths.items()})
        for name in widths:
            nn.init.kaiming_normal_(getattr(self, name).weight, 0.25)

    def activated(self, name: str, x: Tensor) -> Tensor:
        return F.prelu(getattr(self, name)(x), self.slopes[name])

    def features(self, side: Tensor) -> Tensor:
        x = self.activated("features2", self.activated("features1", side[:, None]))
        return x[:, :, 0].transpose(1, 2)

    def narrow(self, x: Tensor) -> Tensor:
        y = self.narrow4(self.activated("narrow3", self.activated("narrow2", x)))
        return y.sigmoid()

    def attended(self, sides: Tensor) -> Tensor:
        """Attention's result for each sample, from normalised references [block][side][t][m]."""
        m = self.m
        above, left = self.features(sides[:, 0]), self.features(sides[:, 1])
        pairs = torch.cat(
            [above[:, None].expand(-1, m, -1, -1), left[:, :, None].expand(-1, -1, m, -1)], 3
        )
        code = torch.cat(
            [self.rows[:, None].expand(-1, m, -1), self.columns[None].expand(m, -1, -1)], 2
        )
        queries, keys = (
            self.query(self.merge(pairs) + code).flatten(1, 2),
            torch.cat([above, left], 1),
        )
        scores = queries @ self.key(keys).transpose(1, 2) / self.f**0.5
        return scores.softmax(2) @ self.value(keys)

    def as_published(self, sides: Tensor) -> Tensor:
        """Step by step, as in the paper."""
        x = self.dense2(self.activated("dense1", self.attended(sides).flatten(0, 1)))
        return self.narrow(self.activated("narrow1", x)).view(-1, 1, self.m**2)

    def folded(self) -> dict[str, Tensor]:
        """Runs of linear steps multiplied out. A query is a column's part plus a row's."""
        f = self.f
        match = self.key.weight.T @ self.query.weight / f**0.5
        return {
            "column_query": match @ self.merge.weight[:, :f],
            "row_query": match @ self.merge.weight[:, f:],
            "column_code": (F.pad(self.columns, (f // 2, 0)) + self.merge.bias) @ match.T,
            "row_code": F.pad(self.rows, (0, f // 2)) @ match.T,
            "values": self.dense1.weight @ self.value.weight,
            "narrow1": self.narrow1.weight @ self.dense2.weight,
            "narrow1_bias": self.narrow1(self.dense2.bias),
        }

    def factored(self, sides: Tensor, at: Tensor) -> Tensor:
        """The same function as as_published(), with half the work, for the samples `at`."""
        w, m = self.folded(), self.m
        keys = self.features(sides.flatten(0, 1)).reshape(-1, 2 * m, self.f)
        columns = (keys[:, :m] @ w["column_query"].T + w["column_code"]) @ keys.transpose(1, 2)
        rows = (keys[:, m:] @ w["row_query"].T + w["row_code"]) @ keys.transpose(1, 2)
        shares = (columns.index_select(1, at % m) + rows.index_select(1, at // m)).softmax(2)
        z = (shares @ F.linear(keys, w["values"], self.dense1.bias)).flatten(0, 1)
        z = F.linear(F.prelu(z, self.slopes["dense1"]), w["narrow1"], w["narrow1_bias"])
        return self.narrow(F.prelu(z, self.slopes["narrow1"])).view(-1, 1, len(at))

    def normalise(self, above: Tensor, left: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        sides = torch.stack([above[:, -self.t :, ROWS : ROWS + self.m], left[:, -self.t :]], 1)
        low, high = (v.view(-1, 1, 1) for v in sides.flatten(1).aminmax(dim=1))
        return (sides - low[:, None]) / (high - low).clamp_min(1)[:, None], low, high - low

    def forward(self, above: Tensor, left: Tensor, at: Tensor) -> Tensor:
        sides, low, span = self.normalise(above, left)
        return low + span * self.factored(sides, at)


class Extended(nn.Module):
    """A perceptron describes each candidate as two surfaces and a soft edge between them.

    The level, the step and the gate that switches the step on are each a weighted sum of learned
    basis planes and of the border samples carried into the block.
    """

    t, candidates, gate_gain = 4, 8, 8

    def __init__(self, m: int, width: int, planes: int) -> None:
        super().__init__()
        self.m = m
        sizes = [self.t * (self.t + 3 * m) + 4, width, width, width]
        self.hidden = nn.ModuleList(nn.Linear(a, b) for a, b in zip(sizes, sizes[1:], strict=False))
        self.output = nn.Linear(width, self.candidates * 3 * (planes + 4))
        at = (torch.arange(m) + 0.5) / m
        waves = torch.special.legendre_polynomial_p(2 * at - 1, torch.arange(m)[:, None])
        order = sorted(((u, v) for u in range(m) for v in range(m)), key=lambda p: (sum(p), min(p)))
        self.basis = nn.Parameter(
            torch.stack([torch.outer(waves[u], waves[v]).ravel() for u, v in order[:planes]])
        )
        fade = (2 - 6 * at)[:, None].expand(m, m)
        self.fade = nn.Parameter(torch.stack([fade.flatten(), fade.T.flatten()]))
        with torch.no_grad():
            self.output.weight *= 0.1
            bias = self.output.bias.zero_().view(self.candidates, 3, -1)
            bias[:, 0, -2:], bias[:, 2, 2] = 0.5, 0.5 / self.gate_gain
            bias[:, 1, 2], bias[:, 2, 3:5] = (
                torch.randn(self.candidates) / 8,
                torch.randn(self.candidates, 2) / 16,
            )

    def normalise(self, above: Tensor, left: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        t = self.t
        samples = torch.cat([above[:, -t:, ROWS - t :].flatten(1), left[:, -t:].flatten(1)], 1)
        low, high = samples.aminmax(dim=1, keepdim=True)
        centre, span = ((low + high) / 2).floor(), high - low
        divisor = span.clamp_min(1)
        # How coarse the samples are, how far away zero is, and whether there is a hole.
        facts = [
            (2 / divisor).clamp_max(1),
            (64 / divisor).clamp_max(1),
            span / high.clamp_min(1),
            (low == 0).float(),
        ]
        return torch.cat([(samples - centre) / divisor, *facts], 1), centre[:, None], span[:, None]

    def forward(self, above: Tensor, left: Tensor, at: Tensor) -> Tensor:
        x, centre, span = self.normalise(above, left)
        m, t, count = self.m, self.t, len(x)
        last_row, end = (t - 1) * (t + 2 * m) + t, t * (t + 3 * m)
        border = torch.stack([x[:, last_row + at % m], x[:, end - m + at // m]], 1)
        for layer in self.hidden:
            x = F.relu(layer(x))
        planes = torch.cat(
            [border, self.basis[:, at].expand(count, -1, -1), border * self.fade[:, at].sigmoid()],
            1,
        )
        fields = self.output(x).view(count, 3 * self.candidates, -1) @ planes
        level, step, gate = fields.view(count, self.candidates, 3, -1).unbind(2)
        y = torch.addcmul(level, step, F.hardtanh(gate * self.gate_gain, 0, 1))
        return torch.addcmul(centre, span, y)
