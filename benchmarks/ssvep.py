"""The accuracy of SsvepDecoder on real recordings, beside its peers on the same trials and folds.

    RANVIER_DATA=/path/to/recordings python benchmarks/ssvep.py

Each figure is a mean over people. Constants were chosen on every second person, from the first on,
so the column for the others is the fair one.
"""

import os
import warnings
from pathlib import Path

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.cross_decomposition import CCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline

from ranvier.decoders import SsvepDecoder
from ranvier.evaluation import Table

FS, LIGHTS = 256, [13, 17, 21]
SPAN = slice(2 * FS, 4 * FS)
FOLDS = StratifiedKFold(5, shuffle=True, random_state=0)
SURE = 0.9


def band_pass(epochs, low, high):
    """Of the whole 5 s, which spares the peers the edges that our decoder has to bear."""
    sos = signal.butter(4, (low, high), "bandpass", fs=FS, output="sos")
    return signal.sosfiltfilt(sos, epochs)[..., SPAN]


def plain_cca(epoch):
    times = np.arange(epoch.shape[1]) / FS

    def correlation(light):
        phases = 2 * np.pi * light * np.outer(times, [1, 2, 3])
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            pair = CCA(1).fit_transform(epoch.T, np.hstack([np.sin(phases), np.cos(phases)]))
        return np.corrcoef(*pair, rowvar=False)[0, 1]

    return max(LIGHTS, key=correlation)


def riemannian(epochs, labels):
    """With bands at the second harmonics too, without which it scores 12 points less."""
    centers = np.outer(LIGHTS, [1, 2]).ravel()
    bank = np.concatenate([band_pass(epochs, center - 1, center + 1) for center in centers], axis=1)
    model = make_pipeline(Covariances("lwf"), TangentSpace(), LogisticRegression(max_iter=1000))
    return cross_val_predict(model, bank, labels, cv=FOLDS)


def ours(task, classes, probabilities, labels):
    is_right = classes[probabilities.argmax(axis=1)] == labels
    confidence = probabilities.max(axis=1)
    return {
        (task, "Ranvier"): is_right.mean(),
        (task, "its mean confidence"): confidence.mean(),
        (task, f"share with confidence over {SURE}"): np.mean(confidence > SURE),
        (task, "share with that, and wrong"): np.mean((confidence > SURE) & ~is_right),
    }


def figures(path):
    with np.load(path) as file:
        epochs, labels = file["epochs"].astype(float), file["frequency"]
    windows, lit = epochs[..., SPAN], labels > 0
    decoder = SsvepDecoder(FS, LIGHTS).fit(windows)

    task = "three lights, no training"
    found = ours(task, decoder.classes_, decoder.predict_proba(windows[lit]), labels[lit])
    at_rest = decoder.predict_proba(windows[~lit]).max(axis=1)
    found[task, f"rest with confidence over {SURE}"] = np.mean(at_rest > SURE)
    by_cca = [plain_cca(epoch) for epoch in band_pass(epochs[lit], 6, 90)]
    found[task, "scikit-learn's CCA"] = np.mean(by_cca == labels[lit])

    task = "with rest, five folds"
    probabilities = np.empty((len(labels), len(LIGHTS) + 1))
    for train, test in FOLDS.split(windows, labels):
        probabilities[test] = decoder.fit(windows[train], labels[train]).predict_proba(
            windows[test]
        )
    found |= ours(task, decoder.classes_, probabilities, labels)
    found[task, "rest taken for a light"] = np.mean(probabilities[~lit].argmax(axis=1) > 0)
    found[task, "pyRiemann's tangent space"] = np.mean(riemannian(epochs, labels) == labels)
    return found


if __name__ == "__main__":
    paths = sorted(Path(os.environ["RANVIER_DATA"], "ssvep_lights").glob("*.npz"))
    people, rows = [figures(path) for path in paths], []
    for name in people[0]:
        values = np.array([person[name] for person in people])
        means = values.mean(), values[::2].mean(), values[1::2].mean()
        rows.append((*name, *means, values.min(), values.max()))
    print(Table(["task", "figure", "all", "chosen_on", "others", "least", "most"], rows))
