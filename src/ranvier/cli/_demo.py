import time
from argparse import Namespace
from collections import Counter
from statistics import fmean

import numpy as np
from rich.console import Console

import ranvier as rv
from ranvier.cli._show import duration, table

FS = 200
BLOCK = 2  # samples in a Myo packet


def run(arguments: Namespace) -> int:
    console = Console(highlight=False)
    console.print(f"Ranvier {rv.__version__} on {rv.simd_level()}. All signal here is simulated.\n")

    trials, labels = rv.simulate.gestures(4, fs=FS, seed=0)
    decoder = rv.decoders.GestureDecoder(FS)
    started = time.perf_counter()
    decoder.fit(trials, labels)
    console.print(
        f"Trained on {len(trials)} trials of {len(decoder.classes_)} gestures, "
        f"8 channels at {FS} Hz, in {duration(time.perf_counter() - started)}.\n"
    )

    stream = decoder.stream(reject=0.6, vote=3)
    shown = table(
        "One stream of new trials, two samples at a time",
        ["Time", "Gesture", "Mostly decided"],
        ["Right", "Confidence", "Speed"],
    )
    latencies, right, elapsed = [], [], 0.0
    for trial, label in zip(*rv.simulate.gestures(2, duration=3, fs=FS, seed=1), strict=True):
        decisions = []
        for block in np.hsplit(trial, trial.shape[1] // BLOCK):
            arrived = time.perf_counter()
            if fresh := stream.push(block):
                latencies.append(time.perf_counter() - arrived)
                decisions += fresh
        hits = [decision.label == label for decision in decisions]
        commonest = Counter(decision.label for decision in decisions).most_common(1)[0][0]
        shown.add_row(
            f"{elapsed:4.0f} s",
            str(label),
            commonest or "(rejected)",
            f"{sum(hits)}/{len(hits)}",
            f"{fmean(decision.confidence for decision in decisions):.2f}",
            f"{fmean(decision.speed for decision in decisions):.2f}",
        )
        right += hits
        elapsed += trial.shape[1] / FS
    console.print(shown)

    p50, p99, worst = map(duration, np.percentile(latencies, [50, 99, 100], method="higher"))
    console.print(
        f"Accuracy: {fmean(right):.1%} of {len(right)} decisions, changes of gesture included.\n"
        "That is on simulated signal, so it says nothing about a real arm.\n"
        f"Latency from block to decision: p50 {p50}, p99 {p99}, max {worst}."
    )
    return 0
