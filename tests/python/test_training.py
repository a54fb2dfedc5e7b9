"""Runs resume, from checkpoints and from shipped weights, and leave released files alone."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest
import torch

from contexts import train as contexts
from depth_intra import export as depth_export
from depth_intra.networks import Extended
from loop_filter import networks, train
from pelnet.modelfile import ModelFile
from pelnet.train import fit
from pelnet.train.network import Network
from shared import common

ROOT = Path(__file__).parents[2]


class Interrupted(Exception):
    pass


def test_an_interrupted_run_ends_where_a_whole_one_does(tmp_path, monkeypatch):
    monkeypatch.setattr(fit, "SECONDS_BETWEEN_CHECKPOINTS", -1)

    def run(name, most_calls=100):
        torch.manual_seed(0)
        network, random, calls = Network(1), np.random.default_rng(0), []
        network.conv("input", 2)

        def loss():
            calls.append(0)
            if len(calls) > most_calls:
                raise Interrupted
            return (
                (network(torch.from_numpy(random.random((1, 1, 4, 4), np.float32))) - 1)
                .square()
                .mean()
            )

        fit.fit(network, loss, 12, 0.1, tmp_path / name, str, random=random)
        return len(calls), network.get("conv1", "weight")

    with pytest.raises(Interrupted):
        run("parts.pt", 5)
    (rest, resumed), (_, whole) = run("parts.pt"), run("whole.pt")
    assert rest == 7
    assert torch.allclose(resumed, whole, atol=1e-6)


def test_a_run_continues_from_exported_weights():
    torch.manual_seed(0)
    (trained, attributes), (fresh, _) = (
        networks.in_bytes(*train.RECIPES["loop_filter_fast_v2"].build()) for _ in range(2)
    )
    with torch.no_grad():
        for tensor in trained.parameters():
            tensor += 0.03 * torch.randn_like(tensor)
        trained.round_weights, x = True, torch.randn(1, 8, 16, 16)
        fresh.restore(trained.export("m", "loop_filter", attributes))
        assert (fresh(x) - trained(x)).std() < 0.1 * trained(x).std()
        fresh.short_products = True
        assert (fresh(x) - trained(x)).std() < 0.1 * trained(x).std()
    with pytest.raises(SystemExit, match="other layers"):
        fresh.restore(ModelFile.read(common.WEIGHTS / "vrcnn.safetensors"))


@torch.no_grad()
def test_a_depth_predictor_continues_from_exported_weights():
    torch.manual_seed(0)
    trained, fresh = Extended(8, 32, 6), Extended(8, 32, 6)
    for tensor in trained.parameters():
        tensor += 0.02 * torch.randn_like(tensor)
    sides = [1000 + torch.randint(500, (200, 8, length)).float() for length in (24, 8)]
    model = depth_export.extended_integer(trained, "m", trained.normalise(*sides)[0])
    expected, at = trained(*sides, torch.arange(64)), torch.arange(64)
    assert (fresh(*sides, at) - expected).std() > 0.3 * expected.std()
    depth_export.restore_extended(fresh, model)
    assert (fresh(*sides, at) - expected).std() < 0.01 * expected.std()
    with pytest.raises(SystemExit, match="other layers"):
        depth_export.restore_extended(Extended(8, 48, 6), model)


@torch.no_grad()
def test_learned_contexts_continue_from_exported_weights():
    torch.manual_seed(0)
    trained, model = {}, ModelFile("m", "contexts")
    for subject in ("holes", "dct"):
        trained[subject] = contexts.build()
        contexts.add_to(model, subject, trained[subject])
    x = torch.randn(100, contexts.WIDTHS[0])
    for subject, network in trained.items():
        contexts.restore(fresh := contexts.build(), model, subject)
        assert (fresh(x) - network(x)).std() < 0.01 * network(x).std()


def test_a_released_model_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.setattr(common, "WEIGHTS", tmp_path / "weights")
    monkeypatch.setattr(common, "CACHE", tmp_path)
    common.WEIGHTS.mkdir()
    for name in ("vrcnn", "vrcnn_v9"):
        common.save(ModelFile(name, "loop_filter"), common.WEIGHTS)
    assert [path.stem for path in common.WEIGHTS.iterdir()] == ["vrcnn_v9"]
    assert (tmp_path / "vrcnn.safetensors").exists()


def test_every_training_command_has_its_module():
    scripts = "".join(path.read_text() for path in ROOT.glob("weights/train/*.py"))
    modules = re.findall(r'run\("([\w.]+)"\)', scripts)
    assert len(modules) >= 9
    assert all(callable(importlib.import_module(name).main) for name in modules)
