"""Motor imagery on other days, and at rest. The signal is simulated."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.tangentspace import tangent_space
from scipy import signal
from sklearn.base import clone
from support import assert_close, block_sizes, cut, eeg

import ranvier as rv
from ranvier.decoders import MotorImageryDecoder
from ranvier.evaluation import evaluate, evaluate_sittings

SOS = signal.butter(4, (8, 30), "bandpass", fs=160, output="sos")
GAINS = {0: [1, 1, 1, 1], 1: [0.25, 3, 1, 1.5], 2: [2, 0.6, 1, 1], 3: [3, 0.3, 0.8, 1]}


def day(number, n_epochs=40, n_classes=2):
    """Each day has its own strength of each source, which looks like a class to a fixed decoder."""
    X, y = eeg.simulated(n_classes, n_epochs, n_channels=4, seed=number)
    mixing = eeg.mixing(4)
    return mixing @ np.diag(GAINS[number]) @ np.linalg.inv(mixing) @ X, y


def pooled(**options):
    X, y = map(np.concatenate, zip(*map(day, range(3)), strict=True))
    return MotorImageryDecoder(160, **options).fit(X, y, groups=np.repeat(["a", "b", "c"], 40))


@pytest.fixture(scope="module")
def decoder():
    return MotorImageryDecoder(160, step=1).fit(*day(0))


@pytest.mark.parametrize("features", ["tangent_space", "csp", "filter_bank_csp", "welch"])
def test_recalibration_brings_a_later_day_back(tmp_path, features):
    old, (X, y) = pooled(features=features), day(3, 80)
    before = old.predict_proba(X)
    assert old.score(X[20:], y[20:]) < 0.9
    for labels in (None, y[:20]):
        new = old.recalibrate(X[:20], labels)
        assert new.score(X[20:], y[20:]) > 0.93
        rv.save(new, tmp_path / "new.rvm")
        for twin in (rv.load(tmp_path / "new.rvm"), pickle.loads(pickle.dumps(new))):
            assert twin.stream().push(np.hstack(X[:3])) == new.stream().push(np.hstack(X[:3]))
            assert_close(
                twin.recalibrate(X[20:40]).predict_proba(X),
                new.recalibrate(X[20:40]).predict_proba(X),
            )
        assert min(d.confidence for d in new.stream().push(np.hstack(X[20:24]))) > 0
    np.testing.assert_array_equal(old.predict_proba(X), before)


def test_groups_are_centred_as_by_pyriemann():
    transformer = rv.spatial.TangentSpace(shrinkage=None)
    decoder = pooled(features=transformer, classifier="nearest_neighbor")
    days = [rv.spatial.covariances(signal.sosfiltfilt(SOS, day(n)[0])) for n in range(3)]
    home = invsqrtm(mean_riemann(np.concatenate(days)))
    expected = [tangent_space(home @ c @ home, mean_riemann(home @ c @ home)) for c in days]
    scaler, neighbors = decoder.classifier_.estimator_
    assert_close(scaler.inverse_transform(neighbors._fit_X), np.concatenate(expected), 1e-6)


def test_other_units_are_recalibrated_and_the_same_day_is_left_alone(decoder):
    X, y = eeg.simulated(n_epochs=60, n_channels=4, seed=9)
    assert decoder.stream().push(1e-6 * X[0])[0].confidence == 0
    in_volts = decoder.recalibrate(1e-6 * X[:20])
    assert in_volts.score(1e-6 * X[20:], y[20:]) > 0.95
    assert in_volts.stream().push(1e-6 * X[0])[0].confidence > 0.5
    assert_close(decoder.recalibrate(X[:20]).predict_proba(X), decoder.predict_proba(X), 0.05)


def test_labels_mend_lopsided_trials_and_teach_another_pattern(decoder):
    X, y = day(3, 120)
    few = np.flatnonzero((y[:40] == 0) | (np.arange(40) < 6))
    chances = decoder.recalibrate(X[few], y[few]).predict_proba(X[40:])
    assert chances[:, 1].mean() == pytest.approx(0.5, abs=0.05)
    X, y = day(0, 160, n_classes=4)
    X, y = X[y >= 2], y[y >= 2] - 2  # other sources than those of the training
    assert decoder.recalibrate(X[:40]).score(X[40:], y[40:]) < 0.8
    assert decoder.recalibrate(X[:40], y[:40]).score(X[40:], y[40:]) > 0.9


def test_what_is_wrong_with_a_recalibration_is_named(decoder):
    X, y = day(1)
    for arguments, cause in [
        ((X[:3],), "needs 4 or more, got 3"),
        ((X, y + 1), "unknown label 2"),
        ((X[..., :100],), "100 samples"),
        ((0 * X,), "flat"),
    ]:
        with pytest.raises(ValueError, match=cause):
            decoder.recalibrate(*arguments)
    with pytest.raises(ValueError, match=r"none of \[1\]"):
        pooled(features="csp").recalibrate(X[y == 0], y[y == 0])
    with pytest.warns(UserWarning, match=r"channels \[2\] are over 8 times"):
        decoder.recalibrate(X * [[1], [1], [0], [1]])
    X[5] *= 1e5
    with pytest.warns(UserWarning, match="wild trial 5,"):
        assert decoder.recalibrate(X[:20]).score(X[20:], y[20:]) > 0.9
    with pytest.warns(UserWarning, match="only a linear classifier"):
        pooled(classifier="gaussian_svm").recalibrate(X[6:], y[6:])
    earlier = rv.load(Path(__file__).parent / "saved" / "imagery_default_v1.rvm")
    for call in (lambda: earlier.recalibrate(X), lambda: earlier.stream(recenter=60)):
        with pytest.raises(ValueError, match="train it again"):
            call()


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        (np.zeros(39), "a group for each of 40"),
        (np.arange(40), "4 trials or more, and 0 has 1"),
        (np.arange(40) % 2, r"0 has no trial of \[1\]"),
    ],
)
def test_groups_that_are_no_sittings_are_refused(groups, cause):
    with pytest.raises(ValueError, match=cause):
        MotorImageryDecoder(160).fit(*day(0), groups=groups)


def test_evaluations():
    X, y = map(np.concatenate, zip(day(0), day(3, 60), strict=True))
    model = MotorImageryDecoder(160)
    assert evaluate(model, X[:40], y[:40], groups=np.arange(40) // 2, split=2).accuracy > 0.9
    [(_, tested, as_trained, *new)] = evaluate_sittings(
        model, X, y, sittings=np.arange(100) >= 40
    ).rows
    assert tested == 40
    assert as_trained < 0.8 < 0.9 < min(new)
    with pytest.raises(ValueError, match="ring of channels"):
        evaluate_sittings(model, X, y, sittings=np.arange(100) >= 40, ring=True)


@pytest.mark.parametrize("n_channels", [1, 5, 27])
def test_the_running_mean_is_pyriemanns_geodesic(level, n_channels):
    X, y = eeg.simulated(n_epochs=50, n_channels=max(n_channels, 2), seed=3)
    X = X[:, :n_channels]
    decoder = MotorImageryDecoder(160, step=1, features=rv.spatial.TangentSpace()).fit(
        X[:30], y[:30]
    )
    later = X[30:] * np.linspace(1.5, 2.5, n_channels)[:, None]
    home, mean, vectors = decoder.features_.whitener_, np.eye(n_channels), []
    for matrix in rv.spatial.covariances(signal.sosfiltfilt(SOS, later), shrinkage="oas"):
        whitened = home @ matrix @ home.T
        vectors.append(tangent_space(whitened[None], mean)[0])
        mean = geodesic_riemann(mean, whitened, -np.expm1(-1 / 8))
    found = [decision.confidence for decision in decoder.stream(recenter=8).push(np.hstack(later))]
    assert_close(np.array(found), decoder.classifier_.confidence(np.array(vectors)), 1e-7)


def test_a_stream_follows_a_new_day_and_stands_still_in_artefacts(decoder):
    X, y = day(3, 120)

    def labels(stream, epochs):
        return np.array([decision.label for decision in stream.push(np.hstack(epochs))])

    assert np.mean(labels(decoder.stream(), X) == y) < 0.8
    stream = decoder.stream(recenter=20)
    assert np.mean(labels(stream, X[:100])[50:] == y[50:100]) > 0.9
    expected = [decision.confidence for decision in stream.copy().push(np.hstack(X[100:]))]
    for gains in ([[1e4]], [[0]], [[6]]):
        disturbed = stream.copy()
        disturbed.push(np.hstack(X[:6]) * gains)
        found = [decision.confidence for decision in disturbed.push(np.hstack(X[100:]))]
        assert found == expected


def test_a_sudden_change_that_lasts_is_followed_in_the_end(decoder):
    (before, _), (X, y) = day(0), day(3, 160)
    stream = decoder.stream(recenter=20)
    stream.push(np.hstack(before))
    assert np.mean(np.array([d.label for d in stream.push(np.hstack(X))])[100:] == y[100:]) > 0.9


@settings(max_examples=10)
@given(block_sizes)
def test_blocks_copies_and_resets_change_no_running_mean(decoder, sizes):
    x = np.hstack(day(1, 6)[0])
    stream, live = decoder.stream(recenter=5), []
    for block in cut(x, sizes):
        live += stream.push(block)
        stream = stream.copy()
    stream.reset()
    assert live == stream.push(x) != decoder.stream().push(x)


def test_bad_recentring_is_named(decoder):
    with pytest.raises(ValueError, match=r"longer than the window of 1; got 0\.1"):
        decoder.stream(recenter=0.1)
    with pytest.raises(ValueError, match="only the features 'tangent_space'"):
        pooled(features="csp").stream(recenter=60)


def faint(n_epochs, seed):
    labels = np.resize(["rest", "left", "right"], n_epochs)
    X = np.random.default_rng(seed).standard_normal((n_epochs, 4, 160))
    X[labels == "left", 0] *= 1.3
    X[labels == "right", 1] *= 1.3
    return X, labels


@pytest.mark.parametrize("features", [rv.spatial.TangentSpace(), "csp"], ids=["tangent", "csp"])
@pytest.mark.filterwarnings("ignore:the data have rank")
def test_the_false_rate_is_the_chosen_one(tmp_path, features):
    (X, y), (new, truth) = faint(600, 0), faint(1500, 1)
    for rate in (0.03, 0.2, 0.5):
        decoder = MotorImageryDecoder(160, step=1, features=features, false_rate=rate).fit(X, y)
        rv.save(decoder, tmp_path / "at_rest.rvm")
        later = rv.load(tmp_path / "at_rest.rvm").recalibrate(2 * X[:300], y[:300])
        live = [d.label for d in decoder.stream().push(np.hstack(new[truth == "rest"]))]
        by_chance = np.sqrt(rate * (1 - rate) * (1 / 200 + 1 / 500))
        for said in (np.array(live), later.predict(2 * new[truth == "rest"])):
            assert np.mean(said != "rest") == pytest.approx(rate, abs=3 * by_chance)


def test_a_false_rate_that_cannot_be_held_is_named():
    X, y = faint(60, 0)
    model = MotorImageryDecoder(160, false_rate=0.1)
    for options, labels, cause in [
        ({"false_rate": 5}, y, "between 0 and 1"),
        ({}, np.arange(60) % 3, "needs trials of rest"),
        ({"rest": "idle"}, y, "unknown rest label 'idle'"),
        ({"classifier": "gaussian_svm"}, y, "linear classifier"),
        ({}, np.where(np.arange(60) < 4, "rest", "left"), "needs 5 of each class"),
    ]:
        with pytest.raises(ValueError, match=cause):
            clone(model).set_params(**options).fit(X, labels)
    with pytest.warns(UserWarning, match="20 trials of rest cannot show.*takes 999"):
        strict = clone(model).set_params(false_rate=0.001).fit(X, y)
    assert np.mean(strict.predict(faint(300, 1)[0][::3]) != "rest") < 0.02


def test_mostly_rest_gives_no_more_false_commands():
    (X, y), (new, truth) = faint(300, 0), faint(1200, 1)
    X[y != "rest", 2] *= 0.7  # so that the classes' mean is well away from rest
    decoder = MotorImageryDecoder(160, step=1, false_rate=0.1).fit(X, y)
    rest = 1.5 * new[truth == "rest"]
    live = [decision.label for decision in decoder.stream(recenter=30).push(np.hstack(rest))]
    assert np.mean(np.array(live[100:]) != "rest") < 0.18
    assert (
        np.mean(decoder.recalibrate(rest[:40], ["rest"] * 40).predict(rest[40:]) != "rest") < 0.18
    )
    assert np.mean(decoder.recalibrate(rest[:40]).predict(rest[40:]) != "rest") > 0.3


@pytest.mark.parametrize("features", ["tangent_space", rv.spatial.CSP(2)], ids=["tangent", "csp"])
def test_recalibration_keeps_classes_balanced(features):
    X, y = faint(900, 0)
    lopsided = (y == "left") | ((y == "right") & (np.arange(900) < 60))
    model = MotorImageryDecoder(160, features=features, class_weight="balanced")
    decoder = model.fit(X[lopsided], y[lopsided])
    new, truth = (part[y != "rest"] for part in faint(900, 1))
    as_trained = np.mean(decoder.predict(new) == "right")
    assert 0.35 < as_trained < 0.65
    for labels in (None, truth[:60]):
        said = decoder.recalibrate(2 * new[:60], labels).predict(2 * new[60:])
        assert np.mean(said == "right") == pytest.approx(as_trained, abs=0.15)
