"""The depth and atlas filters' training forms give what the tools do."""

import numpy as np
import pytest
import torch

import pelnet
from atlas_filter import train as atlas
from loop_filter import depth
from pelnet.train import depth_filter as depth_filter_form
from shared import common, sensors, symmetry


@pytest.fixture
def depth_filter():
    torch.manual_seed(0)
    network = depth.build()
    network.tensors[f"{network.layers[-1]['name']}_weight"].data.normal_(0, 0.01)
    symmetry.projection(network, lambda way: depth.ends(network, way))
    return network


def change(network, values, qp):
    x = torch.from_numpy(values.astype(np.float32))[None, None]
    return depth_filter_form.change(network, x, (x == 0).float(), torch.tensor([qp]))[0, 0].numpy()


@torch.no_grad()
def test_the_depth_filter(depth_filter):
    values = sensors.frame(np.random.default_rng(1))[:96, :96].astype(np.uint16)
    values[20:30, 41:50] = 0
    depth_filter.round_weights = True
    tool = pelnet.LoopFilter(depth_filter.export("a", "loop_filter", depth.ATTRIBUTES))
    for qp in (31, 52):
        wanted = change(depth_filter, values, qp)
        error = tool.apply_depth(values, qp) - values.astype(float) - wanted
        assert error.std() < 0.1 * wanted.std() + 0.3
    turned = change(depth_filter, np.rot90(values), 52)
    assert (turned - np.rot90(wanted)).std() < 0.1 * wanted.std()  # features round


@torch.no_grad()
def test_the_atlas_filter_starts_as_the_loop_filter():
    network = atlas.start_from(common.WEIGHTS / "loop_filter_v2.safetensors")
    network.round_weights = True
    random, (y, x) = np.random.default_rng(0), np.mgrid[:64, :64]
    luma = (120 + 60 * np.sin(x / 5 + y * y / 300) + random.normal(0, 4, x.shape)).astype(np.uint8)
    picture, mask = [luma, luma[::2, ::2].copy(), luma[1::2, ::2].copy()], x > y // 2
    tool = pelnet.AtlasFilter(network.export("a", "atlas_filter", atlas.ATTRIBUTES))
    made = tool.apply(picture, mask, 37, basic_view=(0, 0, 0, 0))[0].astype(float)
    wanted = np.where(mask, pelnet.LoopFilter("loop_filter_v2").apply(picture, 37)[0], luma)
    assert (made - wanted).std() < 0.3 * (made - luma).std()
