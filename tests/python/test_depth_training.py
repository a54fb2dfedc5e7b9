"""Training computes what the C++ depth codec does, and can go on from the shipped weights."""

import numpy as np
import pytest
import torch

from depth_codec import sources
from depth_codec.host import ABSENT, Bound, Host
from depth_codec.network import Network
from depth_codec.pool import Pool, class_shares
from pelnet import command
from pelnet.modelfile import ModelFile
from shared import common, sensors

needs_host = pytest.mark.skipif(
    not (command.find() and command.path().with_name("pelnet-depth-host.so").exists()),
    reason="needs the build target pelnet-depth-host",
)


def shipped():
    return ModelFile.read(common.WEIGHTS / "depth_codec.safetensors")


@needs_host
def test_the_shipped_weights_come_back_unchanged():
    exported = Network.from_model(shipped()).export("depth_codec")
    assert exported.layers == shipped().layers and exported.attributes == shipped().attributes
    for name, tensor in shipped().tensors.items():
        assert (exported.tensors[name] == tensor).all(), name


@needs_host
def test_the_loss_is_the_size_that_the_codec_gives_without_adapting():
    depth = sources.to_units(sources.time_of_flight(np.random.default_rng(0)))
    model = shipped()
    model.attributes = {"first_rate": 0, "last_rate": 0}
    records = Host(model).records(depth, Bound(2))
    weights = np.ones(len(records), np.float32)
    batch = Pool(records, weights, torch.device("cpu")).batch(0, len(records))
    bits = Network.from_model(model).loss(batch).item() * len(records) / np.log(2)
    with_class = records[records["k_class"] != ABSENT]
    shares = class_shares(records, weights)[with_class["class_context"], with_class["k_class"]]
    bypass_bits = np.array([0, 0, 0, 0, 1, 1, 2, 2, 4, 5, 6, 7, 8, 10, 12, 16])
    bits += (bypass_bits[with_class["k_class"]] - np.log2(shares)).sum()
    assert bits / 8 == pytest.approx(Host(model).frame_size(depth, Bound(2)), rel=0.03)


def test_reprojection_makes_steps_drift_and_a_lidar_is_sparse():
    random = np.random.default_rng(0)
    wall = np.full((96, 128), 20000.0)
    seen = sensors.reprojected(wall, random)
    assert (seen > 0).mean() > 0.2 and 1 < np.ptp(seen[seen > 0]) < 400
    scan = sensors.lidar(wall, random)
    assert 0 < (scan > 0).mean() < 0.5 and np.abs(scan[scan > 0] - 20000).max() < 200
