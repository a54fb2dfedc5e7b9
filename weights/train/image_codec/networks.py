"""The image codecs' transforms. Each starts as the Karhunen-Loève transform of its blocks."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional as F

from pelnet.train.network import Network

LEAK = 0.2
LEAK_STEPS = 4000  # about those of a first stage that is counted in minutes
CEILING = 12.0  # of a branch's features, which start with a deviation near 1
PACE = 0.25  # slows the trunk's own layers, whose jitter leaks brightness into every channel


class Transforms:
    """Grows an analysis from the picture inwards, and then a synthesis back outwards."""

    def __init__(self, samples: Tensor, block: int) -> None:
        self.block, self.samples = block, samples
        self.analysis = self.network = Network(samples.shape[1])
        self.top = "input"
        self.bases: list[Tensor] = []

    @torch.no_grad()
    def trunk(self) -> Tensor:
        return self.network.values(self.samples)[self.top]

    def width(self) -> int:
        return int(self.network.layer(self.top)["channels"])

    def whiten(self, name: str, trunk: Tensor) -> str:
        power = trunk.square().mean((0, 2, 3))
        self.network.whitening[name] = (power + 0.5).rsqrt()
        return name

    def start_as(self, weight: Tensor) -> None:
        self.network.whitening[self.top] = torch.full((weight.shape[1],), PACE)
        self.network.set(self.top, "weight", weight / PACE)

    def resample(self, op: str, basis: Tensor) -> None:
        weight = F.pad(basis, (1, 1, 1, 1))
        options = {"kernel": [4, 4], "stride": [2, 2], "pads": [1] * 4, "pad_mode": "edge"}
        self.top = self.network.add(op, [self.top], len(weight), activation="none", **options)
        self.start_as(weight)
        self.network.set(self.top, "bias", torch.zeros(len(weight)))

    def down(self, channels: int) -> None:
        used = self.width() if self.bases else 3 * self.block**2  # a second input starts unused
        blocks = F.pixel_unshuffle(self.trunk()[:, :used], 2).transpose(0, 1).flatten(1).double()
        vectors = torch.linalg.eigh(blocks @ blocks.T)[1].T.flip(0)[:channels].float()
        basis = F.pad(vectors, (0, 0, 0, channels - len(vectors))).view(channels, used, 2, 2)
        basis[len(vectors) :] = torch.randn_like(basis[len(vectors) :]) * 0.01
        self.bases.append(basis)
        self.resample("conv", F.pad(basis, (0, 0, 0, 0, 0, self.width() - used)))

    def turn(self) -> None:
        """Ends the analysis and begins the synthesis."""
        self.samples = self.trunk()
        self.synthesis = self.network = Network(self.width())
        self.top = "input"

    def up(self) -> None:
        self.resample("conv_transpose", self.bases.pop().transpose(0, 1))

    def gdn(self) -> None:
        trunk = self.trunk()
        self.top = self.whiten(self.network.gdn(self.top, self.network is not self.analysis), trunk)

    def leaky(self) -> None:
        """Rectifies the last convolution. The slope starts at 1, and training lowers it."""
        self.network.layer(self.top)["activation"] = "leaky_relu"
        self.network.set(self.top, "slope", torch.ones(1))

    def mix(self, size: int) -> None:
        """A convolution that starts as the identity."""
        width = self.width()
        self.top = self.network.conv(self.top, width, size, "none", pad_mode="edge")
        weight = F.pad(torch.eye(width).view(width, width, 1, 1), [size // 2] * 4)
        self.start_as(weight)

    def conv(self, source: str, channels: int, size: int, activation: str = "relu") -> str:
        name = self.network.conv(source, channels, size, activation)
        if activation == "leaky_relu":
            self.network.set(name, "slope", torch.tensor([LEAK]))
        return name

    def branch(self, channels: int, size: int, activation: str = "relu") -> str:
        return self.whiten(self.conv(self.top, channels, size, activation), self.trunk())

    def join(self, branch: str, size: int) -> None:
        self.top = self.network.conv(branch, self.width(), size, "none", self.top, gain=0)

    def dense_block(self) -> None:
        layers = [self.branch(32, 1)]
        for _ in range(3):
            seen = self.network.add("concat", list(layers)) if layers[1:] else layers[0]
            layers.append(self.conv(seen, 24, 3))
        self.join(self.network.add("concat", layers), 1)


def default(t: Transforms) -> None:
    t.down(32)
    t.gdn()
    t.join(t.branch(32, 1), 3)
    t.down(80)
    t.join(t.branch(96, 1), 1)
    t.turn()
    t.join(t.conv(t.branch(64, 1), 64, 3), 1)
    t.up()
    t.gdn()
    for _ in range(2):
        t.join(t.branch(64, 1), 3)
    t.up()
    t.join(t.branch(32, 1), 3)


def default_v2(t: Transforms) -> None:
    """A linear trunk with saturating branches, which can only do bounded harm to odd pictures."""

    def pointwise(channels: int) -> None:
        t.join(t.branch(channels, 1), 1)

    t.network.ceiling = CEILING
    t.down(32)
    pointwise(64)
    t.join(t.branch(48, 1), 3)
    pointwise(64)
    t.down(96)
    pointwise(192)
    t.join(t.conv(t.branch(64, 1), 64, 3), 1)
    t.turn()
    t.network.ceiling = CEILING
    t.join(t.conv(t.branch(96, 1), 64, 3), 1)
    pointwise(192)
    t.up()
    for _ in range(4):
        t.join(t.branch(48, 1), 3)
        pointwise(96)
    t.up()
    t.join(t.branch(32, 1), 3)


def autoencoder(deep: bool, gdn: bool, latents: int = 64) -> Callable[[Transforms], None]:
    """Lee, Cho, Kim and Choi: 4 convolutions and 3 non-linearities, or 9 and 5."""

    def build(t: Transforms) -> None:
        def rectify() -> None:
            t.gdn() if gdn else t.leaky()

        def residual_block(inverse: bool) -> None:
            if deep and t.width() >= 32:
                inner = t.branch(t.width(), 3, "none" if gdn else "leaky_relu")
                t.join(t.network.gdn(inner, inverse) if gdn else inner, 3)

        for channels in (16, 32, latents):
            t.down(channels)
            rectify()
            residual_block(False)
        for size in (3, 1)[: 1 + deep]:
            t.mix(size)
        t.turn()
        for size in (1, 3)[1 - deep :]:
            t.mix(size)
        for _ in range(3):
            rectify()
            residual_block(True)
            t.up()

    return build


def blocks(dense: bool, ceiling: float | None = CEILING) -> Callable[[Transforms], None]:
    """Park and Kim, with dense blocks or as many parameters in residual blocks."""

    def build(t: Transforms) -> None:
        def body(count: int) -> None:
            t.network.ceiling = ceiling
            for _ in range(count if dense else 2 * count):
                t.dense_block() if dense else t.join(t.branch(36, 3), 3)

        t.down(12)
        t.down(32)
        body(2)
        t.down(80)
        t.turn()
        t.up()
        body(4)
        t.up()
        t.up()
        t.mix(3)

    return build
