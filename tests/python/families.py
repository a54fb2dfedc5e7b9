"""Small networks of the kinds that codec researchers publish."""

import torch
from torch import nn
from torch.nn import functional as F


def conv(inputs, outputs, size=3, **more):
    return nn.Conv2d(inputs, outputs, size, padding=size // 2, **more)


class Jvet(nn.Module):
    """Several inputs, one at half the size; slices, separable layers, a gate; two outputs."""

    def __init__(self):
        super().__init__()
        self.luma, self.fuse, self.slope = conv(2, 8, stride=2), conv(10, 16, 1), nn.PReLU(16)
        self.down = nn.Conv2d(8, 8, (3, 1), groups=8)
        self.across = nn.Conv2d(8, 8, (1, 3), groups=8)
        self.gate, self.last, self.colour = conv(8, 8, 1), conv(8, 4), conv(8, 2)

    def forward(self, luma, qp, chroma):
        x = self.slope(self.fuse(torch.cat([self.luma(torch.cat([luma, qp], 1)), chroma], 1)))
        own = x[:, :8, 1:-1, 1:-1] + self.across(self.down(x[:, :8]))
        own = own * F.hardsigmoid(self.gate(F.max_pool2d(own, 3, 1, 1)))
        return F.pixel_shuffle(self.last(own), 2), self.colour(x[:, 8:]).clamp(-0.1, 0.2)


class Squeeze(nn.Module):
    """Attention over channels by global pooling, and over positions by pooling the channels."""

    def __init__(self):
        super().__init__()
        self.first, self.narrow, self.widen = conv(3, 8), nn.Linear(8, 4), nn.Linear(4, 8)
        self.spatial, self.last = conv(2, 1, 5, padding_mode="reflect"), conv(8, 3)

    def forward(self, x):
        y = torch.tanh(self.first(x))
        pooled = F.adaptive_avg_pool2d(y, 1).flatten(1) + y.amax((2, 3))
        y = y * self.widen(F.relu(self.narrow(pooled))).sigmoid()[:, :, None, None]
        y = y * self.spatial(torch.cat([y.mean(1, True), y.amax(1, True)], 1)).sigmoid()
        return F.interpolate(x + self.last(y).abs(), scale_factor=2, mode="bicubic")


class Restormer(nn.Module):
    """Transposed attention, a layer norm written out, and a gated feed-forward part."""

    def __init__(self):
        super().__init__()
        self.first, self.qkv, self.wide, self.last = (
            conv(3, 8),
            conv(8, 24),
            conv(8, 16, 1),
            conv(8, 3),
        )

    def forward(self, x):
        y = self.first(x)
        mean = y.mean(1, True)
        z = (y - mean) / ((y - mean).pow(2).mean(1, True) + 1e-5).sqrt()
        count, _, height, width = z.shape
        q, k, v = (t.reshape(count, 2, 4, height * width) for t in self.qkv(z).chunk(3, 1))
        shares = (F.normalize(q, dim=-1) @ F.normalize(k, dim=-1).transpose(-2, -1) * 3).softmax(-1)
        a, b = self.wide(y + (shares @ v).reshape(count, 8, height, width)).chunk(2, 1)
        return self.last(F.gelu(a) * b)


class Windows(nn.Module):
    """Shifted windows with a bias for each offset, on a picture padded to a multiple."""

    def __init__(self):
        super().__init__()
        self.first, self.norm, self.qkv, self.last = (
            conv(3, 8),
            nn.LayerNorm(8),
            nn.Linear(8, 24),
            conv(8, 3),
        )
        self.bias = nn.Parameter(torch.randn(2, 16, 16))

    def forward(self, x):
        rows, columns = x.shape[2:]
        y = self.first(F.pad(x, (0, (4 - columns % 4) % 4, 0, (4 - rows % 4) % 4), "reflect"))
        height, width = y.shape[2:]
        z = torch.roll(self.norm(y.permute(0, 2, 3, 1)), (-2, -2), (1, 2))
        z = z.view(1, height // 4, 4, width // 4, 4, 8).permute(0, 1, 3, 2, 4, 5).reshape(-1, 16, 8)
        q, k, v = self.qkv(z).reshape(-1, 16, 3, 2, 4).permute(2, 0, 3, 1, 4).unbind(0)
        z = ((q @ k.transpose(-2, -1) / 2 + self.bias).softmax(-1) @ v).transpose(1, 2)
        z = z.reshape(1, height // 4, width // 4, 4, 4, 8).permute(0, 5, 1, 3, 2, 4)
        z = torch.roll(z.reshape(1, 8, height, width), (2, 2), (2, 3))
        return self.last(y + z)[:, :, :rows, :columns]


class NonLocal(nn.Module):
    def __init__(self):
        super().__init__()
        self.qkv = conv(3, 12)

    def forward(self, x):
        q, k, v = self.qkv(x).flatten(2).transpose(1, 2)[:, None].chunk(3, 3)
        y = F.scaled_dot_product_attention(q, k, v)
        return y[:, 0].transpose(1, 2).reshape(1, 4, *x.shape[2:])


class Padded(nn.Module):
    """A U-Net that pads to a multiple of 8 and crops back, and so streams."""

    def __init__(self):
        super().__init__()
        self.first, self.low, self.last = conv(3, 8), conv(8, 8), conv(16, 3)

    def forward(self, x):
        rows, columns = x.shape[2:]
        y = F.silu(
            self.first(
                F.pad(
                    x,
                    (0, (columns + 7) // 8 * 8 - columns, 0, (rows + 7) // 8 * 8 - rows),
                    "replicate",
                )
            )
        )
        low = F.interpolate(self.low(F.max_pool2d(y, 8)), size=y.shape[2:], mode="bilinear")
        return self.last(torch.cat([y, low], 1))[..., :rows, :columns]


class Warp(nn.Module):
    def __init__(self):
        super().__init__()
        self.flow = conv(3, 2)

    def forward(self, x):
        lines = [torch.arange(n, dtype=x.dtype) / (n - 1) * 2 - 1 for n in x.shape[2:]]
        grid = torch.stack(torch.meshgrid(*lines, indexing="ij")[::-1], 2)
        flow = F.interpolate(
            self.flow(F.avg_pool2d(x, 2)), size=x.shape[2:], mode="bilinear", align_corners=True
        )
        return F.grid_sample(
            x, grid + flow.permute(0, 2, 3, 1) / 8, padding_mode="border", align_corners=True
        )


class Shuffled(nn.Module):
    """Shuffles of channels and of samples, written as views and as slices."""

    def __init__(self):
        super().__init__()
        self.first = conv(12, 12, groups=3)

    def forward(self, x):
        y = self.first(torch.cat([x[..., i::2, j::2] for i in (0, 1) for j in (0, 1)], 1))
        count, _, height, width = y.shape
        y = y.view(count, 3, 4, height, width).transpose(1, 2).reshape(count, 12, height, width)
        return (
            y.view(count, 2, 2, 3, height, width)
            .permute(0, 3, 4, 1, 5, 2)
            .reshape(count, 3, 2 * height, 2 * width)
        )


def intra():
    layers = [nn.Linear(40, 64), nn.LeakyReLU(0.1), nn.Linear(64, 64), nn.PReLU(64)]
    return nn.Sequential(*layers, nn.Linear(64, 16), nn.Unflatten(1, (4, 4)))
