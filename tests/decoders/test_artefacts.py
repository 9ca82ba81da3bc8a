"""Wild trials in training, wild windows live, and rare classes. The artefacts are simulated."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from support import eeg

import ranvier as rv
from ranvier import decoders
from ranvier.decoders._framework.bursts import bridged, usual_changes
from ranvier.evaluation import evaluate


def of(epochs):
    return np.array(epochs.data), np.array(epochs.labels)


def flashes(seed):
    return of(decoders.Flashes(rv.simulate.spelling("AB", fs=100, n_channels=4, seed=seed)).epochs)


def gestures(seed):
    trials, labels = rv.simulate.gestures(4, duration=1, n_channels=4, seed=seed)
    return np.array(trials), labels


def imagery(seed):
    return eeg.simulated(seed=seed)


def lights(seed):
    return of(rv.simulate.ssvep([13, 17, 0], 8, duration=1, seed=seed))


def glances(seed):
    return of(rv.simulate.eye_movements(5, seed=seed))


SYSTEMS = {
    "imagery": (decoders.MotorImageryDecoder(160), imagery),
    "csp": (decoders.MotorImageryDecoder(160, features="csp"), imagery),
    "published imagery": (decoders.MotorImageryDecoder(160, recipe="published"), imagery),
    "connectivity": (decoders.ConnectivityDecoder(160, "pearson", timing="lag_only"), imagery),
    "erp": (decoders.ErpDecoder(100), flashes),
    "speller": (decoders.P300Speller(100), flashes),
    "eyes": (decoders.EyeMovementDecoder(128), glances),
    "ssvep": (decoders.SsvepDecoder(256, [13, 17]), lights),
    "gestures": (decoders.GestureDecoder(200), gestures),
    "reduced gestures": (decoders.GestureDecoder(200, recipe="published"), gestures),
}
OF_EPOCHS = [name for name in SYSTEMS if "gestures" not in name and name != "speller"]


@pytest.fixture(scope="module")
def trained():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no pair")
        return {name: clone(model).fit(*make(0)) for name, (model, make) in SYSTEMS.items()}


def with_burst(X, trial, size, channels=slice(None), n=12):
    X = X.astype(float)
    burst = X[trial, channels, 30 : 30 + n]
    burst += size * X.std() * np.random.default_rng(0).standard_normal(burst.shape)
    return X


@pytest.mark.filterwarnings("ignore:no pair")
@pytest.mark.parametrize(("size", "channels"), [(300, slice(1, 2)), (1e9, slice(None))])
@pytest.mark.parametrize("name", SYSTEMS)
def test_a_wild_trial_is_named_and_changes_little(trained, name, size, channels):
    model, make = SYSTEMS[name]
    (X, y), (new, _) = make(0), make(1)
    spoiled = with_burst(X, 7, size, channels)
    given = spoiled.copy()
    with pytest.warns(UserWarning, match="trial 7,") as caught:
        decoder = clone(model).fit(spoiled, y)
    assert {w.filename for w in caught if "trial 7" in str(w.message)} == {__file__}
    assert np.mean(decoder.predict(new) == trained[name].predict(new)) >= 0.95
    np.testing.assert_array_equal(spoiled, given)


@pytest.mark.parametrize("gain", [0, 1e-4, 1e4])
def test_a_trial_that_is_wild_throughout_is_left_out(gain):
    X, y = imagery(0)
    X[[3, 20]] *= gain
    with pytest.warns(UserWarning, match="left out wild trial 3, 20,"):
        decoder = decoders.MotorImageryDecoder(160).fit(X, y)
    without = clone(decoder).fit(np.delete(X, [3, 20], axis=0), np.delete(y, [3, 20]))
    np.testing.assert_allclose(decoder.predict_proba(X[:3]), without.predict_proba(X[:3]))


def test_a_loud_class_or_a_loud_group_is_not_wild():
    X, y = imagery(0)
    loud = np.where(y[:, None, None], 100, 1) * X
    assert decoders.MotorImageryDecoder(160).fit(loud, y).score(loud, y) == 1
    groups = np.arange(40) >= 32
    loud = np.where(groups[:, None, None], 1e6, 1) * X
    assert decoders.MotorImageryDecoder(160).fit(loud, y, groups=groups).features_.rank_ == 24


def test_an_evaluation_names_the_users_own_trial():
    X, y = imagery(0)
    X[33] *= 1e4
    with pytest.warns(UserWarning, match="wild trial 33,") as caught:
        assert evaluate(decoders.MotorImageryDecoder(160), X, y).accuracy > 0.9
    assert len(caught) == 4


@settings(max_examples=25)
@given(st.integers(0, 148), st.floats(2, 12), st.integers(0, 7))
def test_a_burst_anywhere_is_bridged_and_the_rest_is_kept(start, log_size, channel):
    X, _ = imagery(0)
    spoiled = X[0].copy()
    spoiled[channel, start : start + 12] += 10**log_size * X.std()
    mended = bridged(spoiled, usual_changes(X), 160)
    assert np.abs(mended).max() <= np.abs(X[0]).max()
    assert np.count_nonzero((mended != X[0]).any(axis=0)) <= 12 + 2 * 5


@pytest.mark.parametrize("name", OF_EPOCHS)
def test_a_window_far_outside_the_training_has_no_confidence(trained, level, name):
    decoder, (X, _) = trained[name], SYSTEMS[name][1](1)
    options = {"events": False} if name == "eyes" else {}

    def confidence(x):
        [decision] = decoder.stream(**options).push(x)
        return decision.confidence

    assert min(map(confidence, X[:20])) > 0
    rails = 100 * X.std() * np.sign(X[0])
    for x in (100 * X[1], 1e-6 * X[1], 1e20 * X[1], with_burst(X, 1, 1000, slice(1))[1], rails):
        assert confidence(x) == 0


def test_imagery_doubts_a_dead_channel_and_an_unknown_shape():
    X, y = imagery(0)
    X += 10 * X[:, 7:]  # neighbouring electrodes see much the same
    decoder = decoders.MotorImageryDecoder(160).fit(X, y)
    dead = X[0] * (np.arange(8) != 4)[:, None]
    reversed_leads = X[0] * np.resize([1, -1], (8, 1))
    assert decoder._range.native.holds([dead, reversed_leads]).tolist() == [False, True]
    for unlike in (dead, reversed_leads):
        assert decoder.stream().push(unlike)[0].confidence == 0
    assert decoder.stream().push(3 * X[0])[0].confidence > 0.5


def test_a_wild_window_is_not_outvoted(trained):
    X, y = imagery(1)
    x = np.hstack([*X[y == 0][:3], with_burst(X, 0, 1e4)[0][:, :40]])
    *before, last = trained["imagery"].stream(reject=0.1, vote=5).push(x)
    assert (before[-1].label, last.label, last.confidence) == (0, None, 0)


def test_a_wild_eye_event_is_rejected(trained):
    X, y = glances(1)
    rest, blink = X[y == "rest"], X[y == "blink"][0]
    for gain, label in [(1, "blink"), (100, None)]:
        events = (
            trained["eyes"].stream(reject=0.1).push(np.hstack([rest[0], gain * blink, rest[1]]))
        )
        assert {event.label for event in events} == {label}


@pytest.mark.parametrize("size", [5, 30, 1e6])
def test_a_wild_flash_gives_little_evidence(trained, size):
    speller = trained["speller"]
    letter = decoders.Flashes(rv.simulate.spelling("H", fs=100, n_channels=4, seed=1))
    epochs = letter.epochs.data.copy()
    response = epochs[letter.is_target].mean(axis=0) - epochs.mean(axis=0)
    clean = np.log(speller.spell_proba(epochs, letter.codes))
    epochs[np.flatnonzero(~letter.is_target)[0]] += size * epochs.std() * response / response.std()
    assert speller.spell(epochs, letter.codes) == "H"
    assert np.exp(np.log(speller.spell_proba(epochs, letter.codes)) - clean)[7] > 0.8
    marks = [(80 * k, code) for k, code in enumerate(letter.codes)]
    stream = speller.stream(confidence=None, repetitions=(1, 10))
    assert [found.label for found in stream.push(np.hstack(list(epochs)), marks)] == ["H"]


def weak_imagery(counts, seed):
    """Classes that overlap, so that their shares matter."""
    labels = np.repeat([0, 1], counts)
    X = np.random.default_rng(seed).standard_normal((len(labels), 2, 160))
    X[labels == 1, 0] *= 1.3
    return X, labels


def weak_response(counts, seed):
    X, labels = weak_imagery(counts, seed)
    X[labels == 1, 1] += 0.35 * np.sin(np.arange(160) / 8)
    return X, labels


@pytest.mark.parametrize(
    ("decoder", "make"),
    [
        (decoders.MotorImageryDecoder(160), weak_imagery),
        (decoders.MotorImageryDecoder(160, features=rv.spatial.CSP(2)), weak_imagery),
        (decoders.ErpDecoder(160), weak_response),
        (decoders.GestureDecoder(160, 1, 1, features="log_rms", band=(10, 30)), weak_imagery),
    ],
    ids=["tangent", "csp", "erp", "gestures"],
)
def test_a_rare_class_is_warned_of_and_can_be_balanced(decoder, make):
    (X, y), (new, truth) = make([200, 6], 0), make([100, 100], 1)
    with pytest.warns(UserWarning, match="class 1 has 6 examples beside the 200 of 0"):
        plain = clone(decoder).fit(X, y).predict(new)
    balanced = clone(decoder).set_params(class_weight="balanced").fit(X, y).predict(new)
    assert np.mean(balanced == truth) > max(np.mean(plain == truth), 0.65)
    by_hand = clone(decoder).set_params(class_weight={1: 200 / 6}).fit(X, y).predict(new)
    np.testing.assert_array_equal(by_hand, balanced)


def test_the_channel_that_makes_trials_wild_is_named():
    X, y = imagery(0)
    X[::4, 5] *= 100
    with pytest.warns(UserWarning, match=r"mostly on channels \['ch6'\]"):
        decoders.MotorImageryDecoder(160).fit(rv.Epochs(X, y, 160))


def test_a_loud_channel_does_not_dull_the_speller():
    (X, y), (new, _) = flashes(0), flashes(1)
    gains = np.array([[1e4], [1], [1], [1]])
    plain, loud = (
        decoders.P300Speller(100).fit(g * X, y).decision_function(g * new) for g in (1, gains)
    )
    np.testing.assert_allclose(loud, plain, atol=1e-3)
