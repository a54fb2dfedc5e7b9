"""Chooses an imported network's integers: as many layers in 8 bits as its quality allows."""

import numpy as np

from pelnet import quantise
from pelnet._native import core
from pelnet.graph import Graph
from pelnet.importer import conditions, running, split_sums
from pelnet.importer.calibration import Calibration, trial_stride
from pelnet.importer.demands import Demands, Kind
from pelnet.importer.errors import Unsupported, warn
from pelnet.importer.quality import Quality
from pelnet.importer.trials import Trials, least_of_trials
from pelnet.layers import Layer, is_convolution, is_round
from pelnet.requantise import LIMITS

SNR_OF_16_BITS = 80.0  # This is, in dB, about what quantisation leaves of an input.
SPLIT_TRIALS = 3  # A plan for splitting sums rests on an estimate, so it may need correcting.
SPLIT_MARGIN = 1.0  # Each plan aims so many dB beyond what is wanted.
LEAST_SPLIT_GAIN = 2.0  # More parts that still fall short are kept only if they gain so many dB.
NOTABLE_SHORTFALL = 2.0  # A picture that stays so many dB below what is wanted gets a warning.
LEAST_WIDENING_GAIN = 3.0  # Ranges are widened only if that gains a failed trial so many dB.
LARGEST_WIDENING_LOSS = 15.0  # Wider ranges may cost the user's own samples so many dB in all.


def describe_worst_layer(float_graph: Graph, graph: Graph, quality: Quality) -> str:
    """Names the layer of an integer graph whose SNR falls furthest below that of its inputs."""
    samples = quality.samples[:: trial_stride(quality)]
    signal = {layer["name"]: 0.0 for layer in (*float_graph.layers, *graph.layers)}
    error = dict(signal)
    float_runs = running.layer_values(float_graph, samples)
    integer_runs = running.layer_values(graph, samples)
    for float_run, integer_run in zip(float_runs, integer_runs, strict=True):
        exact_values = conditions.needed_values(float_graph, float_run)
        values = conditions.needed_values(graph, integer_run)
        for name in exact_values.keys() & values.keys():
            exact = exact_values[name]
            signal[name] += float(exact.var()) or running.power(exact)
            error[name] += running.power(values[name] - exact)
    snr = {name: running.decibels(signal[name], error[name]) for name in signal}

    def snr_of_inputs(layer: Layer) -> float:
        inputs = [name for name in layer.get("inputs", []) if signal[name]]
        return min([SNR_OF_16_BITS, *(snr[name] for name in inputs)])

    worst = max(
        (layer for layer in graph.layers if signal[layer["name"]]),
        key=lambda layer: snr_of_inputs(layer) - snr[layer["name"]],
        default=graph.layers[0],
    )
    largest = graph.step_of(worst["name"]) * quantise.FULL_SCALE
    return (
        f"The error arises at layer '{worst['name']}' ({worst['op']}), where the ratio falls from "
        f"{snr_of_inputs(worst):.0f} to {snr[worst['name']]:.0f} dB; its values reach {largest:.3g}"
    )


def split_as_needed(calibration: Calibration, wanted: np.ndarray) -> tuple[Calibration, np.ndarray]:
    """Splits sums until each output has the wanted quality in 16 bits, or that no longer helps.

    Returns the calibration of the resulting graph, and the quality of its outputs.
    """
    quality = calibration.quality
    unsplit = calibration.with_8_bits_in([])
    best = calibration
    best_quality = quality.decibels(unsplit)
    best_shortfall = float((wanted - best_quality).max())
    gain = best_shortfall + SPLIT_MARGIN
    tried: list[split_sums.Parts] = [{}]
    while best_shortfall > 0 and len(tried) <= SPLIT_TRIALS:  # A NaN ends the search too.
        parts = split_sums.parts_for(unsplit, calibration.sizes, gain)
        if parts in tried:
            break
        tried.append(parts)
        try:
            trial = calibration.with_split_sums(parts)
            reached = quality.decibels(trial.with_8_bits_in([]))
        except core.Error:  # So many parts pass one of the engine's limits, such as on scratch.
            gain /= 2
            continue
        shortfall = float((wanted - reached).max())
        gain += shortfall + SPLIT_MARGIN
        if shortfall <= 0 or shortfall <= best_shortfall - LEAST_SPLIT_GAIN:
            best = trial
            best_quality = reached
            best_shortfall = shortfall
    return best, best_quality


def warn_of_coarse_pictures(graph: Graph, demands: Demands, reached: np.ndarray) -> None:
    _, outputs = graph.ends()
    is_coarse = reached < demands.wanted - NOTABLE_SHORTFALL
    for index in np.flatnonzero(is_coarse):
        if demands.kinds[index] == Kind.PICTURE:
            name = outputs[index]["name"]
            warn(f"output '{name}' is a picture, and has only {reached[index]:.1f} dB")


def warn_of_unchosen_branches(calibration: Calibration, trials: Trials) -> None:
    if not conditions.unchosen_branches(calibration.graph, calibration.seen):
        return
    # A branch that exact zeros choose has been checked by those trials.
    with_zeros = calibration.widened(
        [x for trial in trials.of_zeros for x in trial.quality.samples]
    )
    for name in conditions.unchosen_branches(with_zeros.graph, with_zeros.seen):
        warn(
            f"layer '{name}' is a branch of a Where that --pictures never choose, so the ranges "
            "may not hold it. Give inputs that choose it"
        )


def widened_for_trials(
    calibration: Calibration, reached: np.ndarray, least: np.ndarray, trials: Trials
) -> tuple[Calibration, np.ndarray]:
    """Widens the ranges for each trial that needs it, unless that costs the user's samples much.

    `reached` is the quality of those in 16 bits. It is returned too, for the new calibration.
    """
    needed = least_of_trials(least, reached)
    affordable = np.maximum(least, reached - LARGEST_WIDENING_LOSS)
    graph = calibration.with_8_bits_in([])
    for trial in trials.to_calibrate_on():
        before = trial.quality.decibels(graph)
        if all(before >= needed) and not trial.is_calibrated:
            continue
        wider = calibration.widened(trial.quality.samples)
        wider_graph = wider.with_8_bits_in([])
        gain = (trial.quality.decibels(wider_graph) - before).max()
        if gain < LEAST_WIDENING_GAIN and not trial.is_calibrated:
            continue
        wider_reached = calibration.quality.decibels(wider_graph)
        if all(wider_reached >= affordable):
            calibration, graph, reached = wider, wider_graph, wider_reached
    return calibration, reached


def describe_stated_formats(calibration: Calibration, graph: Graph) -> str:
    """Says how much of an already quantised file's scales the model keeps."""
    quantisers = calibration.graph.stated_formats
    kept = {calibration.graph.layer(name)["inputs"][0] for name in calibration.stated.copies}
    convolutions = sum(map(is_convolution, graph.layers))
    return (
        f"it keeps the file's scales in {len(kept)} of {len(quantisers)} quantisers, and its "
        f"weights in {len(graph.stated_weight_steps)} of {convolutions} convolutions"
    )


def quantised(
    graph: Graph, quality: Quality, allow_8_bits: bool, demands: Demands, trials: Trials
) -> tuple[Graph, list[str]]:
    """Returns the graph with integer formats, and notes on them for the user."""
    calibration = Calibration(graph, quality)
    try:
        calibration, reached = split_as_needed(calibration, demands.wanted)
        if all(reached >= demands.least):
            calibration, reached = widened_for_trials(calibration, reached, demands.least, trials)
        graph = calibration.with_8_bits_in([])
        if allow_8_bits and all(reached >= demands.least):
            graph = calibration.with_most_8_bits(demands.least)
            reached = quality.decibels(graph)
    except core.Error as error:
        raise Unsupported(f"{error} in integers; try --type float") from error
    worst = int(np.argmin(reached - demands.least))
    if not reached[worst] >= demands.least[worst]:  # This refuses a NaN too.
        cause = describe_worst_layer(calibration.graph, graph, quality)
        of_what = " of a picture" if demands.kinds[worst] == Kind.PICTURE else ""
        raise Unsupported(
            f"even in 16 bits the quality is {reached[worst]:.1f} dB, below the "
            f"{demands.least[worst]:g} required{of_what}, so nothing was written. {cause}. "
            "Try more typical --pictures and the right --scale, --type float, or a lower --quality"
        )

    warn_of_coarse_pictures(graph, demands, reached)
    warn_of_unchosen_branches(calibration, trials)
    notes = [f"quality, beside what the network changes: {reached.min():.1f} dB"]
    if calibration.graph.stated_formats:
        notes.append(describe_stated_formats(calibration, graph))
    if any(map(is_round, graph.layers)):
        notes.append("that leaves out Round, where a value near a half may go the other way")
    if calibration.partial_sums:
        notes.append(
            f"for precision, wide layers are split into {len(calibration.partial_sums)} parts"
        )
    if allow_8_bits:
        narrow = {name for name in graph.formats if graph.type_of(name) == "u8"}
        all_weights = max(calibration.weights_that_read(graph.formats), 1)
        share = calibration.weights_that_read(narrow) / all_weights
        notes.append(f"{share:.0%} of the weights work on 8 bits")
    inputs, _ = graph.ends()
    for layer in inputs:
        limit = graph.step_of(layer["name"]) * LIMITS["i16"][1]
        notes.append(f"input '{layer['name']}' saturates outside {-limit:.4g}..{limit:.4g}")
    return graph, notes + trials.finish(graph, demands.least, reached)
