"""The published depth network, step by step, for the runtimes to run."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from pelnet.modelfile import ModelFile

AFTER_ATTENTION = ("dense1", "dense2", "narrow1", "narrow2", "narrow3", "narrow4")


class DepthNetwork(nn.Module):
    """From a `_float` model. Its last layers are products of matrices or, which suits some runtimes
    better, convolutions. It takes normalised references: [block][side][line][position]."""

    def __init__(self, model: ModelFile, convolutions: bool) -> None:
        super().__init__()
        self.convolutions = convolutions
        self.tensors = {name: torch.tensor(value) for name, value in model.tensors.items()}
        self.side, self.lines, self.features = (
            model.attributes[key] for key in ("block", "rows", "features")
        )

    def layer(
        self, name: str, x: Tensor, pads: tuple[int, int] = (0, 0), planar: bool = False
    ) -> Tensor:
        weight, bias, slope = (self.tensors.get(f"{name}.{p}") for p in ("weight", "bias", "slope"))
        assert weight is not None
        if weight.dim() == 4 or planar:
            x = F.conv2d(x, weight[:, :, None, None] if planar else weight, bias, 1, pads)
        else:
            x = F.linear(x, weight, bias)
        return x if slope is None else F.prelu(x, slope)

    def keys(self, border: Tensor) -> Tensor:
        x = self.layer("features2", self.layer("features1", border[:, None], (1, 1)), (0, 1))
        return x[:, :, 0].transpose(1, 2)

    def forward(self, borders: Tensor) -> Tensor:
        m, above, left = self.side, self.keys(borders[:, 0]), self.keys(borders[:, 1])
        pairs = torch.cat(
            [above[:, None].expand(-1, m, -1, -1), left[:, :, None].expand(-1, -1, m, -1)], 3
        )
        rows, columns = self.tensors["rows.weight"], self.tensors["columns.weight"]
        code = torch.cat([rows[:, None].expand(-1, m, -1), columns[None].expand(m, -1, -1)], 2)
        queries = self.layer("query", self.layer("merge", pairs) + code).flatten(1, 2)
        both = torch.cat([above, left], 1)
        scores = queries @ self.layer("key", both).transpose(1, 2) / self.features**0.5
        x = scores.softmax(2) @ self.layer("value", both)
        x = (
            x.transpose(1, 2).reshape(-1, self.features, m, m)
            if self.convolutions
            else x.flatten(0, 1)
        )
        for name in AFTER_ATTENTION:
            x = self.layer(name, x, planar=self.convolutions)
        return x.sigmoid()
