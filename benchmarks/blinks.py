"""The figures of docs/detection.md: finding blinks in real recordings, beside MNE.

    RANVIER_DATA=/path/to/recordings python benchmarks/blinks.py [marked | changed | others ...]

The peer is MNE's find_eog_events with its defaults, on the same channel. It needs ranvier[test].
"""

import os
import sys
from pathlib import Path

import mne
import numpy as np
from scipy import signal

import ranvier as rv
from ranvier.evaluation import Table

ROOT = Path(os.environ["RANVIER_DATA"])
SLACK = 0.2  # seconds to either side of a mark


def by_mne(x, fs):
    raw = mne.io.RawArray([x], mne.create_info(["eye"], fs, "eog"))
    return mne.preprocessing.find_eog_events(raw)[:, 0] / fs


DETECTORS = {"ranvier": rv.detection.blinks, "mne": by_mne}
SCORES = [f"{name} {score}" for name in DETECTORS for score in ("precision", "recall")]


def precision_and_recall(times, marks):
    """Each mark takes the earliest free time near it, so a blink found twice is one error."""
    free = list(times)
    for start, stop in marks:
        if near := [time for time in free if start - SLACK <= time <= stop + SLACK]:
            free.remove(near[0])
    n_right = len(times) - len(free)
    return n_right / max(len(times), 1), n_right / len(marks)


def scores(x, fs, marks):
    found = [detect(x, fs) for detect in DETECTORS.values()]
    return [score for times in found for score in precision_and_recall(times, marks)]


def read_marked():
    with np.load(ROOT / "marked_blinks" / "person1.npz") as stored:
        return stored["signal"].astype(float), int(stored["fs"]), stored["blinks"]


def marked():
    channels, fs, marks = read_marked()
    end = channels.shape[1]
    parts = {"first half": (0, end // 2), "second half": (end // 2, end), "whole": (0, end)}
    rows = []
    for name, x in zip(("EEG", "EOG"), channels, strict=True):
        for part, (first, last) in parts.items():
            inside = marks[(first <= marks[:, 0] * fs) & (marks[:, 0] * fs < last)] - first / fs
            rows.append([name, part, len(inside), *scores(x[first:last], fs, inside)])
    return Table(["channel", "part", "marks", *SCORES], rows)


def changed():
    """The marked EEG, as other amplifiers might have given it."""
    (x, _), fs, marks = read_marked()
    versions = {"upside down, in µV, offset": (4200 - 1e6 * x, fs)}
    for rate in (50, 256, 1000):
        versions[f"at {rate} Hz"] = signal.resample_poly(x, rate, fs), rate
    for edge in (0.16, 0.5, 1.0):
        high_pass = signal.butter(1, edge, "highpass", fs=fs)
        versions[f"high-passed at {edge} Hz"] = signal.lfilter(*high_pass, x), fs
    rows = [[name, *scores(*version, marks)] for name, version in versions.items()]
    return Table(["the marked EEG", *SCORES], rows)


def counts(x, fs):
    return [len(detect(x, fs)) for detect in DETECTORS.values()]


def eye_trials(movement, channel):
    """End to end, each from its second sample and starting where the last one stopped."""
    paths = [ROOT / "eye_movements" / movement / f"{i}.csv" for i in range(1, 101)]
    steps = [np.diff(np.loadtxt(path, delimiter=",")[1:, channel]) for path in paths]
    return np.cumsum(np.concatenate(steps))


def others():
    """Recordings with no marks, so these are counts and no accuracy."""
    rows = []
    for name in ("blinks", "baseline"):
        x = np.loadtxt(ROOT / "mindwave_blinks" / f"{name}.dat", usecols=2)
        rows.append([f"MindWave, {name}", *counts(x, 512)])
    for movement, channel in (("left", 0), ("right", 0), ("down", 1), ("up", 1), ("blink", 1)):
        rows.append([f"100 trials of {movement}", *counts(eye_trials(movement, channel), 120)])
    runs = [rv.read(path) for path in sorted(ROOT.glob("physionet_imagery/S00[1-5]R04.edf"))]
    for channel in ("Fp1", "Fpz", "Fp2", "AF7", "AF3", "AFz", "AF4", "AF8", "F7", "Fz", "F8", "Oz"):
        totals = np.sum([counts(run.pick(channel).data[0], run.fs) for run in runs], axis=0)
        rows.append([f"PhysioNet, {channel}", *totals.tolist()])
    return Table(["recording", *DETECTORS], rows)


TASKS = {"marked": marked, "changed": changed, "others": others}

if __name__ == "__main__":
    mne.set_log_level("ERROR")
    for task in sys.argv[1:] or TASKS:
        print(TASKS[task](), end="\n\n")
