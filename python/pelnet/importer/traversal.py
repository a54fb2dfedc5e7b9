"""Reads an ONNX graph once, from its inputs to its outputs."""

from typing import Any

import numpy as np
import onnx

from pelnet.importer import folding, nodes, shuffles, sizes  # noqa: F401 (`nodes` fills HANDLERS.)
from pelnet.importer.errors import NeedsFixedSize, NotConstant, Unsupported
from pelnet.importer.input_shapes import Shapes
from pelnet.importer.reader import HANDLERS, STANDARD_DOMAINS, Reader, node_name
from pelnet.importer.sizes import Dim
from pelnet.importer.source import Port, Source
from pelnet.importer.tensors import CHANNEL, Axes, Shuffle, Tensor, Value, in_order
from pelnet.layers import Layer

MOST_CHANNELS = 4096  # This is the weights format's limit for a picture.
COMPUTED_TYPES = ("bool", "float16", "float32", "float64")  # The engine computes them all as float.
# ONNX Runtime's tool takes these two from its own domain for types that the file's opset lacks.
QUANTISATION_OPERATORS = ("DequantizeLinear", "QuantizeLinear")
RUNTIME_DOMAIN = "com.microsoft"
# These begin the names of the operators in the other forms of a quantised file.
INTEGER_OPERATOR_PREFIXES = ("ConvInteger", "DynamicQuantize", "MatMulInteger", "QGemm", "QLinear")
# Handlers take the shapes and attributes of a node to be valid. These errors show otherwise.
SIGNS_OF_AN_INVALID_NODE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def is_integer(port: Port) -> bool:
    return port.dtype.kind in "iu"


def check_input_types(source: Source) -> None:
    """Refuses an input of another type than COMPUTED_TYPES, but for integers that become floats."""
    for port in source.inputs:
        if port.dtype.name in COMPUTED_TYPES:
            continue
        for node in source.model.graph.node:
            converts = node.op_type in ("Cast", "DequantizeLinear") and is_integer(port)
            if port.name in node.input and not converts:
                raise Unsupported(
                    f"operator {node.op_type} is not supported on the {port.dtype} input "
                    f"'{port.name}'; only floats are computed (node '{node_name(node)}')"
                )


def read_model(reader: Reader, source: Source, shapes: Shapes, layout: Axes) -> None:
    """Fills the reader's graph. Its first layers are the inputs, in the file's order."""
    reader.has_doubles = source.has_doubles
    for port in source.inputs:
        if 0 in shapes[port.name]:
            consumers = (node for node in source.model.graph.node if port.name in node.input)
            reader.begin(next(consumers, reader.node))
            raise reader.refusal(f" on the empty input '{port.name}'")
        add_input(reader, port, shapes[port.name], layout)
    read_graph(reader, source.model.graph)
    for port in source.outputs:
        add_output(reader, port, source)


def port_keys(port: Port, axes: Axes) -> Layer:
    """Returns the keys with which a host sees a port as ONNX does. Defaults are left out."""
    keys: Layer = {}
    if axes != in_order(len(axes)):
        keys["axes"] = list(axes)
    if port.dtype != np.float32:
        keys["dtype"] = port.dtype.name
    return keys


def add_input(reader: Reader, port: Port, shape: tuple[Dim, ...], layout: Axes) -> None:
    channels = shape[layout.index(CHANNEL)] if len(shape) == 4 else None
    layer: Layer = {"name": port.name, "op": "input"}
    if isinstance(channels, int) and channels <= MOST_CHANNELS:
        layer["channels"] = channels
        tensor = Tensor(port.name, shape, layout, is_picture=True)
    else:
        layer["whole"] = 1
        tensor = Tensor(port.name, shape, in_order(len(shape)))
    reader.graph.layers.append(layer | port_keys(port, tensor.axes))
    reader.values[port.name] = tensor


def add_output(reader: Reader, port: Port, source: Source) -> None:
    # Messages and any new layer take their name from the node that gives the output.
    reader.begin(reader.producers.get(port.name, onnx.NodeProto(output=[port.name])))
    if port.name not in reader.values:
        raise reader.refusal(f" with its further output '{port.name}'")
    if port.dtype.name not in COMPUTED_TYPES and not is_integer(port):
        raise reader.refusal(f" with an output of {port.dtype}")
    if any(port.name == other.name for other in source.inputs):
        raise Unsupported(f"'{port.name}' is both an input and an output")
    tensor = reader.as_tensor(reader.values[port.name])
    layer = {"name": port.name, "op": "output", "inputs": [tensor.layer]}
    reader.graph.layers.append(layer | port_keys(port, tensor.axes))


def needed_nodes(graph: onnx.GraphProto, known: dict[str, Shuffle]) -> list[onnx.NodeProto]:
    """Returns, in order, the nodes that the outputs depend on.

    A known shuffle depends only on its source, so the nodes that spell it out are left out.
    """
    needed_names = {info.name for info in graph.output}
    kept = []
    for node in reversed(graph.node):
        if needed_names.isdisjoint(node.output):
            continue
        kept.append(node)
        if node.output[0] in known:
            needed_names.add(known[node.output[0]].source_name)
            continue
        needed_names.update(node.input)
        # The branches of an If read tensors of this graph without listing them as inputs.
        for attribute in node.attribute:
            for inner_node in attribute.g.node:
                needed_names.update(inner_node.input)
    return kept[::-1]


def read_graph(reader: Reader, graph: onnx.GraphProto) -> None:
    reader.load_initializers(graph)
    for node in needed_nodes(graph, reader.shuffles):
        reader.begin(node)
        try:
            result = read_node(reader)
        except NotConstant as error:
            raise reader.refusal(f": {error}", NeedsFixedSize) from None
        except SIGNS_OF_AN_INVALID_NODE as error:
            shapes = [getattr(reader.values.get(name), "shape", None) for name in node.input]
            raise reader.refusal(f" on inputs of the shapes {shapes}: {error}") from error

        if reader.unread_attributes:
            name, value = next(iter(reader.unread_attributes.items()))
            raise reader.refusal(f" with the attribute {name} = {value!r}")
        # A handler may give fewer values than the node has outputs. Using the others is refused.
        values = result if isinstance(result, list) else [result]
        reader.values.update(zip(node.output, values, strict=False))


def read_node(reader: Reader) -> Any:
    """Returns the value of the current node, or the list of its values."""
    node = reader.node
    if node.output[0] in reader.shuffles:
        shuffle = reader.shuffles[node.output[0]]
        reader.ignore_attributes(*reader.attributes)
        return shuffles.add_layers(reader, reader.values[shuffle.source_name], shuffle)
    if node.op_type.startswith(INTEGER_OPERATOR_PREFIXES):
        raise reader.refusal("; quantise the network statically, with QuantFormat.QDQ")
    is_quantisation = node.op_type in QUANTISATION_OPERATORS
    is_runtimes_own = is_quantisation and node.domain == RUNTIME_DOMAIN
    if node.domain not in STANDARD_DOMAINS and not is_runtimes_own:
        raise reader.refusal(f" from the domain '{node.domain}'")
    check_inputs_exist(reader)

    if node.op_type in ("Shape", "Size"):
        return read_shape(reader)
    if node.op_type == "If":
        return read_if(reader)
    is_constant = not any(isinstance(value, Tensor) for value in reader.inputs())
    if is_constant and not is_quantisation:
        return folding.fold(reader)
    if node.op_type not in HANDLERS:
        raise reader.refusal("")
    return HANDLERS[node.op_type](reader)


def check_inputs_exist(reader: Reader) -> None:
    for name in reader.node.input:
        if not name or name in reader.values:
            continue
        if name not in reader.producers:
            raise Unsupported(
                f"node '{node_name(reader.node)}' reads '{name}', which nothing makes"
            )
        # The fault lies with the earlier node, whose handler did not give this output.
        reader.begin(reader.producers[name])
        raise reader.refusal(f" with its further output '{name}'")


def read_shape(reader: Reader) -> np.ndarray:
    shape = reader.input(0).shape[reader.attribute("start", 0) : reader.attribute("end")]
    result = shape if reader.node.op_type == "Shape" else sizes.product(shape)
    return folding.simplified(np.array(result, object))


def read_if(reader: Reader) -> list[Value]:
    """Reads the branch that is taken. The condition must be the same at every size."""
    node = reader.node
    condition = sizes.as_number(reader.constant(0).astype(object).item())
    then_branch = reader.attribute("then_branch")
    else_branch = reader.attribute("else_branch")
    branch = then_branch if condition else else_branch
    read_graph(reader, branch)
    reader.node = node
    return [reader.values[info.name] for info in branch.output]
