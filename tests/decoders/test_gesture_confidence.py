"""Novelty, calibration, probabilities and speed. The signal is simulated."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import expit
from sklearn.model_selection import cross_val_score
from support import assert_close, noise

import ranvier as rv
from ranvier.decoders import (
    GestureDecoder,
    GestureEventDecoder,
    GestureRegressor,
    GyroGestureDecoder,
)
from ranvier.decoders._gesture.classes import GaussianClasses
from ranvier.decoders._gesture.confidence import Calibration, folds
from ranvier.decoders._gesture.novelty import vital_signs
from ranvier.decoders._gesture.spread import Spread

SAVED = Path(__file__).parent / "saved"
TIMES = np.arange(200) / 200
SIZE = 20  # of a gesture


def one_channel(x, values):
    return np.where(np.arange(8)[:, None] == 2, values, x)


FAULTS = {
    "hum at 50 Hz": lambda x: x / 50 + SIZE * np.sin(2 * np.pi * 50 * TIMES + noise(8, 1)),
    "faint hum at 60 Hz": lambda x: np.abs(noise(8, 1)) * np.sin(2 * np.pi * 60 * TIMES),
    "rails": lambda x: 127 * np.sign(noise(8, 200)),
    "hum between the rails": lambda x: 127 * np.sign(np.sin(100 * np.pi * TIMES + noise(8, 1))),
    "loud noise": lambda x: 20 * SIZE * noise(8, 200),
    "a loose electrode that hums": lambda x: one_channel(x, 99 * np.sin(100 * np.pi * TIMES + 1)),
    "a loose electrode that crackles": lambda x: one_channel(x, 20 * SIZE * noise(200)),
    "a dead electrode": lambda x: one_channel(x, 3.0),
    "knocks": lambda x: x + 1e3 * (np.arange(200) % 25 == 7),
    "vast": lambda x: 1e25 * x,
}


@pytest.fixture(scope="module", params=["default", "published"])
def of_recipe(request, training):
    return GestureDecoder(200, recipe=request.param).fit(*training)


@pytest.mark.parametrize("fault", FAULTS)
def test_what_is_unlike_the_training_has_no_confidence_or_speed(of_recipe, unseen, fault):
    x = FAULTS[fault](unseen[0][1])
    assert {(d.confidence, d.speed) for d in of_recipe.stream().push(x)} == {(0, 0)}
    assert {d.label for d in of_recipe.stream(reject=1e-9).push(x)} == {None}
    assert of_recipe.predict_proba_windows(x) == pytest.approx(1 / 7, abs=1e-6)


@pytest.mark.parametrize("effort", [0.7, 1, 1.6])
def test_gestures_are_not_novel(of_recipe, unseen, effort):
    confidences = [d.confidence for x in unseen[0] for d in of_recipe.stream().push(effort * x)]
    assert np.mean(np.equal(confidences, 0)) < 0.03


def test_a_short_training_does_not_make_everything_novel(unseen):
    decoder = GestureDecoder(200).fit(*rv.simulate.gestures(1, duration=0.4))
    assert min(d.confidence for d in decoder.stream().push(np.hstack(unseen[0]))) > 0


def test_one_window_of_each_class_still_trains(unseen):
    trials, labels = unseen
    decoder = GestureDecoder(200, classifier="nearest_neighbor")
    decoder.fit([x[:, :30] for x in trials], labels)
    assert decoder.stream().push(trials[1][:, :30])[0].label == "fist"


@pytest.mark.parametrize("reject", [0, 0.5])
def test_a_knock_is_not_outvoted(decoder, unseen, reject):
    x = unseen[0][1].copy()
    x[:, 100] = 1e4
    knocked = decoder.stream(reject=reject, vote=9).push(x)[5]
    assert (knocked.sample, knocked.confidence, knocked.speed) == (105, 0, 0)
    assert knocked.label == (None if reject else decoder.predict_windows(x)[5])


def test_a_moment_of_hum_in_training_does_not_make_hum_usual(training, unseen):
    trials = [x.copy() for x in training[0]]
    trials[1][:, :100] = FAULTS["hum at 50 Hz"](unseen[0][1])[:, :100]
    decoder = GestureDecoder(200, features="mav").fit(trials, training[1])
    assert {d.confidence for d in decoder.stream().push(trials[1][:, :100])} == {0}


@pytest.mark.parametrize("kind", [GestureDecoder, GestureEventDecoder, GestureRegressor])
def test_an_offset_that_the_filter_leaves_is_warned_of(unseen, kind):
    trials, labels = unseen
    wanted = [x[0] for x in trials] if kind is GestureRegressor else labels
    with pytest.warns(UserWarning, match="large offset"):
        kind(200, band=(None, None)).fit([x + 512 for x in trials], wanted)
    kind(200, band=(None, None)).fit([np.abs(x) for x in trials], wanted)  # an envelope has none


def test_speed_can_be_capped(decoder, unseen):
    free = [d.speed for d in decoder.stream().push(1.3 * unseen[0][1])]
    cap = np.median(free)
    assert [d.speed for d in decoder.stream(max_speed=cap).push(1.3 * unseen[0][1])] == list(
        np.minimum(free, cap)
    )
    with pytest.raises(ValueError, match="max_speed must be positive"):
        decoder.stream(max_speed=0)


@pytest.mark.parametrize("size", [1e3, 1e6, 1e25])
@pytest.mark.parametrize("n_wild", [1, 20])
def test_a_wild_sample_in_training_is_named_and_changes_little(
    decoder, training, unseen, size, n_wild
):
    trials = [x.copy() for x in training[0]]
    trials[8][3, 50 : 50 + n_wild] = 30 * size * np.sign(noise(n_wild))
    with pytest.warns(UserWarning, match="windows of trial 8, which are over 8 times"):
        spoiled = GestureDecoder(200).fit(trials, training[1])
    for x in unseen[0][1:]:
        before, after = (one.stream().push(x) for one in (decoder, spoiled))
        assert [d.label for d in after] == [d.label for d in before]
        assert [d.speed for d in after] == pytest.approx([d.speed for d in before], rel=0.1)


def test_a_smaller_wild_sample_in_a_weak_class_does_not_move_its_speed(decoder, training, unseen):
    trials = [x.copy() for x in training[0]]
    trials[0][3, 50] = 3000
    spoiled = GestureDecoder(200).fit(trials, training[1])
    before, after = (one.stream(rest=None).push(unseen[0][0]) for one in (decoder, spoiled))
    assert [d.speed for d in after] == pytest.approx([d.speed for d in before], rel=0.05)


@pytest.mark.parametrize("classifier", ["lda", "cubic_svm", "weighted_neighbors"])
def test_confidence_is_the_chance_of_being_right(classifier):
    def noisy(seed):
        trials, labels = rv.simulate.gestures(12, duration=1, seed=seed)
        return [x + 20 * noise(8, 200, seed=seed + i) for i, x in enumerate(trials)], labels

    decoder = GestureDecoder(200, classifier=classifier).fit(*noisy(0))
    made = [(d, y) for x, y in zip(*noisy(100), strict=True) for d in decoder.stream().push(x)]
    confidences, is_right = np.array([(d.confidence, d.label == y) for d, y in made]).T
    assert 0.5 < is_right.mean() < 0.9
    is_sure = confidences > np.median(confidences)
    assert confidences[is_sure].mean() == pytest.approx(is_right[is_sure].mean(), abs=0.05)
    assert confidences.mean() == pytest.approx(is_right.mean(), abs=0.07)


def test_calibration_finds_the_slope_that_made_the_errors():
    log_odds = np.abs(8 * noise(20_000))
    is_right = np.random.default_rng(1).random(20_000) < 0.5 + 0.45 * np.tanh(0.3 * log_odds / 2)
    found = Calibration.fit(expit(log_odds), is_right)
    assert (found.slope, found.ceiling) == pytest.approx((0.3, 0.95), abs=0.025)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 900)), min_size=1, max_size=8))
def test_folds_keep_trials_whole_and_train_on_every_class(trials):
    labels, lengths = np.array(trials).T
    classes = np.repeat(np.unique(labels, return_inverse=True)[1], lengths)
    numbers = np.repeat(np.arange(len(trials)), lengths)
    for train, test in folds(classes, numbers, 60):
        assert set(classes[train]) == set(classes)
        assert not set(train) & set(test)
        assert all(
            np.sum(labels == labels[t]) == 1 for t in set(numbers[train]) & set(numbers[test])
        )


@pytest.mark.parametrize("reducer", ["vote", "mean"])
def test_probabilities_of_trials(training, recording, reducer):
    decoder = GestureDecoder(200, reducer=reducer).fit(*training)
    mixed = [recording[:, start : start + 170] for start in range(0, 1200, 20)]
    chances = decoder.predict_proba(mixed)
    assert chances.sum(axis=1) == pytest.approx(1)
    np.testing.assert_array_equal(decoder.classes_[chances.argmax(axis=1)], decoder.predict(mixed))
    if reducer == "vote":
        assert_close(chances[9], decoder.predict_proba_windows(mixed[9]).mean(axis=0))
    assert decoder.predict_proba_windows(recording[:, :29]).shape == (0, 7)


def test_scikit_learn_scores_its_probabilities(training):
    trials, labels = training
    pairs = [(x[:6], x[6:, ::4]) for x in trials]
    for decoder, X in [(GestureDecoder(200), trials), (GyroGestureDecoder(200), pairs)]:
        assert cross_val_score(decoder, X, labels == "rest", cv=3, scoring="roc_auc").min() == 1


def test_a_file_of_version_1_has_probabilities_but_cannot_be_recalibrated():
    x, old = np.load(SAVED / "simulated_signal.npy"), rv.load(SAVED / "gesture_default_v1.rvm")
    confidences = [d.confidence for d in old.stream().push(x)]
    assert old.predict_proba_windows(x).max(axis=1) == pytest.approx(confidences)
    with pytest.raises(ValueError, match="train it again"):
        old.recalibrate([x])


@pytest.mark.parametrize(("n", "n_features"), [(200, 1), (200, 33), (20, 70)])
def test_distances_against_scipy(level, n, n_features):
    classes = np.arange(n) % 3
    vectors = 1e3 + (noise(n, n_features) @ noise(n_features, n_features) + classes[:, None])
    means = np.array([vectors[classes == k].mean(axis=0) for k in range(3)])
    within = np.atleast_2d(np.cov((vectors - means[classes]).T, bias=True))
    variances = vectors.var(axis=0)
    shrunk = 0.9 * within + 0.1 * np.mean(np.diag(within) / variances) * np.diag(variances)
    new = 1e3 + 3 * noise(9, n_features, seed=1)
    expected = cdist(new, means, "mahalanobis", VI=np.linalg.inv(shrunk)).min(axis=1) ** 2
    found = GaussianClasses.of(vectors, classes).cloud.native.distances(new)
    assert_close(found, expected, 1e-9)


def test_a_large_covariance_keeps_its_main_directions_and_its_total():
    factor = noise(400, 10) @ noise(10, 300, seed=1) + noise(400, 300, seed=2)
    spread = Spread.of(factor / 20, np.ones(300))
    whole = factor.T @ factor / 400 + np.eye(300)
    assert spread.directions.shape == (128, 300)
    assert spread.diagonal.sum() == pytest.approx(np.trace(whole))
    kept = np.linalg.eigvalsh(spread.factor.T @ spread.factor + np.diag(spread.floor))
    assert_close(kept[-10:], np.linalg.eigvalsh(whole)[-10:], 1e-6)


@pytest.mark.parametrize("n_channels", [1, 3, 4, 9])
def test_vital_signs_against_numpy(n_channels):
    windows = noise(5, n_channels, 40) * np.exp(noise(5, n_channels, 1, seed=1))
    inner, around = windows[..., 1:-1], windows[..., 2:] + windows[..., :-2]
    rms = np.sqrt(np.mean(inner**2, axis=2))
    loudness, ranked = np.sqrt(np.mean(rms**2, axis=1)), np.sort(rms)
    multiples = np.sum(around * inner, axis=2) / np.sum(inner**2, axis=2)
    left = np.mean((around - multiples[..., None] * inner) ** 2, axis=2)
    expected = [
        loudness,
        np.abs(windows).max(axis=(1, 2)),
        ranked[:, -1] / ranked[:, -2] if n_channels > 3 else np.ones(5),
        loudness / ranked[:, 0],
        1 / (1 - np.abs(inner).mean(axis=2).sum(axis=1) / rms.sum(axis=1)),
        np.max(rms**2 / left, axis=1),
    ]
    found = vital_signs(windows, n_channels)
    np.testing.assert_allclose(found, np.transpose(expected), rtol=1e-10)
    as_live = np.ascontiguousarray(windows.mT).mT
    np.testing.assert_array_equal(vital_signs(as_live, n_channels), found)
