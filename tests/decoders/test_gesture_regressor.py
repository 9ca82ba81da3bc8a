"""On simulated signal. test_gesture_recordings.py has the figure from real grips."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.metrics import r2_score
from sklearn.model_selection import cross_val_score
from support import assert_close, block_sizes, cut, forearm, noise

import ranvier as rv
from ranvier.decoders import GestureRegressor

X, LEVELS = forearm.graded(10, seed=1)


def test_several_outputs_follow_their_targets(regressor):
    outputs = regressor.predict_windows(X)
    assert outputs.shape == (197, 2) == (197, regressor.n_outputs_)
    assert regressor.score([X], [LEVELS]) == pytest.approx(r2_score(LEVELS[:, 39::10].T, outputs))
    assert r2_score(LEVELS[:, 39::10].T, outputs, multioutput="raw_values").min() > 0.85
    assert regressor.predict_windows(X[:, :39]).shape == (0, 2)


def test_the_outputs_are_the_documented_ones(level, regressor):
    model, vectors = regressor._model, regressor._front.vectors(X, "x")
    means = vectors.copy()
    for i in range(1, len(means)):
        means[i] = vectors[i] + np.exp(-0.05 / 0.2) * (means[i - 1] - vectors[i])
    inputs = (np.hstack([vectors, means]) - model.center) / model.scale
    units = np.maximum(inputs @ model.hidden_weights.T + model.hidden_bias, 0)
    expected = np.clip(units @ model.weights.T + model.bias, 0, model.high)
    assert_close(regressor.predict_windows(X), expected, 1e-10)
    assert expected.min() == 0


@pytest.mark.parametrize(
    ("pick", "shape", "kind"), [(0, (197,), float), (slice(1), (197, 1), tuple)]
)
def test_outputs_have_the_axes_of_the_targets(pick, shape, kind):
    regressor = GestureRegressor(200).fit([X], [LEVELS[pick]])
    assert regressor.predict_windows(X).shape == regressor.predict([X])[0].shape == shape
    assert type(regressor.stream().push(X)[0].label) is kind


def test_a_window_takes_its_last_samples_target():
    target = np.full(2000, -1e6)
    target[39::10] = LEVELS[0, 39::10]
    outputs = [GestureRegressor(200).fit([X], [t]).predict_windows(X) for t in (target, LEVELS[0])]
    np.testing.assert_array_equal(*outputs)


@given(block_sizes)
def test_blocks_give_the_offline_outputs(regressor, sizes):
    stream = regressor.stream()
    decisions = [d for block in cut(X, sizes) for d in stream.push(block)]
    np.testing.assert_array_equal([d.label for d in decisions], regressor.predict_windows(X))
    assert {(d.confidence, d.speed, d.held) for d in decisions} == {(1, 0, False)}


def test_units_change_nothing(regressor):
    x, levels = forearm.graded(30)
    other = GestureRegressor(200).fit([1e-6 * (x + 4200)], [np.array([[1e3], [-1e-3]]) * levels])
    assert_close(
        other.predict_windows(1e-6 * (X + 4200)) / [1e3, -1e-3], regressor.predict_windows(X), 1e-6
    )


@pytest.mark.parametrize("fault", [np.nan, 1e9])
def test_a_fault_gives_no_output_and_does_not_linger(regressor, fault):
    x = X.copy()
    x[3, 1000] = fault
    clean, decisions = (regressor.stream(reject=0.5, on_bad="hold").push(one) for one in (X, x))
    stopped = [i for i, d in enumerate(decisions) if d.label is None]
    assert stopped == list(range(97, stopped[-1] + 1))
    assert 4 <= len(stopped) < 16
    after = slice(stopped[-1] + 1, None)
    errors = np.subtract([d.label for d in decisions[after]], [d.label for d in clean[after]])
    assert np.abs(errors).max() < 0.5


def test_hum_and_loud_noise_have_no_confidence_and_stay_in_range(regressor):
    for x in (20 * np.sin(np.pi / 2 * np.arange(400) + noise(8, 1)), 1e3 * noise(8, 400), 1e25 * X):
        assert {d.label for d in regressor.stream().push(x)} == {None}
        decisions = regressor.stream(reject=0).push(x)
        assert {d.confidence for d in decisions} == {0}
        assert all(0 <= value <= 1 for d in decisions for value in d.label)


def test_a_knock_in_training_is_named_and_changes_little(regressor):
    x, levels = forearm.graded(30)
    x[2, 3000:3020] = 1e6 * noise(20)
    with pytest.warns(UserWarning, match="windows of trial 0"):
        spoiled = GestureRegressor(200).fit([x], [levels])
    assert spoiled.score([X], [LEVELS]) == pytest.approx(regressor.score([X], [LEVELS]), abs=0.02)


def test_a_spike_in_a_target_is_named_and_changes_little(regressor):
    x, levels = forearm.graded(30)
    levels[1, 1039] = 1e4
    with pytest.warns(
        UserWarning, match="left out 1 windows, first in signal 0, whose targets leap"
    ):
        spoiled = GestureRegressor(200).fit([x], [levels])
    assert spoiled.score([X], [LEVELS]) == pytest.approx(regressor.score([X], [LEVELS]), abs=0.02)


def test_rare_effort_is_not_taken_for_a_knock():
    level = np.zeros(20_000)
    level[9000:9300] = 1
    x = forearm.of_effort(3 * np.tile(level, (6, 1)), np.random.default_rng(0))
    assert GestureRegressor(200).fit([x], [level]).score([x], [level]) > 0.8


@pytest.mark.parametrize("n_channels", [1, 40])
def test_other_channel_counts(n_channels):
    def of(level, seed):
        return (0.1 + level) * noise(n_channels, 2000, seed=seed)

    regressor = GestureRegressor(200).fit([of(LEVELS[0], 0)], [LEVELS[0]])
    assert regressor.score([of(LEVELS[1], 1)], [LEVELS[1]]) > 0.8


def test_it_saves_pickles_and_is_a_regressor_to_scikit_learn(regressor, tmp_path):
    rv.save(regressor, tmp_path / "grip.rvm")
    for twin in (rv.load(tmp_path / "grip.rvm"), pickle.loads(pickle.dumps(regressor))):
        assert twin.stream().push(X) == regressor.stream().push(X)
    assert (is_regressor(regressor), is_classifier(regressor)) == (True, False)
    signals, targets = zip(*(forearm.graded(10 + seed, seed) for seed in range(3)), strict=True)
    assert cross_val_score(regressor, signals, targets, cv=3).min() > 0.8
    with pytest.raises(NotFittedError):
        clone(regressor).predict_windows(X)


def test_bad_input_names_the_cause_and_leaves_the_regressor_whole(regressor):
    twin, spoiled = pickle.loads(pickle.dumps(regressor)), LEVELS.copy()
    spoiled[1, 77] = np.nan
    for arguments, message in [
        (([X],), "give a target for each signal"),
        ((X, [LEVELS]), r"pass \[trial\]"),
        (([X], LEVELS[0]), r"pass \[target\]"),
        (([X], [LEVELS.T]), "pass its transpose"),
        (([X], [LEVELS[0, ::4]]), "with the 2000 samples of its signal"),
        (([X], [spoiled]), "target 0 is not finite at sample 77"),
        (([X, X], [LEVELS, LEVELS[0]]), "the same outputs"),
        (([X], [np.ones(2000)]), "nothing to learn"),
        (([0 * X], [LEVELS]), "flat"),
    ]:
        with pytest.raises(ValueError, match=message):
            twin.fit(*arguments)
    assert twin.stream().push(X) == regressor.stream().push(X)
    with pytest.raises(ValueError, match="step is in seconds"):
        GestureRegressor(200, step=50).fit([X], [LEVELS])
    with pytest.raises(ValueError, match="2 outputs, and the targets have 1"):
        regressor.score([X], [LEVELS[0]])
