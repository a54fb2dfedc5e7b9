"""The encoder settings that make the training data. pelnet.encoders runs them.

Training holds 8-bit 4:2:0 clips as one array [frame][height * 3 / 2][width], in which the rows of
luma are followed by Cb and Cr, as in a raw file.
"""

from pathlib import Path

import numpy as np

from pelnet.encoders import X264, X265, Encoder, ExampleCodec, FFmpeg, VVenC, encode
from pelnet.y4m import Video
from shared.pictures import split_420

ENCODERS: dict[str, type[Encoder]] = {
    "x265": X265,
    "x264": X264,
    "vvenc": VVenC,
    "vp9": FFmpeg,
    "av1": FFmpeg,
}
PROGRAMS = {name: encoder.program for name, encoder in ENCODERS.items()}
# For some HEVC QPs, the quantizer (0 to 63) at which libvpx and libaom have the same step size.
QUANTIZER_KNOTS = {12: 3.5, 16: 6, 20: 11, 25: 21, 30: 31, 51: 63}


def available(encoder: str) -> bool:
    return ENCODERS[encoder].installed()


def quantizer(qp: int) -> int:
    """Converts an HEVC QP for libvpx and libaom, by linear interpolation between the knots."""
    return round(float(np.interp(qp, list(QUANTIZER_KNOTS), list(QUANTIZER_KNOTS.values()))))


def round_trip(encoder: Encoder, frames: np.ndarray) -> np.ndarray:
    """Returns what a decoder would show of a clip, in the same layout."""
    luma, chroma = split_420(frames)
    source = Video([[y, cb, cr] for (y,), (cb, cr) in zip(luma, chroma, strict=True)])
    decoded = encode(encoder, source).decoded
    samples = [plane.ravel() for frame in decoded.frames for plane in frame]
    return np.concatenate(samples).reshape(frames.shape)


def low_delay(codec: str, cpu_used: int, qp: int, period: int) -> Encoder:
    """Sets up libvpx or libaom with a constant quantizer and without look-ahead."""
    q = quantizer(qp)
    options = ["-b:v", 0, "-crf", q, "-qmin", q, "-qmax", q, "-cpu-used", cpu_used]
    options += ["-lag-in-frames", 0, "-g", period, "-keyint_min", period]
    return FFmpeg(codec, options)


def settings(encoder: str, qp: int, period: int, preset: str, psnr: bool) -> Encoder:
    if encoder == "vp9":
        return low_delay("libvpx-vp9", cpu_used=2, qp=qp, period=period)
    if encoder == "av1":
        return low_delay("libaom-av1", cpu_used=6, qp=qp, period=period)
    if encoder == "vvenc":
        return VVenC(qp, "faster", intra_only=True, code_at_source_depth=False)

    intra_only = period == 1
    groups = [] if intra_only else ["--keyint", period, "--no-scenecut"]
    if encoder == "x264":
        return X264(qp, preset, intra_only, tune_psnr=psnr, options=groups)
    if encoder == "x265":
        return X265(qp, preset, intra_only, tune_psnr=psnr, options=[*groups, "--no-open-gop"])
    raise ValueError(f"'{encoder}' is none of {', '.join(ENCODERS)}")


def code_frames(
    encoder: str,
    frames: np.ndarray,
    qp: int,
    period: int = 1,
    preset: str = "medium",
    psnr: bool = True,
) -> np.ndarray:
    """Codes a clip with one of ENCODERS, and returns the decoded clip.

    Every `period`th frame is an intra frame; with VVenC, every frame is. Only x264 and x265 take
    `preset` and `psnr`. Without `psnr` they keep their psycho-visual tuning.
    """
    return round_trip(settings(encoder, qp, period, preset, psnr), frames)


def code_clip(frames: np.ndarray, qp: int, *more: str) -> np.ndarray:
    """Codes a clip with the example codec. Without `more` options, it uses no learned tool."""
    return round_trip(ExampleCodec(qp, more or ("--tools", "none")), frames)


def code_with_filter(frames: np.ndarray, qp: int, model: Path) -> np.ndarray:
    """Codes a clip with the example codec and this in-loop filter. The result is filtered."""
    return code_clip(frames, qp, "--tools", "filter", "--model", str(model))


def code_depth(depth: np.ndarray, qp: int) -> np.ndarray:
    """Codes an 8-bit depth map with the example codec, without the tools that are being trained."""
    encoder = ExampleCodec(qp, ["--tools", "geometric", "--no-palette"])
    return encode(encoder, Video([[depth.astype(np.uint8)]])).decoded.frames[0][0]
