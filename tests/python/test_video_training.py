"""Training computes what the C++ video filter does, from the input that the filter made."""

import numpy as np
import pytest
import torch

from pelnet import command
from pelnet.models import Model
from video_filter import networks, pool, train
from video_filter.host import BLOCK_POSITIONS, Host

if not (command.find() and command.path().with_name("pelnet-video-host.so").exists()):
    pytest.skip("needs the build target pelnet-video-host", allow_module_level=True)


@pytest.mark.parametrize("name", train.RECIPES)
def test_the_trainable_network_gives_the_tools_change(name):
    model = Model(name).file
    network = train.RECIPES[name].build()
    network.restore(networks.split(model)[0])
    assert model.attributes == train.RECIPES[name].attributes

    random = np.random.default_rng(0)
    blocks = random.integers(100, 140, (12, 8)).repeat(8, 0).repeat(8, 1)
    clip = (blocks + random.integers(0, 8, (3, 96, 64))).astype(np.uint8)
    capture = Host(model).run(clip, 1, np.full(3, 42), inputs=True)
    gains = capture.gains.repeat(BLOCK_POSITIONS, 1).repeat(BLOCK_POSITIONS, 2)
    gains = torch.from_numpy(gains).permute(0, 3, 1, 2).float()
    with torch.no_grad():
        expected = torch.cat(networks.changes(network, networks.to_input(capture.inputs), gains), 1)

    change = pool.by_position(capture.filtered).astype(float) - pool.by_position(clip)
    assert np.abs(change).mean() > 0.3
    # Rounding to samples alone gives a mean difference of a quarter.
    assert np.abs(change - expected.numpy()).mean() < 0.3
