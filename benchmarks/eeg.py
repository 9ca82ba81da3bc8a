"""The tables of EEG on other days, of other people, at rest and amid artefacts.

    RANVIER_DATA=/path/to/recordings python benchmarks/eeg.py [table ...]

The peers are built from SciPy, scikit-learn and pyRiemann alone, and need ranvier[test].
"""

import os
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import ranvier as rv
from ranvier.decoders import ErpDecoder, Flashes, MotorImageryDecoder, P300Speller
from ranvier.evaluation import Table

ROOT = Path(os.environ["RANVIER_DATA"])
PANEL_FS, PANEL_SIZE = 256, 205
PANEL_SITTINGS = ("B1", "B2", "C1", "I1")  # a person's letter, and a number for the day
ARTEFACT_SIZES = (3, 10, 30, 100, 1e3, 1e6)  # times the signal's standard deviation


def band_pass(x, low, high, fs):
    return signal.sosfiltfilt(signal.butter(4, (low, high), "bandpass", fs=fs, output="sos"), x)


def mean_rows(columns, rows):
    """``rows`` maps each name to several rows of figures."""
    return Table(columns, [(name, *np.mean(own, axis=0)) for name, own in rows.items()])


def graz():
    for path in sorted(ROOT.glob("graz_sittings/*.npz")):
        with np.load(path) as file:
            yield file["epochs"][..., 125:875] * file["scale"], file["label"], file["sitting"]


def centered_peer(X, y, sittings, calibration, test):
    """pyRiemann's tangent space at each sitting's own mean, and at the training's."""
    matrices = Covariances("oas").transform(band_pass(X, 8, 30, 250))
    seen = sittings <= 3
    by_sitting = [TangentSpace().fit_transform(matrices[sittings == s]) for s in (1, 2, 3)]
    centered = LogisticRegression().fit(np.vstack(by_sitting), y[seen])
    vectors = TangentSpace().fit(matrices[calibration]).transform(matrices[test])
    plain = make_pipeline(TangentSpace(), LogisticRegression()).fit(matrices[seen], y[seen])
    return plain.score(matrices[test], y[test]), centered.score(vectors, y[test])


def running(decoder, X, y):
    """The trials end to end through one stream, which decides once on each."""
    decisions = decoder.stream(recenter=120).push(np.hstack(list(X)))
    return np.array([decision.label for decision in decisions]) == y


def sittings():
    people, rows = list(graz()), {}
    for person, (X, y, days) in enumerate(people):
        seen = days <= 3
        own = MotorImageryDecoder(250, step=3).fit(X[seen], y[seen], groups=days[seen])
        others = [(x[d <= 3], k[d <= 3], d[d <= 3] + 10 * i) for i, (x, k, d) in enumerate(people)]
        del others[person]
        theirs, their_labels, their_days = map(np.concatenate, zip(*others, strict=True))
        pooled = MotorImageryDecoder(250, step=3).fit(theirs, their_labels, groups=their_days)
        plain = MotorImageryDecoder(250).fit(X[seen], y[seen])
        for day in (4, 5):
            whole = np.flatnonzero(days == day)
            first, test = whole[:20], whole[20:]
            peer = centered_peer(X, y, days, first, test)
            for name, decoder in (("own", own), ("other people's", pooled)):
                for how, used in {
                    "as trained": decoder,
                    "no labels": decoder.recalibrate(X[first]),
                    "labels": decoder.recalibrate(X[first], y[first]),
                }.items():
                    rows.setdefault(f"{name}, {how}", []).append([used.score(X[test], y[test])])
                right = running(decoder, X[whole], y[whole])[20:]
                rows.setdefault(f"{name}, running", []).append([right.mean()])
            rows.setdefault("own, without groups", []).append([plain.score(X[test], y[test])])
            rows.setdefault("pyRiemann, as trained", []).append(peer[:1])
            rows.setdefault("pyRiemann, centred, no labels", []).append(peer[1:])
    return mean_rows(["training and recalibration", "trials right"], rows)


def physionet(labels):
    for person in range(1, 6):
        paths = sorted(ROOT.glob(f"physionet_imagery/S00{person}R*.edf"))
        runs = [rv.read(path).epochs(labels, start=0.5, stop=3.5) for path in paths]
        whole = rv.Epochs.concatenate(runs)
        yield whole.data, whole.labels, np.repeat(range(3), [len(run) for run in runs])


def tangent_peer():
    return make_pipeline(
        FunctionTransformer(lambda x: band_pass(x, 8, 30, 160)),
        Covariances("oas"),
        TangentSpace(),
        LogisticRegression(max_iter=2000),
    )


def rest():
    rates = (None, 0.2, 0.1, 0.05)
    models = {rate: MotorImageryDecoder(160, false_rate=rate, rest="T0") for rate in rates}
    rows = {}
    for X, y, runs in physionet(["T0", "T1", "T2"]):
        for run in range(3):
            truth, at_rest = y[runs == run], y[runs == run] == "T0"
            for name, model in (models | {"pyRiemann": tangent_peer()}).items():
                said = model.fit(X[runs != run], y[runs != run]).predict(X[runs == run])
                figures = np.mean(said[at_rest] != "T0"), np.mean((said == truth)[~at_rest])
                rows.setdefault(str(name), []).append(figures)
    return mean_rows(["false_rate", "rest taken for imagery", "imagery right"], rows)


@dataclass
class PanelRun:
    blocks: np.ndarray
    onsets: np.ndarray
    codes: np.ndarray
    targets: np.ndarray  # 0 where nobody attended

    @classmethod
    def read(cls, sitting, run):
        with np.load(ROOT / "p300_panel" / f"{sitting}_run{run}.npz") as file:
            return cls(*(file[key] for key in ("blocks", "flash_sample", "flash_code", "target")))

    def flashes(self, which=slice(None), blocks=None):
        """The epochs of these attended blocks, and which held the target."""
        blocks = self.blocks if blocks is None else blocks
        chosen = np.flatnonzero(self.targets)[which]
        epochs = [blocks[b][:, at : at + PANEL_SIZE] for b in chosen for at in self.onsets[b]]
        return np.array(epochs), (self.codes[chosen] == self.targets[chosen, None]).ravel()


def panel_speller():
    return P300Speller(PANEL_FS, ["1234567"], "single")


def panel_figures(speller, run):
    """AUC; commands right; idle blocks that select; and the repetitions that a command took."""
    epochs, is_target = run.flashes()
    letters = []
    for block, onsets, codes in zip(run.blocks, run.onsets, run.codes, strict=True):
        stream = speller.stream(confidence=0.99, repetitions=(2, 10), reject=0.5)
        letters.append(stream.push(block, zip(onsets, codes, strict=True))[0])
    said = np.array([int(letter.label or 0) for letter in letters])
    attended = run.targets > 0
    return (
        roc_auc_score(is_target, speller.decision_function(epochs)),
        np.mean(said[attended] == run.targets[attended]),
        np.mean(said[~attended] > 0),
        np.mean([letter.n_flashes / 7 for letter in letters], where=attended),
    )


def peer_auc(runs, test):
    """It may filter each whole block, as its users would."""

    def flashes(run):
        epochs, is_target = run.flashes(blocks=band_pass(run.blocks, 1, 20, PANEL_FS))
        return epochs[..., ::4], is_target

    peer = make_pipeline(
        XdawnCovariances(4, classes=[True], estimator="oas"),
        TangentSpace(),
        LogisticRegression(max_iter=2000),
    )
    peer.fit(*map(np.concatenate, zip(*map(flashes, runs), strict=True)))
    epochs, is_target = flashes(test)
    return roc_auc_score(is_target, peer.decision_function(epochs)), np.nan, np.nan, np.nan


def panel():
    runs = {name: [PanelRun.read(name, run) for run in (1, 2)] for name in PANEL_SITTINGS}
    rows = {}
    for name, pair in runs.items():
        others = {other: own for other, own in runs.items() if other[0] != name[0]}
        parts = [(*run.flashes(), other) for other, own in others.items() for run in own]
        pooled = panel_speller().fit(
            np.concatenate([epochs for epochs, _, _ in parts]),
            np.concatenate([is_target for _, is_target, _ in parts]),
            groups=[other for epochs, _, other in parts for _ in epochs],
        )
        for seen, unseen in (pair, pair[::-1]):
            spellers = {
                "own": panel_speller().fit(*seen.flashes()),
                "other people's": pooled,
                "and two unlabelled letters": pooled.recalibrate(seen.flashes(slice(1, 3))[0]),
                "and one labelled letter": pooled.recalibrate(*seen.flashes(slice(1, 2))),
                "and two labelled letters": pooled.recalibrate(*seen.flashes(slice(1, 3))),
            }
            for how, speller in spellers.items():
                rows.setdefault(how, []).append(panel_figures(speller, unseen))
            rows.setdefault("pyRiemann, own", []).append(peer_auc([seen], unseen))
            theirs = [run for own in others.values() for run in own]
            rows.setdefault("pyRiemann, other people's", []).append(peer_auc(theirs, unseen))
    return mean_rows(["training", "auc", "commands right", "idle selects", "repetitions"], rows)


def one_repetition_at_a_time(speller, epochs, codes, is_target):
    """Each repetition's highest probability, and whether that was of the attended symbol."""
    n = len(np.unique(codes))
    lit = speller._layout.lit[speller._layout.indices(codes)]
    for first in range(0, len(codes), n):
        own = slice(first, first + n)
        chances = speller.spell_proba(epochs[own], codes[own])
        yield chances.max(), np.array_equal(lit[own, chances.argmax()], is_target[own])


def confidence():
    results = {"panel": []}
    for name in PANEL_SITTINGS:
        pair = [PanelRun.read(name, run) for run in (1, 2)]
        for seen, unseen in (pair, pair[::-1]):
            epochs, is_target = unseen.flashes(slice(1, None))  # the first may be all settling
            codes = unseen.codes[np.flatnonzero(unseen.targets)[1:]].ravel()
            speller = panel_speller().fit(*seen.flashes())
            results["panel"] += one_repetition_at_a_time(speller, epochs, codes, is_target)
    for name, pattern in (("BCI2000", "p300_bci2000/*.dat"), ("Wadsworth", "p300_wadsworth/*.mat")):
        recordings = [rv.read(path) for path in sorted(ROOT.glob(pattern))[:4]]
        runs = [Flashes(recording) for recording in recordings]
        speller = P300Speller(recordings[0].fs, **recordings[0].info["speller"])
        for unseen in runs:
            speller.fit(rv.Epochs.concatenate(run.epochs for run in runs if run is not unseen))
            results.setdefault(name, []).extend(
                one_repetition_at_a_time(speller, unseen.epochs, unseen.codes, unseen.is_target)
            )
    rows = []
    for name, pairs in results.items():
        sure, right = np.transpose(pairs)
        high = sure > 0.9
        rows.append(
            (name, len(sure), sure.mean(), right.mean(), high.sum(), int(right[high].sum()))
        )
    return Table(["recordings", "repetitions", "confidence", "right", "over 0.9", "of them"], rows)


def spoiled(X, size, fs, rng):
    """With a simulated artefact in one trial: 100 ms of noise, on one channel or on all."""
    X, n = X.copy(), round(0.1 * fs)
    start = rng.integers(X.shape[2] - n)
    channels = slice(None) if rng.random() < 0.5 else [rng.integers(X.shape[1])]
    stretch = X[rng.integers(len(X)), :, start : start + n]
    noise = rng.standard_normal(stretch[channels].shape) + np.hanning(n)
    stretch[channels] += size * np.median(X.std(axis=2)) * noise
    return X


def artefact_row(model, splits, fs, figure):
    rng = np.random.default_rng(0)

    def mean_figure(spoil):
        return np.mean([figure(clone(model).fit(spoil(X), y), *test) for X, y, *test in splits])

    of_sizes = [
        mean_figure(lambda X, size=size: spoiled(X, size, fs, rng)) for size in ARTEFACT_SIZES
    ]
    return mean_figure(lambda X: X), *of_sizes


def artefacts():
    one, other = (Flashes(rv.read(p)).epochs for p in sorted(ROOT.glob("p300_bci2000/*.dat")))
    evoked = [(a.data, a.labels, b.data, b.labels) for a, b in ((one, other), (other, one))]
    imagined = [
        (X[runs != run], y[runs != run], X[runs == run], y[runs == run])
        for X, y, runs in physionet(["T1", "T2"])
        for run in range(3)
    ]

    def auc(model, X, y):
        return roc_auc_score(y, model.decision_function(X))

    def filtered(low, high, fs, every=1):
        return FunctionTransformer(lambda x: band_pass(x, low, high, fs)[..., ::every])

    riemann = [XdawnCovariances(4, estimator="oas"), TangentSpace(), LogisticRegression()]
    of_evoked = {
        "ErpDecoder": ErpDecoder(256),
        "P300Speller": P300Speller(256),
        "pyRiemann's xDAWN": make_pipeline(filtered(1, 20, 256, 4), *riemann),
    }
    of_imagery = {
        "MotorImageryDecoder": MotorImageryDecoder(160),
        "the same with CSP": MotorImageryDecoder(160, features="csp"),
        "pyRiemann's tangent space": tangent_peer(),
    }
    rows = [(name, *artefact_row(model, evoked, 256, auc)) for name, model in of_evoked.items()]
    rows += [(name, *artefact_row(model, imagined, 160, auc)) for name, model in of_imagery.items()]
    return Table(["auc of", "clean", *(f"{size:g} times" for size in ARTEFACT_SIZES)], rows)


TABLES = {table.__name__: table for table in (sittings, rest, panel, confidence, artefacts)}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*wild trial")
    for name in sys.argv[1:] or TABLES:
        print(TABLES[name](), end="\n\n", flush=True)
