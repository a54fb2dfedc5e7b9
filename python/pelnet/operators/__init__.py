"""The table of operators. Each one's file says how it is quantised."""

from pelnet.operators.add import Add, Average
from pelnet.operators.average_pool import AveragePool
from pelnet.operators.base import Operator
from pelnet.operators.concat import Concat
from pelnet.operators.conv import Conv
from pelnet.operators.conv_transpose import ConvTranspose
from pelnet.operators.gdn import Gdn, InverseGdn
from pelnet.operators.identity import Identity
from pelnet.operators.lines import LayerNorm, Reduce, Softmax
from pelnet.operators.moving import PLAIN, Plain, Take, WithValue
from pelnet.operators.pointwise import Clip, Combine, Function
from pelnet.operators.products import GridSample, Matmul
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
    # Since version 2 of the weights format.
    Clip(),
    Combine(),
    Function(),
    GridSample(),
    LayerNorm(),
    Matmul(),
    Reduce(),
    Softmax(),
    Take(),
    WithValue("constant"),
    WithValue("frame"),
    *map(Plain, PLAIN),
)


def named(name: str) -> Operator:
    for operator in TABLE:
        if operator.name == name:
            return operator
    raise ValueError(f"unknown operator '{name}'")
