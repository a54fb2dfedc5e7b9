"""Measures of quality, and Bjøntegaard deltas (docs/reference/metrics.md).

Samples are uint8, or uint16 with a `bit_depth`. A `mask` has the size of the plane or of its luma,
and only samples where it is not 0 count.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from pelnet._native import core
from pelnet.arguments import AnyPicture, as_mask, as_plane, bit_depth_of, enumerator, input_planes

PROJECTIONS = ("erp", "ssp")  # These are in the order of pelnet::Projection.
BIT_DEPTHS = range(8, 17)

Curve = Iterable[Sequence[float]]
"""The points of a rate-distortion curve, in any order. Each is a rate and a quality."""
Planes = list[np.ndarray]


def _widened(
    reference: AnyPicture, test: AnyPicture, bit_depth: int | None
) -> tuple[Planes, Planes, int]:
    """Returns both pictures in 16 bits, and their bit depth."""
    bits = max(bit_depth_of(picture, bit_depth) for picture in (reference, test))
    if bits not in BIT_DEPTHS:
        raise core.Error(f"the bit depth is {bits}, not 8 to 16")

    def widen(picture: AnyPicture, title: str) -> Planes:
        planes = input_planes(picture)
        if bits > 8 and planes[0].dtype == np.uint8:
            raise core.Error(f"{title} is of bytes, which cannot hold {bits} bits")
        largest = max(int(plane.max(initial=0)) for plane in planes)
        if largest >> bits:
            raise core.Error(f"{title} has the sample {largest}, which needs over {bits} bits")
        return [plane.astype(np.uint16, order="C", copy=False) for plane in planes]

    return widen(reference, "the reference"), widen(test, "the test picture"), bits


def _widened_planes(
    reference: np.ndarray, test: np.ndarray, bit_depth: int | None
) -> tuple[np.ndarray, np.ndarray, int]:
    if not isinstance(reference, np.ndarray) or not isinstance(test, np.ndarray):
        raise core.Error("this measure takes one plane of each picture, such as frame[0]")
    (first,), (second,), bits = _widened(as_plane(reference), as_plane(test), bit_depth)
    return first, second, bits


def _mask(mask: np.ndarray | None) -> np.ndarray | None:
    return None if mask is None else as_mask(mask)


def psnr(
    reference: np.ndarray,
    test: np.ndarray,
    bit_depth: int | None = None,
    mask: np.ndarray | None = None,
) -> float:
    """Returns the PSNR of one plane in dB, with a peak of 2^bit_depth - 1. It may be infinite."""
    return core.psnr(*_widened_planes(reference, test, bit_depth), _mask(mask))


def ms_ssim(reference: np.ndarray, test: np.ndarray, bit_depth: int | None = None) -> float:
    """Returns the MS-SSIM of one plane, from 0 to 1."""
    return core.ms_ssim(*_widened_planes(reference, test, bit_depth))


def ws_psnr(
    reference: AnyPicture,
    test: AnyPicture,
    bit_depth: int | None = None,
    mask: np.ndarray | None = None,
    *,
    projection: str = "erp",
    plane: int = 0,
) -> float:
    """Returns the WS-PSNR of one plane of a 360-degree picture."""
    layout = enumerator(projection, PROJECTIONS)
    return core.ws_psnr(*_widened(reference, test, bit_depth), plane, layout, _mask(mask))


def s_psnr(
    reference: AnyPicture,
    test: AnyPicture,
    bit_depth: int | None = None,
    mask: np.ndarray | None = None,
    *,
    projection: str = "erp",
    plane: int = 0,
) -> float:
    """Returns the S-PSNR of one plane of a 360-degree picture."""
    layout = enumerator(projection, PROJECTIONS)
    return core.s_psnr(*_widened(reference, test, bit_depth), plane, layout, _mask(mask))


def iv_psnr(
    reference: AnyPicture,
    test: AnyPicture,
    bit_depth: int | None = None,
    mask: np.ndarray | None = None,
    *,
    projection: str | None = None,
) -> float:
    """Returns the IV-PSNR of a picture in YCbCr or grey."""
    layout = None if projection is None else enumerator(projection, PROJECTIONS)
    return core.iv_psnr(*_widened(reference, test, bit_depth), layout, _mask(mask))


def _points(curve: Curve) -> list[tuple[float, float]]:
    try:
        return [(float(rate), float(quality)) for rate, quality in curve]
    except (TypeError, ValueError):
        raise core.Error("a curve is a list of points, and each is (rate, quality)") from None


def bd_rate(anchor: Curve, test: Curve) -> float:
    """Returns the mean change of rate at equal quality, in percent. A saving is negative."""
    return core.bd_rate(_points(anchor), _points(test))


def bd_quality(anchor: Curve, test: Curve) -> float:
    """Returns the mean change of quality at equal rate."""
    return core.bd_quality(_points(anchor), _points(test))
