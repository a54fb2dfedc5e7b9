"""The table of operators. Each one's file holds all that Python knows about it."""

from pelnet.operators.add import Add, Average
from pelnet.operators.average_pool import AveragePool
from pelnet.operators.base import Operator
from pelnet.operators.concat import Concat
from pelnet.operators.conv import Conv
from pelnet.operators.conv_transpose import ConvTranspose
from pelnet.operators.gdn import Gdn, InverseGdn
from pelnet.operators.identity import Identity
from pelnet.operators.shuffle import PixelShuffle, PixelUnshuffle
from pelnet.operators.upsample_bilinear import UpsampleBilinear
from pelnet.operators.upsample_nearest import UpsampleNearest

TABLE: tuple[Operator, ...] = (
    Add(),
    Average(),
    AveragePool(),
    Concat(),
    Conv(),
    ConvTranspose(),
    Gdn(),
    Identity(),
    InverseGdn(),
    PixelShuffle(),
    PixelUnshuffle(),
    UpsampleBilinear(),
    UpsampleNearest(),
)


def named(name: str) -> Operator:
    for operator in TABLE:
        if operator.name == name:
            return operator
    raise ValueError(f"unknown operator '{name}'")
