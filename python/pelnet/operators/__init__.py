"""The table of operators. Each one's class says how a layer of it is quantised."""

from pelnet.operators.add import Add, Average
from pelnet.operators.base import Operator
from pelnet.operators.conv import Conv, ConvTranspose
from pelnet.operators.fixed_weights import AveragePool, Identity, UpsampleBilinear
from pelnet.operators.gdn import Gdn, InverseGdn
from pelnet.operators.lines import LayerNorm, Reduce, Softmax
from pelnet.operators.moving import Concat, PixelShuffle, PixelUnshuffle, Plain, Take, WithValue
from pelnet.operators.pointwise import Clip, Combine, Function
from pelnet.operators.products import GridSample, Matmul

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
    Plain("upsample_nearest"),
    UpsampleBilinear(),
    # Version 2 of the weights format added the rest.
    Clip(),
    Combine(),
    Function(),
    GridSample(),
    LayerNorm(),
    Matmul(),
    Plain("expand"),
    Plain("join"),
    Plain("max_pool"),
    Plain("output"),
    Plain("picture"),
    Plain("resample"),
    Plain("reshape"),
    Plain("select"),
    Plain("slice"),
    Plain("transpose"),
    Reduce(),
    Softmax(),
    Take(),
    WithValue("constant"),
    WithValue("frame"),
)


def named(name: str) -> Operator:
    for operator in TABLE:
        if operator.name == name:
            return operator
    raise ValueError(f"unknown operator '{name}'")
