import pickle

import numpy as np
import pytest
from scipy import linalg, signal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from support import ROOT, assert_close, noise, python

import ranvier as rv
from ranvier.decoders import GestureDecoder


def plain_windows(x):
    sos = signal.butter(2, 10, "highpass", fs=200, output="sos")
    y, _ = signal.sosfilt(sos, x, zi=signal.sosfilt_zi(sos)[:, None] * x[:, :1])
    return np.array([y[:, i : i + 30] for i in range(0, y.shape[1] - 29, 15)])


def test_the_default_recipe_is_the_documented_one(level, training, recording):
    trials, labels = training
    cut = [plain_windows(x) for x in trials]
    everything = np.concatenate(cut)
    ridge = 0.05 * np.median(np.mean(everything**2, axis=-1))
    floor = 0.01 * np.median(np.abs(everything).mean(axis=-1))

    def features(w):
        deviations = [np.diff(w, k).std(axis=-1) for k in range(3)]
        mobility = deviations[1] / deviations[0]
        values, vectors = linalg.eigh(np.cov(w))
        logarithm = (vectors * np.log(values + ridge) @ vectors.T)[np.triu_indices(8)]
        amplitude = np.log(np.abs(w).mean(axis=-1) + floor)
        return [*logarithm, *amplitude, *mobility, *(deviations[2] / deviations[1] / mobility)]

    model = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", shrinkage=0.1))
    model.fit([features(w) for w in everything], np.repeat(labels, [len(w) for w in cut]))
    new = [features(w) for w in plain_windows(recording)]
    decoder = GestureDecoder(200).fit(trials, labels)
    decisions = decoder.stream().push(recording)
    assert [d.label for d in decisions] == model.predict(new).tolist()
    chances = decoder.classifier_.predict_proba(decoder._front.vectors(recording, "x"))
    assert_close(chances, model.predict_proba(new), 1e-6)


@pytest.mark.parametrize("reducer", [None, "median"])
def test_the_published_recipe_is_the_documented_one(training, recording, reducer):
    trials, labels = training
    level = np.sqrt(np.median(np.concatenate([plain_windows(x) ** 2 for x in trials]).mean(-1)))

    def features(x):
        d = np.abs(np.diff(plain_windows(x)))
        return np.hstack([np.sqrt((d**2).mean(-1)), (d >= level).sum(-1), d.sum(-1) / 30])

    def summary(x):
        return (np.median if reducer else np.mean)(features(x), axis=0)

    model = make_pipeline(StandardScaler(), SVC(kernel="poly", degree=3, coef0=1))
    decoder = GestureDecoder(200, recipe="published", reducer=reducer).fit(trials, labels)
    mixed = [recording[:, start : start + 170] for start in range(0, 1200, 20)]
    model.fit([summary(x) for x in trials], labels)
    np.testing.assert_array_equal(
        decoder.predict(mixed), model.predict([summary(x) for x in mixed])
    )
    model.fit(np.vstack([features(x) for x in trials]), np.repeat(labels, len(features(trials[0]))))
    np.testing.assert_array_equal(
        decoder.predict_windows(recording), model.predict(features(recording))
    )


def test_trials_of_any_length_are_labelled(decoder, unseen):
    trials, labels = unseen
    ragged = [x[:, : 90 + 13 * i] for i, x in enumerate(trials)]
    np.testing.assert_array_equal(decoder.predict(ragged), labels)
    assert decoder.score(np.array(trials), labels) == 1
    assert len(decoder.predict_windows(trials[0][:, :29])) == 0


@pytest.mark.parametrize("features", [None, "myo20", ["ls9", "log_wl", "ar", "hjorth", "sampen"]])
def test_units_and_offsets_change_no_decision(training, recording, features):
    trials, labels = training
    counts = GestureDecoder(200, features=features).fit(trials, labels)
    volts = clone(counts).fit([1e-6 * (x + 4200) for x in trials], labels)
    expected = counts.predict_windows(recording)
    np.testing.assert_array_equal(volts.predict_windows(1e-6 * (recording + 4200)), expected)


def test_band_and_notch_remove_what_they_name(training, unseen):
    decoder = GestureDecoder(200, band=(15, 90), notch=50).fit(*training)
    t = np.arange(1000) / 200
    x = np.tile(unseen[0][0], 5) + 50 * np.sin(2 * np.pi * 50 * t) + 300 * np.sin(2 * np.pi * t)
    assert set(decoder.predict_windows(x)[20:]) == {"rest"}


def test_dead_channels_do_no_harm(training, unseen):
    def kill(trials):
        return [np.vstack([x, np.zeros_like(x), np.full_like(x, 4200.1)]) for x in trials]

    decoder = GestureDecoder(200).fit(kill(training[0]), training[1])
    assert decoder.score(kill(unseen[0]), unseen[1]) == 1


def test_scikit_learn_tools_work(decoder, training, unseen, recording):
    search = GridSearchCV(
        make_pipeline(GestureDecoder(200, classifier=SVC())),
        {"gesturedecoder__window": [0.1, 0.2], "gesturedecoder__classifier__C": [1e-9, 1]},
        cv=3,
        n_jobs=2,
    )
    assert search.fit(*training).score(*unseen) == 1
    revived = pickle.loads(pickle.dumps(decoder))
    assert revived.stream().push(recording) == decoder.stream().push(recording)
    with pytest.raises(NotFittedError):
        clone(decoder).stream()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (20, 450)}, "450 Hz.*Nyquist"),
        ({"band": 10}, r"\(low, high\)"),
        ({"window": 30}, "shorter than one window of 6000 samples"),
        ({"step": 0.001}, "step is in seconds"),
        ({"step": 75}, "step is in seconds"),
        ({"features": ["log_cov"]}, "or 'log_covariance'"),
        ({"window": 0.015}, "'complexity' needs a window of at least 4"),
        ({"recipe": "best"}, "choose from 'default'"),
        ({"reducer": "sum"}, "choose from 'vote'"),
        ({"features": ["log_ar"]}, "can be negative"),
        ({"features": []}, "at least one feature"),
        ({"classifier": KNeighborsClassifier(30), "reducer": "mean"}, "one example per trial"),
    ],
)
def test_bad_settings_name_the_cause(training, options, message):
    with pytest.raises(ValueError, match=message):
        GestureDecoder(200, **options).fit(*training)


def test_bad_trials_name_the_cause_and_leave_the_decoder_whole(training, recording):
    trials, labels = training
    decoder = GestureDecoder(200).fit(trials, labels)
    before = decoder.stream().push(recording)
    spoiled = [x.copy() for x in trials]
    spoiled[4][6, 17] = np.nan
    for arguments, message in [
        ((spoiled, labels), "trial 4, channel 6 is NaN at sample 17"),
        (([x.T for x in trials], labels), "transpose"),
        (([*trials[:-1], trials[-1][:7]], labels), "trial 20 must have 8 channels"),
        ((trials[0], labels), r"pass \[trial\]"),
        ((trials, labels[1:]), "a label for each of 21 trials"),
        ((trials, ["rest"] * 21), "one class"),
        ((trials, noise(21)), "continuous"),
        (([], []), "no trials"),
        (([np.ones((8, 99))] * 21, labels), "flat"),
    ]:
        with pytest.raises(ValueError, match=message):
            decoder.fit(*arguments)
    for call in (decoder.predict_windows, lambda x: decoder.predict([x]), decoder.stream().push):
        with pytest.raises(ValueError, match="transpose"):
            call(recording.T)
        with pytest.raises(ValueError, match="channel 6 is NaN"):
            call(spoiled[4])
    assert decoder.stream().push(recording) == before


def test_one_channel():
    trials = [noise(400, seed=seed) * (1, 5)[seed % 2] for seed in range(6)]
    decoder = rv.decoders.GestureDecoder(200).fit([x[None] for x in trials], [0, 1] * 3)
    assert {d.label for d in decoder.stream().push(5 * noise(400, seed=9))} == {1}


def test_real_myo_recordings(recordings):
    result = python(ROOT / "examples" / "myo_gestures.py", RANVIER_DATA=str(recordings))
    assert result.returncode == 0, result.stderr
    assert "live decisions equal the offline ones" in result.stdout
    assert float(result.stdout.split("Mean accuracy: ")[1].split("%")[0]) >= 98.3
