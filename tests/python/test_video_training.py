"""Training computes what the C++ video filter does, from the input that the filter made."""

import numpy as np
import pytest
import torch

from pelnet.models import Model
from pelnet.train.video_filter import changes, to_input
from pelnet.train.video_host import BLOCK_POSITIONS, Host
from shared.pictures import split_420
from shared.symmetry import WAYS, turn
from video_filter import coded, estimator, examples, networks, pool, recipes
from video_filter.patch_variants import PatchVariants
from video_filter.ring import Ring


def blocky_clip(frames, width, height):
    random = np.random.default_rng(0)
    rows = height * 3 // 2
    blocks = random.integers(100, 140, (rows // 8, width // 8)).repeat(8, 0).repeat(8, 1)
    return (blocks + random.integers(0, 8, (frames, rows, width))).astype(np.uint8)


@pytest.mark.parametrize("name", recipes.RECIPES)
def test_the_trainable_network_gives_the_tools_change(name):
    model = Model(name).file
    network = recipes.RECIPES[name].build()
    network.restore(networks.split(model)[0])
    assert model.attributes == recipes.RECIPES[name].attributes

    clip = blocky_clip(3, 64, 64)
    capture = Host(model).run(clip, 1, np.full(3, 42), inputs=True)
    gains = capture.gains.repeat(BLOCK_POSITIONS, 1).repeat(BLOCK_POSITIONS, 2)
    gains = torch.from_numpy(gains).permute(0, 3, 1, 2).float()
    inputs = to_input(torch.from_numpy(capture.inputs))
    with torch.no_grad():
        expected = torch.cat(changes(network, inputs, gains), 1)

    change = examples.by_position(capture.filtered).astype(float) - examples.by_position(clip)
    assert np.abs(change).mean() > 0.3
    # Rounding to samples alone gives a mean difference of a quarter.
    assert np.abs(change - expected.numpy()).mean() < 0.3


@pytest.mark.parametrize("name", recipes.RECIPES)
def test_the_trainable_estimator_gives_the_tools_qp(name):
    model = Model(name).file
    network = recipes.RECIPES[name].build_estimator()
    network.restore(networks.split(model)[1])
    # A frame of this size has just one row of patches.
    capture = Host(model).run(blocky_clip(1, 96, 64), 0, patches=True)
    row = capture.patches[:, None, :, : estimator.PATCHES_IN_A_ROW * 16]
    with torch.no_grad():
        expected = estimator.estimates(network, torch.from_numpy(row)).item()
    assert capture.mean_qps[0] == pytest.approx(expected, abs=0.6)


@pytest.mark.parametrize("way", range(WAYS))
@pytest.mark.parametrize(("swapped", "inverted"), [(0, 0), (1, 0), (0, 1)])
def test_a_variant_of_a_patch_is_the_patch_of_the_changed_picture(way, swapped, inverted):
    def patch_of(clip):
        capture = Host(Model("video_filter_fast").file).run(clip, 0, patches=True)
        return torch.from_numpy(capture.patches[:, None, :, :16].copy())

    clip = blocky_clip(1, 32, 32)
    luma, chroma = (turn(torch.from_numpy(plane), way) for plane in split_420(clip))
    chroma = chroma.flip(1) if swapped else chroma
    changed = torch.cat([luma.flatten(), chroma.flatten()]).view(clip.shape).numpy()
    expected = patch_of(255 - changed if inverted else changed)

    choices = torch.tensor([way + WAYS * swapped]), torch.tensor([inverted])
    found = PatchVariants(torch.device("cpu")).apply(patch_of(clip), *choices)
    assert (found.int() - expected.int()).abs().max() <= 1


def test_the_best_qp_may_lie_between_the_tried_ones():
    gains = 0.4 - 0.4 * np.square((estimator.TRIED_QPS - 31) / 21)
    costs = estimator.costs_of(estimator.at_every_qp(gains))
    assert estimator.EVERY_QP[costs.argmin()] == 31


def test_a_clip_that_is_harmed_at_its_right_qp_is_drawn_more_often():
    pair = coded.Pair(None, None, "filmed", "x264_fixed", 30, 30.0)
    chroma_loses = np.array([[0.3], [-0.2]])
    assert examples.harm_factor(pair, np.array([30]), chroma_loses) == examples.HARMED_FACTOR
    assert examples.harm_factor(pair, np.array([40]), chroma_loses) == 1
    assert examples.harm_factor(pair, np.array([30]), abs(chroma_loses)) == 1


def test_a_crops_input_and_error_are_of_the_same_samples(monkeypatch):
    decoded = blocky_clip(3, 96, 64)
    flat = np.full_like(decoded, 120)
    pair = coded.Pair(flat, decoded, "filmed", "x264_fixed", 34, 32.0)
    monkeypatch.setattr(coded, "pair", lambda index: pair)
    model = Model("video_filter_fast").file
    frames = pool.Pool(lambda: model, 4, 1, torch.device("cpu"), np.random.default_rng(0))
    crops = frames.crops(20, 2)

    assert crops.inputs.shape == (20, 16, 16, 28)
    # The original is flat, so the error has the same detail within a position as the input.
    luma = crops.inputs[..., [4, 6, 5, 7]].float() - 128
    errors = crops.errors[..., :4].float()
    detail = errors - errors.mean(-1, keepdim=True)
    assert np.corrcoef(luma.flatten(), detail.flatten())[0, 1] > 0.95


def test_a_block_counts_for_as_long_as_its_output_lasts():
    computed = np.array([1, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0], bool)
    assert examples.lifetimes(computed).tolist() == [3, 0, 0, 1, 6, 0, 0, 0, 0, 0, 0, 0]


def test_the_ring_forgets_its_oldest_examples_and_draws_by_weight():
    torch.manual_seed(0)
    ring = Ring(3, torch.device("cpu"))
    ring.add(np.array([5.0, 1.0]), {"number": np.array([0, 1])})
    ring.add(np.array([0.0, 3.0]), {"number": np.array([2, 3])})
    shares = ring["number"][ring.draw(4000)].bincount(minlength=4) / 4000
    assert shares.tolist() == pytest.approx([0, 0.25, 0, 0.75], abs=0.03)
