"""The taps of the operator `resample`, for its forms in PyTorch and in ONNX."""

DEFAULT_SHARPNESS = 768
SHARPNESS_UNIT = 1024


def tap_polynomials(mode: str, sharpness: int) -> dict[int, list[float]]:
    """Returns each tap's weight as a polynomial in the position's fraction, lowest power first.

    A tap's key is its offset from the sample at or before the position.
    """
    if mode == "nearest":
        return {0: [1]}
    if mode == "linear":
        return {0: [1, -1], 1: [0, 1]}
    a = -sharpness / SHARPNESS_UNIT  # This is the parameter of Keys's cubic convolution.
    return {
        -1: [0, a, -2 * a, a],
        0: [1, 0, -a - 3, a + 2],
        1: [0, -a, 2 * a + 3, -a - 2],
        2: [0, 0, a, -a],
    }
