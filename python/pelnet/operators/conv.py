"""Convolution and transposed convolution."""

import numpy as np

from pelnet.layers import GraphWithFormats, Integers, Layer, has_residual, largest_weight_sums
from pelnet.operators.base import Operator
from pelnet.requantise import SAFE_SUM, Requantiser, largest_magnitude

LARGEST_RESIDUAL_WEIGHT = 30000  # The file stores it in 16 bits.
WEIGHT_LIMITS = {"u8": 64, "i16": 32767}  # The weights format sets them, by the input's type.
ROUNDING_MARGIN = 1.03  # Rounded weights may add up to this many times the real ones.


def swap_weight_axes(weight: np.ndarray, groups: int) -> np.ndarray:
    """Converts a transposed convolution's weights between ONNX's order and pelnet's, either way.

    ONNX has [input][output], and pelnet has [output][input].
    """
    return np.concatenate([group.swapaxes(0, 1) for group in np.split(weight, groups)])


class Conv(Operator):
    """A second input is a residual, which is added before the activation."""

    name = "conv"
    takes_activation = True

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        name = layer["name"]
        source = layer["inputs"][0]
        input_type = graph.type_of(source)
        input_step = graph.step_of(source)
        residual_step = graph.step_of(layer["inputs"][1]) if has_residual(layer) else 0.0
        weight = graph.get(name, "weight")
        bias = graph.get(name, "bias").astype(np.float64)
        # This is the real value that each weight adds for one step of its input.
        real_weight = weight.astype(np.float64) * input_step

        # The accumulator's step follows from the weights' step. It is made coarser where the
        # residual's weight or the accumulator itself would otherwise overflow.
        largest_sum = largest_weight_sums(layer, real_weight) * largest_magnitude(graph, source)
        largest_residual = residual_step * largest_magnitude(graph, layer["inputs"][-1])
        largest_sum += np.abs(bias) + largest_residual
        step = graph.weight_steps(layer, weight).astype(np.float64) * input_step
        if name in graph.stated_weight_steps:
            step = graph.stated_weight_steps[name] * input_step
        step = np.maximum(step, residual_step / LARGEST_RESIDUAL_WEIGHT)
        step = np.maximum(step, largest_sum / SAFE_SUM)
        bound = largest_sum / step * ROUNDING_MARGIN
        requantiser = Requantiser.choose(graph, layer, step, bound, trained=True)

        if input_type == "u8" and graph.weight_rms:
            # Training has seen the weights rounded to exactly these steps, so the steps stay.
            multiplier = requantiser.nearest_multiplier()
        elif name in graph.stated_weight_steps:
            # The weights stay exact, so only the bias makes up for the multiplier's rounding.
            multiplier = requantiser.nearest_multiplier()
            bias *= requantiser.exact_multiplier / multiplier
        else:
            # The weights make up for the rounding of the multiplier. It is rounded up, so that
            # they only become smaller.
            multiplier = np.ceil(requantiser.exact_multiplier)
            step = step * multiplier / requantiser.exact_multiplier

        exact_weight = real_weight / step[:, None, None, None]
        if name in graph.roundings:
            rounded, mean_error = graph.roundings[name](exact_weight, WEIGHT_LIMITS[input_type])
            bias -= mean_error * step / input_step
        else:
            rounded = np.rint(exact_weight)

        # The pre-shift rounds down, so the bias holds the half that makes it round to the nearest.
        half = (1 << requantiser.pre_shift) >> 1
        fits_bytes = np.abs(rounded).max() <= np.iinfo(np.int8).max
        tensors = {
            "weight": rounded.astype(np.int8 if fits_bytes else np.int16),
            "bias": (np.rint(bias / step) + half).astype(np.int32),
        }
        if has_residual(layer):
            tensors["residual_weight"] = np.rint(residual_step / step).astype(np.int16)
        return requantiser.integers(multiplier, **tensors)


class ConvTranspose(Conv):
    """Its pads crop the output, and a negative one extends it."""

    name = "conv_transpose"
