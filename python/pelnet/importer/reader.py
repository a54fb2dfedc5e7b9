"""Builds a Graph from ONNX nodes. The files in `nodes` say what each kind becomes."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import onnx
from onnx import numpy_helper

from pelnet.graph import Graph
from pelnet.importer import sizes
from pelnet.importer.errors import NeedsFixedSize, Unsupported
from pelnet.importer.sizes import Dim, Sizes

MOST_AXES, MOST_CHANNELS = 8, 4096
PLANAR, CHANNELS_LAST = (0, 1, 2, 3), (0, 2, 3, 1)


@dataclass(frozen=True, eq=False)
class Trail:
    """How a tensor came from a picture by reshapes and transpositions alone."""

    source: Tensor
    name: str = ""  # the source's in ONNX, if it has one
    steps: tuple[tuple[str, tuple[Dim, ...]], ...] = ()

    def then(self, kind: str, how: Sequence[Dim]) -> Trail:
        return replace(self, steps=(*self.steps, (kind, tuple(how))))


@dataclass(frozen=True, eq=False)
class Tensor:
    """A computed tensor. Transposing it only changes `axes`, so layers keep their own order."""

    layer: str
    shape: tuple[Dim, ...]
    axes: tuple[int, ...]  # ONNX's axis a is the layer's axis axes[a]
    picture: bool = False  # the layer streams, as [picture][channel][row][column]
    trail: Trail | None = None

    @property
    def rank(self) -> int:
        return len(self.shape)

    @property
    def stored(self) -> tuple[Dim, ...]:
        """The layer's own shape."""
        return tuple(self.shape[self.axes.index(axis)] for axis in range(self.rank))

    def transposed(self, order: Sequence[int]) -> Tensor:
        trail = self.trail and self.trail.then("transpose", order)
        shape, axes = (tuple(own[a] for a in order) for own in (self.shape, self.axes))
        return Tensor(self.layer, shape, tuple(map(int, axes)), self.picture, trail)


Value = Tensor | np.ndarray
"""An array of objects holds sides that depend on the input's size."""
Handler = Callable[["Reader"], Any]
HANDLERS: dict[str, Handler] = {}


def reads(*kinds: str) -> Callable[[Handler], Handler]:
    """Marks the function that gives the value, or the list of values, of such nodes."""

    def register(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(kinds, handler))
        return handler

    return register


def attribute_value(attribute: onnx.AttributeProto) -> Any:
    value = onnx.helper.get_attribute_value(attribute)
    return value.decode() if isinstance(value, bytes) else value


def node_name(node: onnx.NodeProto) -> str:
    return str(node.name or node.output[0])


class Reader:
    def __init__(self, model: onnx.ModelProto, allowed: Sizes) -> None:
        self.sizes, self.graph = allowed, Graph(0)
        self.graph.layers.clear()
        self.opset = next((o.version for o in model.opset_import if o.domain in ("", "ai.onnx")), 1)
        self.values: dict[str, Any] = {}
        self.makers: dict[str, onnx.NodeProto] = {}
        self.taken = {port.name for port in (*model.graph.input, *model.graph.output)}
        # What each Reshape that ends a shuffle amounts to, at any size.
        self.shortcuts: dict[str, tuple[str, Callable[[Reader, Tensor], Tensor]]] = {}
        self.names_a_size = False  # a node has a side as a constant, as if no other could occur
        self.node = onnx.NodeProto(output=["input"])
        self.unread: dict[str, Any] = {}
        self.options: dict[str, Any] = {}

    # The node at hand.

    def begin(self, node: onnx.NodeProto) -> None:
        self.node, self.options = node, {a.name: attribute_value(a) for a in node.attribute}
        self.unread = dict(self.options)
        self.makers.update(dict.fromkeys(node.output, node))

    def load(self, graph: onnx.GraphProto) -> None:
        self.values |= {tensor.name: numpy_helper.to_array(tensor) for tensor in graph.initializer}

    def refuse(self, cause: str, kind: type[Unsupported] = Unsupported) -> Unsupported:
        return kind(
            f"operator {self.node.op_type} is not supported{cause} (node '{node_name(self.node)}')"
        )

    def option(self, name: str, default: Any = None) -> Any:
        self.unread.pop(name, None)
        return self.options.get(name, default)

    def only(self, name: str, *allowed: Any) -> Any:
        """The first is the default."""
        if (value := self.option(name, allowed[0])) not in allowed:
            raise self.refuse(f" with {name} {value!r}")
        return value

    def input(self, index: int) -> Any:
        name = self.node.input[index] if index < len(self.node.input) else ""
        return self.values[name] if name else None

    def inputs(self) -> list[Value]:
        return [self.input(index) for index in range(len(self.node.input))]

    def constant(self, index: int, default: Any = None, name: str = "") -> Any:
        """An input that must be known at import. Older opsets have it as the attribute `name`."""
        value = self.option(name) if name in self.options else self.input(index)
        if isinstance(value, Tensor):
            raise self.refuse(f" with a computed input {index}, '{self.node.input[index]}'")
        return default if value is None else np.asarray(value)

    def sides(self, index: int, default: Any = None, name: str = "") -> Any:
        """The same, as a list of whole numbers or formulas."""
        values = self.constant(index, None, name)
        if values is None:
            return default
        return [
            v if isinstance(v, sizes.Side) else max(min(int(v), sizes.FAR), -sizes.FAR)
            for v in values.ravel()
        ]

    def axis(self, axis: Any, rank: int) -> int:
        if not -rank <= axis < rank:
            raise self.refuse(f" on axis {axis} of {rank}")
        return int(axis) % rank

    def require(self, relation: Callable[[Any, Any], Any], a: Dim, b: Dim) -> None:
        """Sizes at which this fails are left to a layer, which refuses them when it runs."""
        if not self.sizes.narrow(relation(sizes.values_of(a), sizes.values_of(b))):
            free = isinstance(a, sizes.Side) or isinstance(b, sizes.Side)
            raise self.refuse(
                f" on sides {a} and {b}, which do not fit", NeedsFixedSize if free else Unsupported
            )

    # Layers.

    def emit(
        self,
        op: str,
        inputs: Sequence[Tensor],
        stored: Iterable[Dim],
        picture: bool,
        axes: Sequence[int] | None = None,
        tensors: dict[str, Any] | None = None,
        **keys: Any,
    ) -> Tensor:
        """Appends a layer, which is named after the node, and whose own shape is `stored`."""
        base, shape = node_name(self.node), tuple(stored)
        base += "#pads" if op == "frame" and self.node.op_type not in ("Pad", "Slice") else ""
        name = next(
            n
            for i in range(len(self.taken) + 1)
            if (n := f"{base}#{i}" if i else base) not in self.taken
        )
        self.taken.add(name)
        if len(shape) > MOST_AXES:
            raise self.refuse(f" on more than {MOST_AXES} axes")
        for side in shape:
            if not sizes.always(operator.gt, side, 0):
                self.require(operator.gt, side, 0)
        keys |= {"channels": operator.index(shape[1])} if picture else {"whole": 1}
        self.graph.layers.append(
            {"name": name, "op": op, "inputs": [t.layer for t in inputs], **keys}
        )
        for part, value in (tensors or {}).items():
            if not np.isfinite(value).all():
                raise self.refuse(f" with a {part} that is not finite")
            self.graph.set(name, part, value)
        axes = tuple(range(len(shape)) if axes is None else axes)
        return Tensor(name, tuple(shape[a] for a in axes), axes, picture)

    def stream(
        self, op: str, inputs: Sequence[Tensor], stored: Iterable[Dim] | None = None, **more: Any
    ) -> Tensor:
        """A picture layer, seen as its first input is. By default it has that one's shape."""
        return self.emit(op, inputs, stored or inputs[0].stored, True, inputs[0].axes, **more)

    def whole(
        self, op: str, inputs: Sequence[Tensor], stored: Iterable[Dim], **more: Any
    ) -> Tensor:
        return self.emit(op, inputs, stored, False, **more)

    def alike(self, op: str, x: Tensor, **more: Any) -> Tensor:
        """A layer of the same shape and kind."""
        return self.emit(op, [x], x.stored, x.picture, x.axes, **more)

    def tensor(self, value: Value) -> Tensor:
        if isinstance(value, Tensor):
            return value
        if value.dtype == object:
            raise self.refuse(" on a picture's size as a number", NeedsFixedSize)
        # Masks hold infinities, which files cannot. Nothing survives being added to this either.
        finite = np.clip(value.astype(np.float32), -1e30, 1e30).ravel()
        keys: dict[str, Any] = {"shape": list(value.shape)} if value.ndim else {}
        return self.whole("constant", [], value.shape, tensors={"value": finite}, **keys)

    def arranged(self, value: Value, axes: Sequence[int] | None = None) -> Tensor:
        """The same tensor, in a layer with these axes; by default, ONNX's own."""
        axes = tuple(range(len(value.shape)) if axes is None else axes)
        back = [axes.index(axis) for axis in range(len(axes))]
        if not isinstance(value, Tensor):
            return self.tensor(value.transpose(back)).transposed(axes)
        if value.axes == axes:
            return value
        order, stored = [value.axes[a] for a in back], [value.shape[a] for a in back]
        return self.whole("transpose", [value], stored, axes=axes, to=order)

    def picture(self, value: Value, axes: Sequence[int] = PLANAR) -> Tensor:
        if len(value.shape) != 4:
            raise self.refuse(f" on {len(value.shape)} axes")
        x = self.arranged(value, axes)
        return x if x.picture else self.stream("picture", [x])

    def reshaped(self, value: Value, shape: Sequence[Dim]) -> Tensor:
        if len(shape) == len(value.shape) and all(map(sizes.same, shape, value.shape)):
            return self.tensor(value)
        x = self.arranged(value)
        self.require(operator.eq, sizes.product(shape), sizes.product(x.shape))
        made = self.whole("reshape", [x], shape, **({"shape": sizes.key(shape)} if shape else {}))
        trail = value.trail if isinstance(value, Tensor) else None
        return replace(made, trail=trail and trail.then("reshape", shape))
