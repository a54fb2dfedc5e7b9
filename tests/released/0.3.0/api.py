"""A program that uses all that 0.3.0 added to the Python package, with every argument by its name.

It prints what a decoder must repeat, and checks the rest itself.
"""

import importlib.util
import io
import pickle
import tempfile
import zlib
from pathlib import Path

import numpy as np

import pelnet

HERE = Path(__file__).parent


def show(title, *arrays):
    print(title, f"{zlib.crc32(b''.join(np.ascontiguousarray(a).tobytes() for a in arrays)):08x}")


def show_clip(title, frames):
    show(title, *(plane for frame in frames for plane in frame))


def refuses(call, *arguments):
    try:
        call(*arguments)
    except pelnet.Error:
        return True
    return False


def same(first, second):
    return all(np.array_equal(a, b) for a, b in zip(first, second, strict=True))


def draw(time, across=2, down=2):
    """A slanted edge on a slope, which move over the steps that a block codec leaves."""
    y, x = np.mgrid[:48, :80]
    moved, steps = x + 2 * time, (x // 8 * 5 + y // 8 * 3 + time) % 7
    luma = np.uint8(40 + moved // 2 + steps + 90 * (4 * moved > 110 + y))
    chroma = luma[::down, ::across] // 2
    return [luma, chroma + 60, 200 - chroma]


def interleaved(frame):
    return [frame[0], np.stack(frame[1:], axis=-1).reshape(len(frame[1]), -1)]


clip = [draw(time) for time in range(5)]
luma = clip[0][0]
qps = np.array([[22, 30, 37], [42, 47, 51]])

for name in "video_filter", "video_filter_fast":
    tool = pickle.loads(pickle.dumps(pelnet.VideoFilter(model=name, threads=2)))
    assert tool.qp is None and tool.threads == 2
    show_clip(f"{name} delay {tool.delay}", tool.apply(frames=clip))
    print("qp", tool.qp)
    show_clip("map", tool.apply(frames=clip, qp=qps, bit_depth=8, qp_block_size=32))
    for chroma, steps in {"444": (1, 1), "422": (2, 1), "411": (4, 1)}.items():
        show_clip(chroma, tool.apply([draw(time, *steps) for time in range(3)], qp=37))
    grey = [np.uint16(frame[0]) * 257 for frame in clip]
    show("grey of 16 bits", *tool.apply(grey, qp=37, bit_depth=16))

tool = pelnet.VideoFilter("video_filter", delay=1, strength=60, trust_qp=True, high_bits=True)
p010 = [[np.uint16(plane) << 8 for plane in interleaved(frame)] for frame in clip]
assert tool.push(p010[4], bit_depth=10) is None
tool.reset()
assert tool.push(frame=p010[0], qp=37, bit_depth=10) is None
first = tool.push(frame=p010[1], qp=qps, bit_depth=10, out=p010[1], qp_block_size=32)
assert same(first, p010[1])
show_clip("p010", [first, *tool.flush()])

codec = pickle.loads(pickle.dumps(pelnet.DepthCodec(model="depth_codec", threads=2)))
depth = np.uint16(luma) * 9 * (luma % 11 > 0)
frame = codec.encode(depth=depth, max_error=3, bit_depth=12, stripes=2, metadata=b"time")
info = codec.info(frame=frame)
assert isinstance(info, pelnet.DepthInfo) and info.frame_size == len(frame)
assert info == (80, 48, 12, 3, 0, 0, pelnet.Model("depth_codec").hash, len(frame), b"time")
print(*info._fields[:9])
decoded = codec.decode(frame=frame, out=np.zeros_like(depth))
assert np.abs(decoded - depth.astype(int)).max() <= 3 and np.array_equal(decoded == 0, depth == 0)
assert np.all(np.abs(codec.decode(codec.encode(depth, "1%")) - depth.astype(int)) <= depth / 100)
metres = np.float32(depth / 4)
assert np.array_equal(codec.decode(codec.encode(metres, step=0.25)), metres)
assert refuses(pelnet.DepthCodec(max_pixels=depth.size - 1).decode, frame)
stream, errors = (HERE / "streams" / "clip.pld").read_bytes(), []
show("depth clip", *codec.decode_clip(clip=stream))
damaged = io.BytesIO(b"PLD" + stream)
show("depth clip", *codec.decode_clip(clip=damaged, on_error=errors.append))
assert len(errors) == 1 and isinstance(errors[0], pelnet.Error)

tool = pelnet.LoopFilter(HERE / "inputs" / "further_inputs.safetensors")
print(sorted(tool.further_inputs.items()))
inputs = {"pred": clip[1], "strength": (np.uint8(qps % 3), 32), "base": 30}
show("imported", *tool.apply(picture=clip[0], qp=37, inputs=inputs))
show("imported", *tool.apply(clip[0], 0, inputs=inputs | {"qp": (np.int8(qps), 32)}))
tool = pelnet.LoopFilter(HERE / "inputs" / "in_blocks.safetensors")
print(tool.reach, tool.block_size)

tool, out = pelnet.LoopFilter("loop_filter_depth_v2"), np.zeros_like(depth)
tool.apply_depth(depth=depth, qp=34, bit_depth=12, out=out)
show("depth filter", out)
tool = pickle.loads(pickle.dumps(pelnet.LoopFilter("loop_filter_fast_v2")))
assert same(tool.apply(interleaved(clip[0]), 37), interleaved(tool.apply(clip[0], 37)))
tool = pickle.loads(pickle.dumps(pelnet.FrameInterpolator("interpolate_v3")))
middle = tool.apply(clip[0], clip[2])
show("interpolate", *middle)
assert same(tool.apply(interleaved(clip[0]), interleaved(clip[2])), interleaved(middle))

codec = pelnet.ImageCodec(model="image_codec_v2", max_pixels=luma.size)
stream = codec.compress(picture=luma, max_bytes=150)
assert len(stream) <= 150 and codec.decompress(stream).shape == luma.shape
assert refuses(pelnet.ImageCodec(max_pixels=luma.size - 1).decompress, stream)

model = pelnet.Model("loop_filter_fast_v2")
assert pickle.loads(pickle.dumps(model)).hash == model.hash
others = codec, pelnet.Network(model), pelnet.DepthPredictor(8), pelnet.Padder()
for tool in *others, pelnet.AtlasFilter():
    assert type(pickle.loads(pickle.dumps(tool))) is type(tool)

# Every sample is off by one level, so every weighted mean of the errors is the same.
sphere = [np.tile(plane, (4, 5))[:, : 8 * len(plane)] for plane in clip[0]]
test, mask = [plane + 1 for plane in sphere], np.ones(sphere[0].shape, bool)
planes = {"reference": sphere[0], "test": test[0], "bit_depth": 8}
pictures = {"reference": sphere, "test": test, "bit_depth": 8, "mask": mask, "projection": "erp"}
for decibels in (
    pelnet.psnr(**planes, mask=mask),
    pelnet.ws_psnr(**pictures, plane=1),
    pelnet.s_psnr(**pictures, plane=0),
):
    assert abs(decibels - 48.13) < 0.01
assert 0.99 < pelnet.ms_ssim(**planes) <= 1 and pelnet.iv_psnr(**pictures) > 48
anchor = [(100, 30), (200, 33), (400, 36), (800, 39)]
halved = [(rate / 2, quality) for rate, quality in anchor]
assert abs(pelnet.bd_rate(anchor=anchor, test=halved) + 50) < 0.01
assert abs(pelnet.bd_quality(anchor=anchor, test=halved) - 3) < 0.01

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "clip.y4m"
    pelnet.write_y4m(path=path, video=pelnet.Video(frames=clip, bit_depth=8))
    video = pelnet.read_y4m(path=path, mapped=False)
    assert video.bit_depth == 8 and len(video.frames) == 5 and same(video.frames[4], clip[4])

    assert len(pelnet.to_onnx(model="video_filter_fast", part="estimator").graph.input) == 1
    if importlib.util.find_spec("torch"):
        module = pelnet.to_module(model=model, part=None)
        assert list(module.parameters())
        module.to_model().write(path.with_suffix(".safetensors"))
        assert pelnet.Model(path.with_suffix(".safetensors")).tool == "loop_filter"
