"""What the importer's tests share."""

import contextlib
import io
import os
import re
import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import helper, numpy_helper

import pelnet
from pelnet.importer import main as importer

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("PELNET_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.exists(), reason="the real data is absent")


def run_importer(source, *options, out=None):
    """The model's path and what was printed. A refusal is a SystemExit."""
    out, text = out or source.with_suffix(".safetensors"), io.StringIO()
    arguments = ["pelnet-import", *map(str, (source, "-o", out, *options))]
    with mock.patch.object(sys, "argv", arguments), contextlib.redirect_stdout(text):
        importer.main()
    return out, text.getvalue()


def reported(text):
    return float(re.search(r"signal-to-error (-?[\d.]+) dB", text)[1])


def imported(source, kind="float", samples=None, *options):
    if samples is not None:
        np.savez(source.with_suffix(".npz"), **samples)
        options = ("--pictures", source.with_suffix(".npz"), *options)
    return pelnet.Network(run_importer(source, "--type", kind, *options)[0])


def decibels(own, expected):
    assert own.shape == expected.shape
    error = own.astype(np.float64) - expected
    return 10 * np.log10(
        (np.mean(expected.astype(np.float64) ** 2) + 1e-30) / (np.mean(error**2) + 1e-30)
    )


def against_runtime(network, source, feeds):
    """The least signal-to-error ratio of the outputs."""
    expected = onnxruntime.InferenceSession(source).run(None, feeds)
    return min(decibels(a, b) for a, b in zip(network.run(feeds), expected, strict=True))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


def export(module, path, shapes, free=True, dynamo=False):
    """Inputs are named by the keys of `shapes`."""
    import torch

    names = list(shapes)
    examples = tuple(torch.rand(shape) for shape in shapes.values())
    sides = [
        {2: f"rows{s[2]}", 3: f"columns{s[3]}"} if free and len(s) == 4 else {}
        for s in shapes.values()
    ]
    if dynamo:
        options = {"dynamic_shapes": [dict.fromkeys(own, torch.export.Dim.AUTO) for own in sides]}
    else:
        options = {"dynamic_axes": dict(zip(names, sides, strict=True)), "opset_version": 17}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            module.eval(),
            examples,
            path,
            input_names=names,
            dynamo=dynamo,
            verbose=False,
            **options,
        )
    return path


def by_hand(
    path, nodes, inputs, constants=None, opset=17, outputs=("y",), dtype=onnx.TensorProto.FLOAT
):
    """`nodes` are (operator, inputs, output, attributes)."""
    graph = helper.make_graph(
        [
            helper.make_node(op, ins.split(","), [out], f"{out}_node", **more)
            for op, ins, out, more in nodes
        ],
        "test",
        [helper.make_tensor_value_info(name, dtype, shape) for name, shape in inputs.items()],
        [helper.make_tensor_value_info(name, dtype, None) for name in outputs],
        [
            numpy_helper.from_array(np.asarray(value), name)
            for name, value in (constants or {}).items()
        ],
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", opset)], ir_version=8), path
    )
    return path
