"""Each folder's entry point finds its commands, and the released scripts still start theirs."""

import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).resolve().parents[2]
# Each script that the manual of 0.1.0 or 0.2.0 gave as a command, and the name that it has now.
RELEASED_SCRIPTS = {
    "bench/atlas_filter.py": "atlas_filter",
    "bench/coding_gain.py": "example_codec",
    "bench/filter_gain.py": "loop_filter",
    "bench/image_codecs.py": "image_codecs",
    "bench/imported.py": "imported",
    "bench/interpolation_gain.py": "interpolate",
    "bench/layers.py": "layers",
    "bench/padding.py": "padding",
    "bench/peers.py": "peers",
    "bench/plain_include.py": "plain_include",
    "bench/stock_loop.py": "stock_loop",
    "weights/train/depth_tables.py": "depth_intra.tables",
    "weights/train/golden.py": "depth_intra.golden",
    "weights/train/train_atlas_filter.py": "atlas_filter",
    "weights/train/train_contexts.py": "contexts",
    "weights/train/train_depth.py": "depth_intra",
    "weights/train/train_filter.py": "loop_filter",
    "weights/train/train_image_codec.py": "image_codec",
    "weights/train/train_interpolate.py": "interpolate",
    "weights/train/train_pad_policy.py": "padder",
}


def started_by(script, arguments, monkeypatch):
    """Returns the module that a script would start, and the arguments that the module would see."""
    calls = []
    launch = SimpleNamespace(run=lambda module: calls.append((module, sys.argv[1:])))
    monkeypatch.setitem(sys.modules, "launch", launch)
    monkeypatch.setattr(sys, "argv", [str(script), *arguments])
    runpy.run_path(str(script), run_name="__main__")
    (call,) = calls
    return call


@pytest.mark.parametrize(("script", "name"), RELEASED_SCRIPTS.items())
def test_a_released_script_does_what_its_new_name_does(script, name, monkeypatch):
    entry_point = (ROOT / script).with_name("__main__.py")
    old = started_by(ROOT / script, ["--seed", "1"], monkeypatch)
    assert old == started_by(entry_point, [name, "--seed", "1"], monkeypatch)


def test_the_released_path_of_the_importer(monkeypatch):
    script = ROOT / "weights/train/import_onnx.py"
    assert started_by(script, ["a.onnx"], monkeypatch) == ("pelnet.importer.main", ["a.onnx"])


@pytest.mark.parametrize("folder", ["bench", "weights/train"])
def test_an_unknown_name_fails_and_lists_the_known_ones(folder):
    done = subprocess.run([sys.executable, ROOT / folder, "nope"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "\n  loop_filter " in done.stderr
