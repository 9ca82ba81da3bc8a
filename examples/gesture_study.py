"""The rest of the Myo study on real recordings: onsets, the gyroscope, features and channels.

    RANVIER_DATA=/path/to/recordings python examples/gesture_study.py

The recordings are Michael Lohr's (github.com/michidk/myo-dataset), in a folder named myo_gyro, and
those of github.com/aljazfrancic/myo-readings-dataset, in myo_continuous.
"""

import os
from pathlib import Path

import numpy as np

import ranvier as rv
from ranvier.decoders import GestureDecoder, GyroGestureDecoder
from ranvier.evaluation import OddEven, Table, evaluate, selection_curve, study
from ranvier.selection import SubsetSearch

root = Path(os.environ["RANVIER_DATA"])

# As in the study, cut trials of 5 s whose gesture is cued at 2 s. This person may start early.
trials, labels, sittings = [], [], []
for path in sorted(root.glob("myo_continuous/*/[1-7].txt")):
    *channels, cue = np.loadtxt(path, delimiter=",").T
    for start in np.flatnonzero(np.diff(cue) > 0) + 1 - 400:
        trials.append(np.array(channels)[:, start : start + 1000])
        labels.append(int(path.stem))
        sittings.append(path.parent.name)
onsets = [
    np.fmin.reduce(rv.detection.emg_activity(trial, 200, baseline=1.5)[:, 0]) - 2
    for trial in trials
]
print(
    f"Onsets in {np.isfinite(onsets).sum()} of {len(trials)} trials, a median "
    f"{np.nanmedian(onsets):.2f} s after the cue\n"
)

published = GestureDecoder(200, recipe="published", baseline=1.5)
print(evaluate(published, trials, labels, split=OddEven()), end="\n\n")
features = SubsetSearch(published, "features", rv.features.emg_names(), sizes=(1, 3), split=2)
print(selection_curve(features, trials, labels, split=OddEven()), end="\n\n")
channels = SubsetSearch(published, method="exhaustive", sizes=(2, 7), split=OddEven(), n_jobs=-1)
print(selection_curve(channels, trials, labels, split=OddEven()), end="\n\n")


def read_person(folder: Path) -> tuple[list[tuple[np.ndarray, np.ndarray]], list[str]]:
    def columns(path: Path | str, first: int, end: int) -> np.ndarray:
        return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(first, end)).T

    paths = sorted(folder.glob("*-emg.csv"))
    pairs = [(columns(p, 2, 10), columns(str(p)[:-7] + "orientation.csv", 6, 9)) for p in paths]
    return pairs, [path.name.split("-")[1] for path in paths]


people = {folder.name: read_person(folder) for folder in sorted(root.glob("myo_gyro/*"))}
emg_only = {name: ([emg for emg, _ in pairs], names) for name, (pairs, names) in people.items()}
recipes = {"recipe": ["default", "published"]}
print("Rock, paper, scissors in five folds, the mean of six people; default and published recipes")
for name, decoder, sets in (
    ("sEMG", GestureDecoder(200, baseline=0.2), emg_only),
    ("with the gyroscope", GyroGestureDecoder(200, gyro_fs=50, baseline=0.2), people),
):
    accuracies = np.reshape(study(decoder, sets, recipes)["accuracy"], (len(sets), -1))
    print(f"{name}:", *(f"{mean:.1%}" for mean in accuracies.mean(axis=0)))

# The study appends one feature of one axis, and compares which.
one_axis = {
    name: ([(emg, gyro[0]) for emg, gyro in pairs], names)
    for name, (pairs, names) in people.items()
}
appended = [*rv.features.emg_names(), "mean"]
fused = GyroGestureDecoder(200, gyro_fs=50, recipe="published", baseline=0.2)
table = study(fused, one_axis, {"gyro_features": appended})
means = np.reshape(table["accuracy"], (len(people), -1)).mean(axis=0)
print(Table(["gyroscope feature", "accuracy"], zip(appended, means, strict=True)), end="\n\n")

pairs, names = next(iter(people.values()))
decoder = GyroGestureDecoder(200, gyro_fs=50).fit(pairs[1:], names[1:])
stream, (emg, gyro), live = decoder.stream(), pairs[0], []
for packet in range(gyro.shape[1]):
    live += stream.push(emg[:, 4 * packet : 4 * packet + 4])
    live += stream.push(gyro=gyro[:, packet : packet + 1])
same = [decision.label for decision in live] == decoder.predict_windows(pairs[0]).tolist()
print(f"Live, each sensor at its own rate: {len(live)} decisions; the same as offline: {same}")
