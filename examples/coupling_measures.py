"""Screening the connectivity study's 22 measures of coupling on real EEG.

    RANVIER_DATA=/path/to/recordings python examples/coupling_measures.py [measure ...]

The recordings are runs 4, 8 and 12 of people S001 to S005 in PhysioNet's EEG Motor Movement/Imagery
set (Schalk et al., IEEE TBME 51(6), 2004), in a folder named physionet_imagery. Each measure tells
imagined left from right fist in the three seconds after the cue, with each run left out in turn.
Nine channels and five lags keep the slowest measures to seconds. It takes a few minutes.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import ranvier as rv

CHANNELS = ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4"]
LAGS = np.linspace(-0.125, 0.125, 5)
STUDY_MEASURES = [measure for measure in rv.connectivity.MEASURES if measure != "wpli"]
OF_A_BAND = {
    *("spectral_correlation", "wavelet_bicoherence", "coherence", "imaginary_coherence"),
    *("plv", "pli", "phase_coherence", "wpli"),
}


def read_person(folder: Path, number: int) -> tuple[rv.Epochs, np.ndarray, np.ndarray]:
    recordings = [rv.read(folder / f"S{number:03}R{run:02}.edf") for run in (4, 8, 12)]
    runs = [r.pick(CHANNELS).epochs(["T1", "T2"], start=0, stop=3) for r in recordings]
    epochs = rv.Epochs.concatenate(runs)
    return epochs, epochs.labels, np.repeat(range(len(runs)), [len(run) for run in runs])


def screen(measure: str, people: dict) -> list:
    """The measure's mean, worst and best accuracy over people, and the seconds that it took."""
    options = {"lags": LAGS} | ({"band": (8, 30)} if measure in OF_A_BAND else {})
    decoder = rv.decoders.ConnectivityDecoder(
        160, measure, recipe="published", timing="lag_only", options=options
    )
    started = time.perf_counter()
    accuracies = rv.evaluation.study(decoder, people, progress=False)["accuracy"]
    seconds = time.perf_counter() - started
    return [measure, np.mean(accuracies), min(accuracies), max(accuracies), seconds]


def main(*measures: str) -> None:
    if "RANVIER_DATA" not in os.environ:
        sys.exit("Set RANVIER_DATA to the folder that holds physionet_imagery.")
    # Among so few pairs, sometimes none stands out. The best few are then used.
    warnings.filterwarnings("ignore", "nothing passed")
    folder = Path(os.environ["RANVIER_DATA"], "physionet_imagery")
    people = {number: read_person(folder, number) for number in range(1, 6)}
    rows = [screen(measure, people) for measure in measures or STUDY_MEASURES]
    rows.sort(key=lambda row: -row[1])
    print(rv.evaluation.Table(["measure", "accuracy", "worst", "best", "seconds"], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
