"""The package in the workers of multiprocessing and of data loaders."""

import copy
import multiprocessing
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pelnet
from pelnet.models import locate

PICTURE = np.random.default_rng(0).integers(100, 130, (96, 128), np.uint8)
DEPTH = PICTURE.astype(np.uint16) * 9
MASK = np.tri(96, 128, dtype=bool)
SECONDS = 120  # Only a child that hangs takes this long.


def run_network(network):
    shape = [1, network.inputs[0].shape[1], 48, 48]
    return network.run(np.linspace(0, 0.1, np.prod(shape)).reshape(shape))[0]


# Each tool has a function that makes it for a number of threads, and one that uses it.
TOOLS = {
    "filter": (lambda n: pelnet.LoopFilter(threads=n), lambda t: t.apply(PICTURE, 37)),
    "depth filter": (lambda n: pelnet.LoopFilter(threads=n), lambda t: t.apply_depth(DEPTH, 40)),
    "video": (
        lambda n: pelnet.VideoFilter(threads=n, strength=50),
        lambda t: list(t.apply([PICTURE, PICTURE[::-1]], 37)),
    ),
    "interpolator": (
        lambda n: pelnet.FrameInterpolator(threads=n),
        lambda t: t.apply(PICTURE, np.roll(PICTURE, 2, 1)),
    ),
    "image": (
        lambda n: pelnet.ImageCodec(threads=n),
        lambda t: t.decompress(t.compress(PICTURE)),
    ),
    "depth codec": (
        lambda n: pelnet.DepthCodec(threads=n),
        lambda t: t.decode(t.encode(DEPTH, 2, stripes=2)),
    ),
    "plain padder": (lambda n: pelnet.Padder("plain", n), lambda t: t.pad(PICTURE, MASK, 32)),
    "search padder": (lambda n: pelnet.Padder("vvc", n), lambda t: t.pad(PICTURE, MASK, 32)),
    "policy": (lambda n: pelnet.Padder("pad_policy_v2", n), lambda t: t.pad(PICTURE, MASK, 32)),
    "atlas": (
        lambda n: pelnet.AtlasFilter(basic_view="loop_filter_fast", threads=n),
        lambda t: t.apply(PICTURE, MASK, 37, basic_view=(0, 64, 64, 32)),
    ),
    "predictor": (lambda n: pelnet.DepthPredictor(8), lambda t: t.predict(PICTURE, 16, 16)),
    "network": (lambda n: pelnet.Network("vrcnn", n), run_network),
}

needs_fork = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
may_fork_threads = pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")


def use(name, tool):
    return TOOLS[name][1](tool)


@needs_fork
@may_fork_threads
@pytest.mark.parametrize("name", TOOLS)
def test_a_forked_child_gets_the_tool_and_uses_threads_after_its_parent(name):
    tool = TOOLS[name][0](3)
    expected = use(name, tool)
    assert np.array_equal(expected, use(name, TOOLS[name][0](1)))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(use, (name, tool)).get(SECONDS), expected)
    assert np.array_equal(use(name, copy.deepcopy(tool)), expected)


@needs_fork
def test_a_child_may_be_the_first_to_load_the_package_after_others_used_openmp():
    script = f"""
import ctypes, multiprocessing, sys, numpy
sys.path.insert(0, {str(Path(pelnet.__file__).parents[1])!r})
import pelnet
try:
    runtime = ctypes.CDLL("libgomp.so.1")
except OSError:
    sys.exit(77)
runtime.GOMP_parallel(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None), None, 2, 0)
def job(qp):
    return int(pelnet.LoopFilter(threads=2).apply(numpy.eye(256, dtype="u1"), qp).sum())
with multiprocessing.get_context("fork").Pool(1) as pool:
    try:
        pool.apply_async(job, (999,)).get({SECONDS})
    except ValueError as error:
        print(type(error).__name__)
    print(pool.apply_async(job, (30,)).get({SECONDS}) == job(30))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    if result.returncode == 77:
        pytest.skip("GNU's OpenMP runtime is missing")
    assert result.stdout.split() == ["Error", "True"], result.stderr


def test_threads_share_a_tool_that_has_threads_of_its_own():
    tool = pelnet.LoopFilter("loop_filter_fast_v2", threads=4)
    expected = tool.apply(PICTURE, 37)
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda _: tool.apply(PICTURE, 37), range(60))
        assert all(np.array_equal(result, expected) for result in results)


def test_a_pickle_needs_no_weights_file(tmp_path):
    path = Path(shutil.copy(locate("loop_filter_fast"), tmp_path))
    model = pelnet.Model(path)
    tool = pelnet.LoopFilter(path, threads=2)
    pickled = pickle.dumps((model, tool))
    path.unlink()
    same_model, same_tool = pickle.loads(pickled)
    assert (same_model.hash, same_tool.threads) == (model.hash, 2)
    assert np.array_equal(same_tool.apply(PICTURE, 37), tool.apply(PICTURE, 37))


def test_a_video_filter_is_pickled_only_between_clips():
    tool = pelnet.VideoFilter(delay=1)
    tool.push(PICTURE)
    with pytest.raises(pelnet.Error, match="within a clip"):
        pickle.dumps(tool)
    tool.flush()
    assert pickle.loads(pickle.dumps(tool)).delay == 1
