"""The state of one reading of an ONNX graph, and the means to turn a node into layers.

The functions in the folder `nodes` each get the Reader. They take the current node's inputs and
attributes from it, and add layers through it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import onnx
from onnx import numpy_helper

from pelnet.graph import Graph
from pelnet.importer import sizes
from pelnet.importer.errors import NeedsFixedSize, Unsupported
from pelnet.importer.sizes import Dim, Formula, SizeGrid
from pelnet.importer.tensors import (
    CHANNEL,
    PLANAR,
    Shuffle,
    Tensor,
    Value,
    depends_on_size,
    in_order,
    inverse,
    permuted,
)

MOST_AXES = 8  # This is a limit of the weights format.
# A weights file cannot hold the infinities that masks have, so this stands in for them. Like an
# infinity, it swamps whatever is added to it.
HUGE = 1e30
STANDARD_DOMAINS = ("", "ai.onnx")

Handler = Callable[["Reader"], Any]
HANDLERS: dict[str, Handler] = {}
"""For each ONNX operator, the function that returns a node's value, or its list of values."""


def reads(*op_types: str) -> Callable[[Handler], Handler]:
    """Enters a function in HANDLERS for these ONNX operators."""

    def register(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(op_types, handler))
        return handler

    return register


def attributes_of(node: onnx.NodeProto) -> dict[str, Any]:
    attributes = {}
    for attribute in node.attribute:
        value = onnx.helper.get_attribute_value(attribute)
        attributes[attribute.name] = value.decode() if isinstance(value, bytes) else value
    return attributes


def node_name(node: onnx.NodeProto) -> str:
    return str(node.name or node.output[0])


class Reader:
    def __init__(
        self, model: onnx.ModelProto, grid: SizeGrid, shuffles: dict[str, Shuffle]
    ) -> None:
        self.opset = next(
            (opset.version for opset in model.opset_import if opset.domain in STANDARD_DOMAINS), 1
        )
        self.grid = grid
        self.graph = Graph(0)
        self.graph.layers.clear()
        # These two are by the name of an ONNX tensor: its Value, and the node that gives it.
        self.values: dict[str, Any] = {}
        self.producers: dict[str, onnx.NodeProto] = {}
        # The shuffles that an earlier reading or this one has recognised, by their result's name.
        self.shuffles = dict(shuffles)
        # A node has a constant where a side that varies belongs. In a file with a fixed shape, that
        # constant is probably the side itself, and would be wrong at any other size.
        self.found_literal_side = False
        # For each layer that sums along axes of a tensor, this is the number of terms of a sum.
        self.lengths: dict[str, Dim] = {}
        # The file computes in double precision, so a side times a real number is taken as exact.
        self.has_doubles = False
        # See quantisers.py. These are the Quantiser of each layer that is one, and the Parameters
        # of each QuantizeLinear by the name of its result.
        self.quantisers: dict[str, Any] = {}
        self.quantise_parameters: dict[str, Any] = {}
        self._layer_names = {port.name for port in (*model.graph.input, *model.graph.output)}

        # The current node.
        self.node = onnx.NodeProto(output=["input"])
        self.attributes: dict[str, Any] = {}
        # A node is refused if its handler has not looked at all of its attributes.
        self.unread_attributes: dict[str, Any] = {}

    def load_initializers(self, graph: onnx.GraphProto) -> None:
        self.values |= {tensor.name: numpy_helper.to_array(tensor) for tensor in graph.initializer}

    # The current node.

    def begin(self, node: onnx.NodeProto) -> None:
        self.node = node
        self.attributes = attributes_of(node)
        self.unread_attributes = dict(self.attributes)
        self.producers.update(dict.fromkeys(node.output, node))

    def refusal(self, cause: str, kind: type[Unsupported] = Unsupported) -> Unsupported:
        """Returns the error for the current node. `cause` continues "... is not supported"."""
        return kind(
            f"operator {self.node.op_type} is not supported{cause} (node '{node_name(self.node)}')"
        )

    def attribute(self, name: str, default: Any = None) -> Any:
        self.unread_attributes.pop(name, None)
        return self.attributes.get(name, default)

    def attribute_among(self, name: str, *supported: Any) -> Any:
        """Returns an attribute that must have one of these values. The first is its default."""
        value = self.attribute(name, supported[0])
        if value not in supported:
            raise self.refusal(f" with {name} {value!r}")
        return value

    def ignore_attributes(self, *names: str) -> None:
        for name in names:
            self.unread_attributes.pop(name, None)

    def input(self, index: int) -> Any:
        """Returns the Value of an input, or None for an optional one that is left out."""
        name = self.node.input[index] if index < len(self.node.input) else ""
        return self.values[name] if name else None

    def inputs(self) -> list[Value]:
        return [self.input(index) for index in range(len(self.node.input))]

    def constant(self, index: int, default: Any = None, attribute: str = "") -> Any:
        """Returns an input that must be known at import. Older opsets have it as `attribute`."""
        value = self.attribute(attribute) if attribute in self.attributes else self.input(index)
        if isinstance(value, Tensor):
            raise self.refusal(f" with a computed input {index}, '{self.node.input[index]}'")
        return default if value is None else np.asarray(value)

    def integers(self, index: int, default: Any = None, attribute: str = "") -> Any:
        """Returns such an input as a flat list of numbers and formulas."""
        values = self.constant(index, attribute=attribute)
        if values is None:
            return default
        limit = sizes.BEYOND_ANY_SIDE
        return [
            value if isinstance(value, Formula) else max(min(int(value), limit), -limit)
            for value in values.ravel()
        ]

    def axis(self, axis: Any, rank: int) -> int:
        """Checks an axis, and counts a negative one from the end."""
        if not -rank <= axis < rank:
            raise self.refusal(f" on axis {axis} of {rank}")
        return int(axis) % rank

    def require(self, relation: sizes.Relation, a: Dim, b: Dim) -> None:
        """Rules out the input sizes at which a relation between two sides fails.

        At run time a layer refuses those sizes. If no size is left, the node is refused now.
        """
        holds = relation(sizes.values_of(a), sizes.values_of(b))
        if not self.grid.ever(holds):
            varies = isinstance(a, Formula) or isinstance(b, Formula)
            kind = NeedsFixedSize if varies else Unsupported
            raise self.refusal(f" on sides {a} and {b}, which do not fit", kind)
        self.grid.restrict_to(holds)

    def note_length(self, total: Tensor, length: Dim) -> None:
        self.lengths[total.layer] = sizes.simplified(length)

    # New layers. `layer_shape` is in the layer's own order of axes, `tensors` are the layer's
    # tensors by part, and any further arguments are its keys.

    def picture_layer(
        self,
        op: str,
        inputs: Sequence[Tensor],
        layer_shape: Iterable[Dim] | None = None,
        **more: Any,
    ) -> Tensor:
        """Adds a picture layer. It has its first input's axes, and by default that one's shape."""
        first = inputs[0]
        shape = layer_shape or first.layer_shape
        return self._add_layer(op, inputs, shape, is_picture=True, axes=first.axes, **more)

    def whole_layer(
        self, op: str, inputs: Sequence[Tensor], layer_shape: Iterable[Dim], **more: Any
    ) -> Tensor:
        """Adds a layer on whole tensors. Unless `axes` is given, ONNX sees it as it is."""
        return self._add_layer(op, inputs, layer_shape, is_picture=False, **more)

    def elementwise_layer(self, op: str, x: Tensor, **more: Any) -> Tensor:
        """Adds a layer of the same shape as its input, and a picture if that is one."""
        return self._add_layer(op, [x], x.layer_shape, is_picture=x.is_picture, axes=x.axes, **more)

    def _add_layer(
        self,
        op: str,
        inputs: Sequence[Tensor],
        layer_shape: Iterable[Dim],
        is_picture: bool,
        axes: Sequence[int] | None = None,
        tensors: dict[str, Any] | None = None,
        **keys: Any,
    ) -> Tensor:
        name = self._new_layer_name(op)
        shape = tuple(layer_shape)
        if len(shape) > MOST_AXES:
            raise self.refusal(f" on more than {MOST_AXES} axes")
        for side in shape:
            if not sizes.always(operator.gt, side, 0):
                self.require(operator.gt, side, 0)

        if is_picture:
            keys["channels"] = sizes.as_number(shape[CHANNEL])
        else:
            keys["whole"] = 1
        input_names = [x.layer for x in inputs]
        self.graph.layers.append({"name": name, "op": op, "inputs": input_names, **keys})
        for part, value in (tensors or {}).items():
            if not np.isfinite(value).all():
                raise self.refusal(f" with a {part} that is not finite")
            self.graph.set(name, part, value)

        axes = in_order(len(shape)) if axes is None else tuple(axes)
        return Tensor(name, permuted(shape, axes), axes, is_picture)

    def _new_layer_name(self, op: str) -> str:
        """Names a layer after its node, so that the engine's messages point to that node."""
        base = node_name(self.node)
        if op == "frame" and self.node.op_type not in ("Pad", "Slice"):
            # This padding is usually fused away, so the node's main layer keeps the plain name.
            base += "#pads"
        name = base
        number = 0
        while name in self._layer_names:
            number += 1
            name = f"{base}#{number}"
        self._layer_names.add(name)
        return name

    # Conversions. Each adds a layer only if the value is not yet in the form that is asked for.

    def as_tensor(self, value: Value) -> Tensor:
        if isinstance(value, Tensor):
            return value
        if depends_on_size(value):
            raise self.refusal(" on a picture's size as a number", NeedsFixedSize)
        finite = np.clip(value.astype(np.float32), -HUGE, HUGE).ravel()
        keys: dict[str, Any] = {"shape": list(value.shape)} if value.ndim else {}
        return self.whole_layer("constant", [], value.shape, tensors={"value": finite}, **keys)

    def with_axes(self, value: Value, axes: Sequence[int] | None = None) -> Tensor:
        """Returns the same tensor, held by a layer with these axes; by default, in ONNX's order."""
        axes = in_order(len(value.shape)) if axes is None else tuple(axes)
        onnx_axes = inverse(axes)  # For each axis of the new layer, this is ONNX's.
        if not isinstance(value, Tensor):
            return self.as_tensor(value.transpose(onnx_axes)).transposed(axes)
        if value.axes == axes:
            return value
        order = [value.axes[axis] for axis in onnx_axes]
        layer_shape = permuted(value.shape, onnx_axes)
        return self.whole_layer("transpose", [value], layer_shape, axes=axes, to=order)

    def as_picture(self, value: Value, axes: Sequence[int] = PLANAR) -> Tensor:
        if len(value.shape) != 4:
            raise self.refusal(f" on {len(value.shape)} axes")
        x = self.with_axes(value, axes)
        return x if x.is_picture else self.picture_layer("picture", [x])

    def reshaped(self, value: Value, shape: Sequence[Dim]) -> Tensor:
        if len(shape) == len(value.shape) and all(map(sizes.same, shape, value.shape)):
            return self.as_tensor(value)
        x = self.with_axes(value)
        self.require(operator.eq, sizes.product(shape), sizes.product(x.shape))
        keys: dict[str, Any] = {"shape": sizes.as_key(shape)} if shape else {}
        result = self.whole_layer("reshape", [x], shape, **keys)
        if isinstance(value, Tensor) and value.history:
            return replace(result, history=value.history.then("reshape", shape))
        return result
