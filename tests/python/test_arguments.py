"""Defaults, and arguments that are wrong: each error names its true cause."""

import numpy as np
import pytest

import pelnet
from pelnet.modelfile import ModelFile

PICTURE = np.random.default_rng(0).integers(100, 130, (48, 64), np.uint8)
MASK = np.ones_like(PICTURE)
BLOCK = (8, 8, 8, 8)

CALLS = {
    "filter": lambda p: pelnet.LoopFilter().apply(p, 30),
    "chroma": lambda p: pelnet.LoopFilter().apply([PICTURE, p], 30),
    "out": lambda p: pelnet.LoopFilter().apply(PICTURE, 30, out=p),
    "depth filter": lambda p: pelnet.LoopFilter().apply_depth(p, 30),
    "video": lambda p: pelnet.VideoFilter().push(p),
    "first": lambda p: pelnet.FrameInterpolator().apply(p, PICTURE),
    "second": lambda p: pelnet.FrameInterpolator().apply(PICTURE, p),
    "image": lambda p: pelnet.ImageCodec().compress(p),
    "padder": lambda p: pelnet.Padder().pad(p, MASK, 30),
    "mask": lambda p: pelnet.Padder().pad(PICTURE, p, 30),
    "atlas": lambda p: pelnet.AtlasFilter().apply(p, MASK, 30),
    "predictor": lambda p: pelnet.DepthPredictor(8).predict(p, 8, 8),
    "intra": lambda p: pelnet.predict_vvc_intra(p, BLOCK, 0),
    "strength": lambda p: pelnet.apply_filter_strength(p, p, 1),
}


@pytest.mark.parametrize("name", CALLS)
def test_an_empty_array_is_called_empty(name):
    for shape in [(0, 0), (0, 8), (8, 0), (0,), (3, 0, 8), (0, 0, 2), (0, 0, 3)]:
        with pytest.raises(pelnet.Error, match="is empty: its shape is"):
            CALLS[name](np.zeros(shape, np.uint8))


def test_each_fault_of_an_output_has_its_own_message():
    tool = pelnet.LoopFilter("loop_filter_fast")
    with pytest.raises(pelnet.Error, match="^`out` is read-only$"):
        tool.apply(PICTURE, 30, out=np.frombuffer(PICTURE.tobytes(), np.uint8).reshape(48, 64))
    with pytest.raises(pelnet.Error, match="^`out` has gaps"):
        tool.apply(PICTURE, 30, out=np.empty_like(PICTURE, order="F"))
    with pytest.raises(pelnet.Error, match="a NumPy array, not list"):
        tool.apply_depth(PICTURE.tolist(), 30)
    with pytest.raises(pelnet.Error, match="a block of -8x8 is empty"):
        pelnet.predict_vvc_intra(PICTURE, (8, 8, -8, 8), 0)


def test_a_depth_map_gets_the_model_for_depth():
    depth = PICTURE.astype(np.uint16) * 9
    default = pelnet.LoopFilter().apply_depth(depth, 40)
    assert np.array_equal(default, pelnet.LoopFilter("loop_filter_depth_v2").apply_depth(depth, 40))
    assert not np.array_equal(default, pelnet.LoopFilter("loop_filter_v2").apply_depth(depth, 40))


def test_a_depth_map_stays_within_its_bit_depth():
    depth = np.minimum(PICTURE.astype(np.uint16) * 4 + 600, 1023)
    depth[:8, :8] = 0
    tool = pelnet.LoopFilter()
    assert tool.apply_depth(depth, 44).max() > 1023
    out = np.empty_like(depth)
    assert tool.apply_depth(depth, 44, bit_depth=10, out=out) is out
    assert out.max() == 1023
    assert np.array_equal(out == 0, depth == 0)
    with pytest.raises(pelnet.Error, match="1023 exceeds a bit depth of 9"):
        tool.apply_depth(depth, 44, bit_depth=9)


def test_writing_weights_harms_no_other_file_and_takes_no_other_formats_name(tmp_path):
    model = pelnet.Model("loop_filter_fast").file
    other = tmp_path / "a.json.part"
    other.write_text("mine")
    model.write(tmp_path / "a.json")
    assert ModelFile.read(tmp_path / "a.json").name == model.name
    for name in ("a.onnx", "a.PT", "a.npz"):
        with pytest.raises(ValueError, match="use .safetensors or .json"):
            model.write(tmp_path / name)
    assert other.read_text() == "mine"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.json", "a.json.part"]


def test_a_missing_residual_is_called_missing():
    with pytest.raises(pelnet.Error, match="residual is missing; this model needs the picture"):
        pelnet.ImageCodec("image_densenet_residual_v2").compress(PICTURE)


def test_the_image_codec_takes_a_size_and_a_limit():
    stream = pelnet.ImageCodec().compress(PICTURE, max_bytes=900)
    assert 860 < len(stream) <= 900
    assert pelnet.ImageCodec(max_pixels=PICTURE.size).decompress(stream).shape == PICTURE.shape
    with pytest.raises(pelnet.Error, match="64x48 has more than the limit of 3071 pixels"):
        pelnet.ImageCodec(max_pixels=PICTURE.size - 1).decompress(stream)
    with pytest.raises(pelnet.Error, match="0 bytes cannot hold"):
        pelnet.ImageCodec().compress(PICTURE, max_bytes=0)


def test_a_whole_number_may_have_any_type():
    expected = pelnet.LoopFilter().apply(PICTURE, 30)
    assert (pelnet.LoopFilter().apply(PICTURE, np.float64(30)) == expected).all()
    video = pelnet.VideoFilter(delay=0.0, trust_qp=1)
    assert video.push(PICTURE, np.float32(30)).shape == PICTURE.shape
    for qp in (30.5, float("nan"), [30], "30"):
        with pytest.raises(pelnet.Error, match="qp is a whole number"):
            video.push(PICTURE, qp)
        with pytest.raises(pelnet.Error, match="qp is a whole number"):
            pelnet.LoopFilter().apply(PICTURE, qp)
    with pytest.raises(pelnet.Error, match="strength is a whole number"):
        pelnet.VideoFilter(strength=0.5)


def test_samples_of_the_wrong_form_are_named():
    deep = PICTURE.astype(np.uint16) * 4
    with pytest.warns(UserWarning, match="leave out high_bits"):
        pelnet.VideoFilter(high_bits=True).push(deep, 30, 10)
    video = pelnet.VideoFilter()
    video.push(PICTURE, 30)
    with pytest.raises(pelnet.Error, match="uint16 cannot follow uint8"):
        video.push(deep, 30, 10)
    with pytest.raises(pelnet.Error, match="alpha"):
        pelnet.ImageCodec().compress(np.dstack([PICTURE] * 4))


def test_a_decompressed_image_is_contiguous():
    codec = pelnet.ImageCodec()
    assert codec.decompress(codec.compress(np.dstack([PICTURE] * 3))).flags.c_contiguous


def test_dir_lists_the_public_names():
    assert set(pelnet.__all__) <= set(dir(pelnet))
