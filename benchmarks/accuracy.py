"""The table of docs/accuracy.md: published recipe, default and peer, on one split of real data.

    RANVIER_DATA=/path/to/recordings python benchmarks/accuracy.py [task ...]

The peers are built from SciPy, scikit-learn, MNE and pyRiemann alone, and need ranvier[test].
"""

import os
import sys
from functools import partial
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import ndimage, signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import ranvier as rv
from ranvier import decoders
from ranvier.evaluation import Chronological, Table, evaluate

ROOT = Path(os.environ["RANVIER_DATA"])


def band_pass(low, high, fs, **padding):
    sos = signal.butter(4, (low, high), "bandpass", fs=fs, output="sos")
    return FunctionTransformer(lambda x: signal.sosfiltfilt(sos, np.asarray(x), **padding))


def flattened(step):
    return FunctionTransformer(lambda x: x[..., ::step].reshape(len(x), -1))


def by_run(runs):
    epochs = rv.Epochs.concatenate(runs)
    return epochs, epochs.labels, np.repeat(range(len(runs)), [len(run) for run in runs])


def mean_of(models, datasets, figure="accuracy", **options):
    return [
        np.mean(
            [
                getattr(evaluate(model, X, y, groups=groups, **options), figure)
                for X, y, groups in datasets
            ]
        )
        for model in models
    ]


def hudgins(trial):
    x = np.lib.stride_tricks.sliding_window_view(trial.astype(float), 52, axis=1)[:, ::5]
    d = np.diff(x)
    crossings, turns = ((v[..., 1:] * v[..., :-1] < 0).sum(-1) for v in (x, d))
    return np.vstack([np.abs(x).mean(-1), crossings, turns, np.abs(d).sum(-1)]).T


def gestures():
    scores = []
    for person in ["Female0", "Female1", *(f"Male{i}" for i in range(15))]:
        rounds = [ROOT / "myo_gestures" / person / name for name in ("training0", "Test0", "Test1")]
        paths = [folder / f"classe_{i}.dat" for folder in rounds for i in range(28)]
        trials, y = [np.fromfile(p, "<i2").reshape(-1, 8).T for p in paths], np.arange(84) % 7
        ours = [
            decoders.GestureDecoder(200, 0.26, 0.025, recipe=r) for r in ("published", "default")
        ]
        tables = [hudgins(trial) for trial in trials]
        train, test = (
            (np.vstack(tables[part]), np.repeat(y[part], [len(t) for t in tables[part]]))
            for part in (slice(28), slice(28, None))
        )
        peer = LinearDiscriminantAnalysis().fit(*train).score(*test)
        scores.append(
            [*mean_of(ours, [(trials, y, None)], split=Chronological(1 / 3), per="window"), peer]
        )
    return np.mean(scores, axis=0)


def seven_statistics(x):
    """And which extreme comes first."""
    spread = np.abs(x - x.mean(-1, keepdims=True)).mean(-1)
    shape = [f(x, axis=-1) for f in (stats.skew, stats.kurtosis, stats.iqr)]
    return np.hstack(
        [x.max(-1), x.min(-1), x.mean(-1), spread, *shape, x.argmax(-1) < x.argmin(-1)]
    )


def eyes():
    paths = [f / f"{i}.csv" for f in sorted(ROOT.glob("eye_movements/*")) for i in range(1, 101)]
    X, y = np.array([np.loadtxt(p, delimiter=",").T for p in paths]), [p.parent.name for p in paths]
    peer = make_pipeline(
        FunctionTransformer(partial(ndimage.median_filter, size=(1, 1, 3))),
        band_pass(0.5, 30, 120, padtype="even", padlen=249),
        FunctionTransformer(seven_statistics),
        StandardScaler(),
        SVC(C=10),
    )
    ours = [decoders.EyeMovementDecoder(120, recipe=recipe) for recipe in ("published", "default")]
    return mean_of([*ours, peer], [(X, y, range(len(y)))], split=5)  # duplicates may be divided


def physionet(start, stop):
    return [
        by_run(
            [
                rv.read(path).epochs(["T1", "T2"], start=start, stop=stop)
                for path in sorted(ROOT.glob(f"physionet_imagery/S00{person}R*.edf"))
            ]
        )
        for person in range(1, 6)
    ]


def imagery():
    peer = make_pipeline(
        band_pass(8, 30, 160), Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=2000)
    )
    ours = [decoders.MotorImageryDecoder(160, recipe=recipe) for recipe in ("published", "default")]
    return mean_of([*ours, peer], physionet(0.5, 3.5))


def erp():
    peer = make_pipeline(
        band_pass(0.5, 8, 160), flattened(8), LinearDiscriminantAnalysis("lsqr", "auto")
    )
    ours = [decoders.ErpDecoder(160, recipe=recipe) for recipe in ("published", "default")]
    return mean_of([*ours, peer], physionet(0, 1))


def connectivity():
    mne.set_log_level("ERROR")
    peer = make_pipeline(band_pass(8, 30, 160), mne.decoding.CSP(4), LinearDiscriminantAnalysis())
    people = [(X, y, None) for X, y, _ in physionet(0, 3)]
    ours = [decoders.ConnectivityDecoder(160, recipe=recipe) for recipe in ("published", "default")]
    return mean_of([*ours, peer], people, split=Chronological())


def p300(pattern, fs):
    recordings = [rv.read(path) for path in sorted(ROOT.glob(pattern))[:4]]
    X, y, runs = by_run([decoders.Flashes(recording).epochs for recording in recordings])
    published = decoders.P300Speller(fs, recipe="published_averaged", n_averaged=1)
    usual = [(X.pick(["Fz", "Cz", "Pz", "Oz"]), y, runs)]
    ours = mean_of([published], usual, "auc") + mean_of(
        [decoders.P300Speller(fs)], [(X, y, runs)], "auc"
    )
    # The peer may filter each whole recording, as its users would.
    for recording in recordings:
        recording.data = band_pass(0.5, 20, fs).transform(recording.data)
    filtered = np.concatenate([decoders.Flashes(r).epochs.data[..., ::4] for r in recordings])
    peer = make_pipeline(
        XdawnCovariances(4, classes=[True], estimator="oas"),
        TangentSpace(),
        LogisticRegression(max_iter=2000),
    )
    return ours + mean_of([peer], [(filtered, y, runs)], "auc")


TASKS = {
    "gestures": gestures,
    "eyes": eyes,
    "imagery": imagery,
    "erp": erp,
    "connectivity": connectivity,
    "p300_wadsworth": partial(p300, "p300_wadsworth/*.mat", 240),
    "p300_bci2000": partial(p300, "p300_bci2000/*.dat", 256),
}

if __name__ == "__main__":
    rows = [(name, *TASKS[name]()) for name in sys.argv[1:] or TASKS]
    print(Table(["task", "published", "default", "peer"], rows))
