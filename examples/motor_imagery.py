"""Each motor imagery recipe's accuracy per person, on real EEG.

    RANVIER_DATA=/path/to/recordings python examples/motor_imagery.py

The recordings are runs 4, 8 and 12 of people S001 to S005 in PhysioNet's EEG Motor Movement/Imagery
set (Schalk et al., IEEE TBME 51(6), 2004), in a folder named physionet_imagery. The task is
imagined left against right fist, 0.5 to 3.5 s after the cue. Each run is decoded by a model of the
other two.
"""

import os
import sys
from pathlib import Path

import numpy as np

import ranvier as rv

PEOPLE = ["S001", "S002", "S003", "S004", "S005"]
BORROWING = ["regularized_csp", "composite_csp"]

RECIPES: dict[str, dict[str, str]] = {"default": {}}
for features in ["csp", "filter_bank_csp"]:
    RECIPES[f"default band, {features}, lda"] = {"features": features}
for features in ["csp", *BORROWING, "welch", "burg", "yule_walker"]:
    for classifier in ["linear_svm", "published_network"]:
        options = {"recipe": "published", "features": features, "classifier": classifier}
        RECIPES[", ".join(options.values())] = options


def read_runs(folder: Path, person: str) -> list[rv.Epochs]:
    recordings = [rv.read(folder / f"{person}R{run:02}.edf") for run in (4, 8, 12)]
    return [r.epochs({"T1": "left", "T2": "right"}, start=0.5, stop=3.5) for r in recordings]


def accuracy(options: dict[str, str], runs: list[rv.Epochs], others: list[rv.Epochs]) -> float:
    lent = [(e, e.labels) for e in others] if options.get("features") in BORROWING else None
    correct = []
    for test in runs:
        train = rv.Epochs.concatenate(run for run in runs if run is not test)
        decoder = rv.decoders.MotorImageryDecoder(train.fs, **options)
        decoder.fit(train, train.labels, others=lent)
        correct.extend(decoder.predict(test) == test.labels)
    return float(np.mean(correct))


def main() -> None:
    if "RANVIER_DATA" not in os.environ:
        sys.exit("Set RANVIER_DATA to the folder that holds physionet_imagery.")
    folder = Path(os.environ["RANVIER_DATA"], "physionet_imagery")
    runs = {person: read_runs(folder, person) for person in PEOPLE}
    whole = {person: rv.Epochs.concatenate(runs[person]) for person in PEOPLE}

    print(f"{'Accuracy in %':40}", *(f"{heading:>6}" for heading in [*PEOPLE, "Mean"]))
    for name, options in RECIPES.items():
        scores = [
            accuracy(options, runs[person], [whole[other] for other in PEOPLE if other != person])
            for person in PEOPLE
        ]
        print(f"{name:40}", *(f"{100 * score:6.1f}" for score in [*scores, np.mean(scores)]))
    print("With 225 trials, a difference under 6 points is within noise.")


if __name__ == "__main__":
    main()
