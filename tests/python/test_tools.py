"""Every tool, from Python. It is also run on the installed package, where PyTorch is absent."""

import importlib.resources
import threading
import tracemalloc

import numpy as np
import pytest

import pelnet
from importing import against_runtime, by_hand, imported, noise

Y, X = np.mgrid[:64, :96]
LUMA = (110 + 60 * np.sin(X / 7) * np.cos(Y / 5) + 40 * (X + Y > 70)).astype(np.uint8)
PICTURE = [LUMA, LUMA[::2, ::2].copy(), 255 - LUMA[::2, ::2]]


def error(a, b):
    return np.mean((a.astype(float) - b) ** 2)


def test_the_package_is_typed_and_has_its_models():
    assert (importlib.resources.files("pelnet") / "py.typed").is_file()
    assert {"loop_filter", "loop_filter_v2", "image_codec"} <= set(pelnet.shipped_models())
    assert pelnet.Network("loop_filter_fast").bit_exact and pelnet.__version__[0].isdigit()
    with pytest.raises(FileNotFoundError, match="neither a file nor one of .*vrcnn"):
        pelnet.Network("vrcnm")


def test_an_imported_network_runs_by_name(tmp_path):
    nodes = [("Conv", "x,w", "a", {}), ("Mul", "a,gain", "y", {})]
    source = by_hand(
        tmp_path / "m.onnx",
        nodes,
        {"x": [1, 2, 9, 9], "gain": [1, 1, 7, 7]},
        {"w": noise(4, 2, 3, 3)},
    )
    feeds = {"gain": noise(1, 1, 7, 7), "x": noise(1, 2, 9, 9)}
    network = imported(source, "int16", feeds)
    assert against_runtime(network, source, feeds) > 60
    whole = {p.name: np.rint(feeds[p.name] * p.unit).astype(np.int16) for p in network.inputs}
    assert np.allclose(
        network.run_integers(whole)[0] / network.outputs[0].unit, network.run(feeds)[0]
    )
    with pytest.raises(pelnet.Error, match=r"inputs \['x', 'gain'\], not \['x'\]"):
        network.run({"x": feeds["x"]})


@pytest.mark.parametrize("text", ["", "{}", '{"format": "pelnet", "version": 3, "tensors": {}}'])
def test_a_file_that_is_no_model_is_named(text, tmp_path):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(ValueError, match="m.json is no pelnet model"):
        pelnet.Model(tmp_path / "m.json")


def test_the_filter_takes_views_regions_and_deep_samples():
    tool, coarse = pelnet.LoopFilter(), [plane // 12 * 12 + 6 for plane in PICTURE]
    filtered = tool.apply(coarse, 34)
    assert error(filtered[0], LUMA) < error(coarse[0], LUMA)
    assert np.array_equal(
        tool.apply([plane[::-1].copy()[::-1] for plane in coarse], 34)[0], filtered[0]
    )
    part = tool.apply(coarse, 34, region=(32, 0, 32, 64))[0]
    assert np.array_equal(part, np.where(X // 32 == 1, filtered[0], coarse[0]))
    assert pelnet.choose_filter_strength(filtered[0], coarse[0], filtered[0]) == 3
    pelnet.apply_filter_strength(coarse[0], filtered[0], 0)
    assert np.array_equal(filtered[0], coarse[0]) and pelnet.filter_qp("h264", 30) == 30
    deep = coarse[0].astype(np.uint16) * 4
    assert error(tool.apply(deep, 34, bit_depth=10) / 4, LUMA) < error(coarse[0], LUMA)
    with pytest.raises(pelnet.Error, match="need a bit_depth"):
        tool.apply(deep, 34)
    with pytest.raises(pelnet.Error, match="in place"):
        tool.apply(coarse, 34, out=coarse)


def test_a_call_copies_nothing_and_lets_other_threads_run():
    tool, large = pelnet.LoopFilter(), np.tile(LUMA, (12, 12))
    out, turns = np.empty_like(large), 0
    worker = threading.Thread(target=tool.apply, args=(large, 30), kwargs={"out": out})
    tracemalloc.start()
    out[[0, -1]] = 0
    worker.start()
    while worker.is_alive():  # counts the turns that see the picture begun but not finished
        turns += bool(out[0, 0] and not out[-1, -1])
    assert turns > 0 and tracemalloc.get_traced_memory()[1] < large.nbytes / 4
    tracemalloc.stop()


def test_intra_prediction():
    depth, block = (LUMA.astype(np.uint16) * 20), (32, 24, 16, 16)
    candidates = pelnet.DepthPredictor(16).predict(depth, 32, 24, bit_depth=16)
    assert (
        candidates.shape == (8, 16, 16)
        and abs(candidates.mean() - depth[24:40, 32:48].mean()) < 900
    )
    assert np.array_equal(pelnet.predict_vvc_intra(X.astype(np.uint8), block, 50), X[24:40, 32:48])
    edge = np.where(X > 39, 200, 50).astype(np.uint8)
    line = pelnet.search_geometric(edge, block, 30, edge[24:40, 32:48])
    prediction, lines = pelnet.predict_geometric(edge, block, 30, refinement=line)
    assert lines > 0 and np.array_equal(prediction, edge[24:40, 32:48])


def test_virtual_references():
    past, future = np.roll(LUMA, -2, 1), np.roll(LUMA, 2, 1)
    middle = pelnet.FrameInterpolator().apply(past, future)
    assert error(middle[:, 8:-8], LUMA[:, 8:-8]) < error(past, LUMA) / 20
    assert pelnet.estimate_virtual_gain(LUMA, past.T.copy().T // 2, future // 2, middle) > 0.5
    assert pelnet.reference_lists(0, 8, 1, layers="every")[2][1] == [(8, -1), (8, 0)]


def test_an_image_survives_compression():
    rgb = np.dstack([LUMA, LUMA // 2, 255 - LUMA])
    stream = pelnet.ImageCodec().compress(rgb, quality=5)
    assert len(stream) < rgb.size / 8 and error(pelnet.ImageCodec().decompress(stream), rgb) < 40
    assert (pelnet.ImageCodec().qualities, pelnet.ImageCodec("image_codec").qualities) == (9, 6)
    older = pelnet.ImageCodec("image_shallow_gdn").compress(LUMA)
    assert pelnet.ImageCodec().decompress(older).shape == LUMA.shape
    with pytest.raises(pelnet.Error, match="damaged|cut short"):
        pelnet.ImageCodec().decompress(stream[:-1])


@pytest.mark.parametrize("way", ["plain", "hevc", "pad_policy"])
def test_padding_and_the_atlas_filter_keep_to_their_mask(way):
    active = X < 40 + Y / 2
    padded = pelnet.Padder(way).pad(np.where(active, LUMA, 0).astype(np.uint8), active, 32)
    assert np.array_equal(padded[active], LUMA[active]) and padded[~active].mean() > 60
    filtered = pelnet.AtlasFilter().apply([padded, *PICTURE[1:]], active, 42)[0]
    assert np.array_equal(filtered[~active], padded[~active]) and (filtered != padded).any()


def test_an_atlas_filter_leaves_a_basic_view_only_if_told_or_untrained_for_it():
    luma, occupied = np.tile(LUMA, (2, 2))[:64, :64], np.ones((64, 64), bool)

    def changed(model, **options):
        return (pelnet.AtlasFilter(model).apply(luma, occupied, 42, **options) != luma).any(0)

    assert changed("atlas_filter_v2")[:32].any() and not changed("atlas_filter").any()
    part = changed("atlas_filter_v2", basic_view=(0, 0, 32, 64))
    assert part[32:].any() and not part[:32].any()


def test_depth_keeps_its_holes():
    depth = (2000 + 3 * np.arange(40) + np.arange(24)[:, None] // 8 * 9).astype(np.uint16)
    depth[5:9, 10:20] = 0
    filtered = pelnet.LoopFilter("loop_filter_depth").apply_depth(depth, 32)
    assert ((filtered == 0) == (depth == 0)).all()
    assert 0 < np.abs(filtered.astype(int) - depth).max() < 25


def test_an_unknown_key_warns_in_version_1_and_is_an_error_later():
    for name, outcome, kind in (
        ("loop_filter_fast", pytest.warns, UserWarning),
        ("image_codec_v2", pytest.raises, pelnet.Error),
    ):
        file = pelnet.Model(name).file
        file.layers[1]["strides"] = [1, 1]
        with outcome(kind, match="key 'strides' is unknown"):
            pelnet.Model(file)


@pytest.mark.parametrize("shape", [(32, 48, 2), (32, 96)])
def test_interleaved_chroma_gives_the_same_samples(shape):
    def interleaved(picture):
        return [picture[0], np.stack(picture[1:], axis=2).reshape(shape)]

    def same(pairs, planar):
        return all(map(np.array_equal, pairs, interleaved(planar)))

    later = [np.roll(plane, 2, axis=1) for plane in PICTURE]
    loop_filter, interpolator = pelnet.LoopFilter(), pelnet.FrameInterpolator()
    assert same(loop_filter.apply(interleaved(PICTURE), 37), loop_filter.apply(PICTURE, 37))
    out = interleaved([np.zeros_like(plane) for plane in PICTURE])
    interpolator.apply(interleaved(PICTURE), later, out=out)
    assert same(out, interpolator.apply(PICTURE, later))
