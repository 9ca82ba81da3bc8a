"""The connectivity study on real EEG: timing search, three recognisers and two baselines.

    RANVIER_DATA=/path/to/recordings python examples/connectivity.py [measure]

The recordings are runs 4, 8 and 12 of people S001 to S005 in PhysioNet's EEG Motor Movement/Imagery
set (Schalk et al., IEEE TBME 51(6), 2004), in a folder named physionet_imagery. The task is
imagined left against right fist, in the three seconds after the cue. The first third or the first
two thirds of each person's 45 trials train, and the rest test. It takes a few minutes.
"""

import os
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import ranvier as rv

PEOPLE = ["S001", "S002", "S003", "S004", "S005"]
SPLITS = {"1/3": 15, "2/3": 30}
RECIPES = ["default", "published"]
CLASSIFIERS = ["lda", "linear_svm", "gaussian_svm"]
RECOGNIZERS = {name: {"recognizer": name} for name in ["significant_pairs", "groups"]}
for ranking in ["fisher", "t_test", "mutual_information", "relief"]:
    RECOGNIZERS[f"ranked by {ranking}"] = {"recognizer": "ranked_pairs", "ranking": ranking}
BASELINES = {
    "CSP": {"features": "csp"},
    "AR, order 16": {"features": "ar_coefficients", "band": (0.5, 40)},
}


def read_person(folder: Path, person: str) -> rv.Epochs:
    recordings = [rv.read(folder / f"{person}R{run:02}.edf") for run in (4, 8, 12)]
    labels = {"T1": "left", "T2": "right"}
    return rv.Epochs.concatenate(r.epochs(labels, start=0, stop=3) for r in recordings)


def accuracies(train: rv.Epochs, test: rv.Epochs, measure: str) -> Iterator[tuple[tuple, float]]:
    """Each (features, classifier, recipe) with its accuracy."""
    for recipe in RECIPES:
        # One decoder for all, so that it searches once and keeps the timings.
        decoder = rv.decoders.ConnectivityDecoder(train.fs, measure, recipe=recipe)
        for name, options in RECOGNIZERS.items():
            for classifier in CLASSIFIERS:
                decoder.set_params(classifier=classifier, **options).fit(train, train.labels)
                yield (name, classifier, recipe), decoder.score(test, test.labels)
    for name, options in BASELINES.items():
        for classifier in CLASSIFIERS:
            baseline = rv.decoders.MotorImageryDecoder(train.fs, classifier=classifier, **options)
            yield (
                (name, classifier, None),
                baseline.fit(train, train.labels).score(test, test.labels),
            )


def main(measure: str = "correntropy") -> None:
    if "RANVIER_DATA" not in os.environ:
        sys.exit("Set RANVIER_DATA to the folder that holds physionet_imagery.")
    # With so few trials, often no pair is significant. The best few are then used.
    warnings.filterwarnings("ignore", "nothing passed")
    started, scores = time.perf_counter(), defaultdict(list)
    for person in PEOPLE:
        epochs = read_person(Path(os.environ["RANVIER_DATA"], "physionet_imagery"), person)
        for split, n in SPLITS.items():
            for key, accuracy in accuracies(epochs[:n], epochs[n:], measure):
                scores[(*key, split)].append(100 * accuracy)
        print(f"{person} done after {time.perf_counter() - started:.0f} s", file=sys.stderr)

    columns = [(recipe, split) for split in SPLITS for recipe in RECIPES]
    print(f"Mean accuracy in % over {len(PEOPLE)} people, by {measure}. Chance is 50.")
    print(f"{'Trained on':43}", *(f"{split:>10}" for _, split in columns))
    print(f"{'Recipe':43}", *(f"{recipe:>10}" for recipe, _ in columns))
    for name in [*RECOGNIZERS, *BASELINES]:
        for classifier in CLASSIFIERS:
            keys = [(name, classifier, None if name in BASELINES else r, s) for r, s in columns]
            print(f"{name:30} {classifier:12}", *(f"{np.mean(scores[key]):10.1f}" for key in keys))
    print("The baselines have no recipe. With 150 and 75 test trials, 8 and 11 points are noise.")


if __name__ == "__main__":
    main(*sys.argv[1:])
