import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.model_selection import StratifiedKFold, cross_val_score

import ranvier as rv
from ranvier.decoders import SsvepDecoder
from ranvier.simulate import ssvep

LIGHTS = [13, 17, 21]
TRAINING = ssvep([0, *LIGHTS], 6)
TEST = ssvep([0, *LIGHTS], 5, seed=1)
LIT = TEST[TEST.labels > 0]


@pytest.fixture(scope="module", params=["untrained", "trained"])
def decoder(request):
    labels = TRAINING.labels if request.param == "trained" else None
    return SsvepDecoder(fs=256, frequencies=LIGHTS).fit(TRAINING.data, labels)


def test_without_labels_it_learns_only_the_shape():
    from_zeros = SsvepDecoder(256, [21, 13, 17]).fit(np.zeros((1, 8, 512)))
    from_epochs = SsvepDecoder(256, LIGHTS).fit(TRAINING)
    assert from_zeros.classes_.tolist() == from_epochs.classes_.tolist() == LIGHTS
    assert from_zeros.predict(LIT).tolist() == LIT.labels.tolist()
    np.testing.assert_allclose(from_zeros.predict_proba(TEST), from_epochs.predict_proba(TEST))


@pytest.mark.parametrize(
    "names",
    [[0, 8.2, 8.57, 12], ["rest", "8.2", "8.57", "12"], ["idle", "8,2 Hz", "8.57Hz", "12.0 hz"]],
)
def test_labels_come_back_as_they_were_given(names):
    frequencies = [8.2, 60 / 7, 12]
    train, test = (ssvep([0, *frequencies], 5, duration=3, seed=seed) for seed in (0, 1))
    labels = np.tile(names, 5)
    decoder = SsvepDecoder(256, frequencies).fit(train, labels)
    assert decoder.classes_.tolist() == sorted(names)
    assert np.mean(decoder.predict(test) == labels) >= 0.95
    assert decoder.score(test, test.labels.astype(np.float32)) == decoder.score(test, labels)


@pytest.mark.parametrize("shown", [[13], [0, 13], [13, 21]])
def test_training_may_lack_rest_and_some_targets(shown):
    train = ssvep(shown, 8)
    decoder = SsvepDecoder(256, LIGHTS).fit(train, [f"{label} Hz" for label in train.labels])
    assert decoder.classes_.tolist() == ["0 Hz"] * (0 in shown) + ["13 Hz", "17 Hz", "21 Hz"]
    assert decoder.score(LIT, LIT.labels) == 1


def test_one_target_against_rest_has_one_score():
    epochs = ssvep([13, 0], 10)
    result = rv.evaluation.evaluate(SsvepDecoder(256, [13]), epochs)
    assert (result.accuracy, result.auc) == (1, 1)


def test_several_labels_for_rest_are_told():
    labels = TRAINING.labels.copy()
    labels[0] = 99
    with pytest.warns(UserWarning, match=r"\[99, 0\] all mean rest, which will be given as 0"):
        assert SsvepDecoder(256, LIGHTS).fit(TRAINING, labels).classes_.tolist() == [0, *LIGHTS]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([0, 13.1, 17, 21], "13.1 is none of the frequencies, but looks like 13 Hz"),
        (["rest", "stim_13", "17", "21"], "'stim_13' is none .* looks like 13 Hz"),
        ([0, 1, 2, 3], r"none of the labels \[0, 1, 2, 3\]"),
        ([np.nan, 13, 17, 21], "finite number, got nan"),
        ([None, 13, 17, 21], "got None"),
        ([0, 0, 0, 13], "too few trials"),
        ([13, 17], "a label for each of 4"),
        ([[13], [17], [21], [0]], "a label for each epoch"),
    ],
)
def test_bad_labels_are_named(labels, message):
    with pytest.raises(ValueError, match=message):
        SsvepDecoder(256, LIGHTS).fit(TRAINING[:4], labels)


@pytest.mark.parametrize(
    ("options", "size", "message"),
    [
        ({"frequencies": []}, 512, "must be a list"),
        ({"frequencies": 13}, 512, "must be a list"),
        ({"frequencies": [13]}, 512, "train with labels"),
        ({"frequencies": [0, 13]}, 512, "must be positive"),
        ({"frequencies": [13, 17, 13.0]}, 512, "13 repeats"),
        ({"frequencies": [13, 120]}, 512, "120 Hz .* Nyquist frequency, 128 Hz"),
        ({}, 30, "under 2 cycles of 13 Hz"),
        ({"frequencies": [30, 40]}, 25, "the filters need 28"),
        ({"n_harmonics": 9}, 512, "n_harmonics must be at most 8"),
        ({"n_bands": 0}, 512, "n_bands must be at least 1"),
    ],
)
def test_bad_arguments_are_named(options, size, message):
    with pytest.raises(ValueError, match=message):
        SsvepDecoder(256, LIGHTS).set_params(**options).fit(TRAINING.data[..., :size])


@pytest.mark.parametrize(
    ("fs", "n_channels", "seconds", "frequencies"),
    [
        (128, 1, 5, [6, 7.5, 10]),
        (128, 64, 0.5, [8, 14]),
        (128, 14, 2, [30, 41, 55]),
        (250, 9, 3, np.arange(80, 160, 2) / 10),
        (256, 8, 2, [6, 12]),
        (256, 8, 2, [7, 14, 21]),
        (500, 4, 2, [40, 60]),
        (1000, 3, 1.001, [9, 11, 15]),
        (2048, 16, 1, [9, 11, 15]),
    ],
)
def test_other_devices_and_targets(fs, n_channels, seconds, frequencies):
    options = {"fs": fs, "n_channels": n_channels, "duration": seconds}
    repetitions = max(16 // len(frequencies), 1)
    train, test = (ssvep(frequencies, repetitions, seed=seed, **options) for seed in (0, 1))
    assert SsvepDecoder(fs, frequencies).fit(train).score(test, test.labels) >= 0.9
    assert SsvepDecoder(fs, frequencies).fit(train, train.labels).score(test, test.labels) >= 0.9


def test_a_response_with_no_harmonics_is_not_taken_for_half_its_frequency():
    x = ssvep([0], 20).data + 15 * np.sin(2 * np.pi * 12 * np.arange(512) / 256)
    assert SsvepDecoder(256, [6, 12]).fit(x).predict(x).tolist() == [12] * 20


@pytest.mark.parametrize(("fs", "mains"), [(128, 50.05), (256, 59.95), (1000, 60.03)])
def test_mains_hum_favours_no_target_that_has_a_harmonic_there(fs, mains):
    frequencies = [10, 12, 13, 15]
    epochs = ssvep(frequencies, 5, fs=fs)
    rng = np.random.default_rng(0)
    phases = 2 * np.pi * mains * np.arange(2 * fs) / fs + rng.uniform(0, 7, (20, 8, 1))
    hum = 200 * np.sin(phases) + 20 * np.sin(3 * phases) * (3 * mains < fs / 2)
    decoder = SsvepDecoder(fs, frequencies).fit(epochs)
    assert decoder.score(epochs.data + hum, epochs.labels) == 1


@settings(max_examples=10)
@given(exponent=st.integers(-9, 6), offset=st.floats(-1e5, 1e5), drift=st.floats(-10, 10))
def test_units_offsets_and_drift_change_nothing(decoder, exponent, offset, drift):
    changed = (TEST.data + offset + drift * np.arange(512)) * 10.0**exponent
    np.testing.assert_allclose(
        decoder.predict_proba(changed), decoder.predict_proba(TEST), atol=1e-6
    )


@pytest.mark.parametrize("is_trained", [False, True])
def test_flat_duplicated_and_average_referenced_channels(is_trained):
    def spoilt(epochs):
        x = epochs.data - epochs.data.mean(axis=1, keepdims=True)
        return (1e-6 * np.hstack([x, x[:, -1:], np.full_like(x[:, :2], 4200)])).astype(np.float32)

    decoder = SsvepDecoder(256, LIGHTS).fit(
        spoilt(TRAINING), TRAINING.labels if is_trained else None
    )
    assert decoder.score(spoilt(LIT), LIT.labels) == 1


def test_a_stream_gives_the_offline_decisions(decoder, level):
    x = np.hstack(list(TEST.data[:4]))
    stream = decoder.stream()
    live = [d for block in np.split(x, [1, 1, 700, 777], axis=1) for d in stream.push(block)]
    windows = [x[:, decision.sample - 512 : decision.sample] for decision in live]
    assert [d.label for d in live] == decoder.predict(windows).tolist()
    assert [d.label for d in live] == decoder.predict_windows(x).tolist()
    np.testing.assert_allclose([d.confidence for d in live], decoder.predict_proba(windows).max(1))
    assert decoder.stream().push(np.ones((8, 512)))[0].confidence == 0


def test_without_a_rest_class_rest_is_less_confident():
    confidence = SsvepDecoder(256, LIGHTS).fit(TEST).predict_proba(TEST).max(axis=1)
    assert confidence[TEST.labels == 0].mean() < 0.8 < confidence[TEST.labels > 0].min()


def test_many_channels_of_noise_teach_it_nothing():
    """Mixes that were fitted to an epoch would find a response in it, and be sure of that."""
    noise, labels = ssvep([0], 48, n_channels=48, duration=1).data, np.tile([0, *LIGHTS], 6)
    decoder = SsvepDecoder(256, LIGHTS).fit(noise[:24], labels)
    assert decoder.predict_proba(noise[24:]).max(axis=1).mean() < 0.5


@pytest.mark.parametrize("fs", [256, 1024])
@pytest.mark.parametrize("is_trained", [False, True])
def test_copies_decide_alike(tmp_path, fs, is_trained):
    epochs = ssvep([0, 8.2, 13], 3, fs=fs, duration=1)
    labels = epochs.labels if is_trained else None
    decoder = SsvepDecoder(fs, np.array([8.2, 13])).fit(epochs, labels)
    rv.save(decoder, tmp_path / "a.rvm")
    loaded = rv.load(tmp_path / "a.rvm")
    for copy in (loaded, pickle.loads(pickle.dumps(decoder)), clone(loaded).fit(epochs, labels)):
        np.testing.assert_array_equal(copy.predict_proba(epochs), decoder.predict_proba(epochs))
        assert copy.score(epochs, epochs.labels) == decoder.score(epochs, epochs.labels)


def test_a_live_loop_follows_a_simulated_person():
    decoder = SsvepDecoder(256, LIGHTS).fit(TRAINING, TRAINING.labels)
    decisions = []
    rv.realtime.LiveLoop("simulate:ssvep,speed=inf,attend=21+13", decoder).run(decisions.append, 16)
    at_seconds = {decision.sample / 256: decision.label for decision in decisions}
    assert [at_seconds[5], at_seconds[10], at_seconds[15]] == [21, 13, 0]


def test_real_lights(recordings):
    untrained, trained = [], []
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    for path in sorted(recordings.glob("ssvep_lights/*.npz")):
        with np.load(path) as file:
            x, labels = file["epochs"][..., 512:1024], file["frequency"]
        decoder = SsvepDecoder(256, LIGHTS)
        untrained.append(decoder.fit(x).score(x[labels > 0], labels[labels > 0]))
        trained.append(cross_val_score(decoder, x, labels, cv=folds).mean())
    assert np.mean(untrained) >= 0.78
    assert np.mean(trained) >= 0.78


def test_an_evaluation_takes_fractions_and_a_frequency_that_no_trial_has():
    epochs = rv.simulate.ssvep([8.2, 13, 0], 5, duration=1)
    result = rv.evaluation.evaluate(SsvepDecoder(256, [8.2, 13, 17]), epochs)
    assert result.classes.tolist() == ["0", "13", "17", "8.2"]
    assert result.accuracy > 0.7
    lit = epochs[epochs.labels > 0]
    assert rv.evaluation.evaluate(SsvepDecoder(256, [8.2, 13, 17]), lit).accuracy > 0.8


def test_balancing_gives_a_rare_rest_its_share():
    epochs, unseen = (rv.simulate.ssvep([13, 17, 0], 10, duration=0.5, seed=s) for s in (0, 1))
    few = epochs[(epochs.labels > 0) | (np.arange(30) < 6)]
    plain, balanced = (
        SsvepDecoder(256, [13, 17], class_weight=weight).fit(few, few.labels).predict_proba(unseen)
        for weight in (None, "balanced")
    )
    assert balanced[:, 0].mean() > plain[:, 0].mean() + 0.05


def test_a_burst_that_leaves_its_epoch_ordinary_is_mended():
    epochs = ssvep([13, 17, 21, 0])
    X = epochs.data.copy()
    X[5, 2, 200:226] += 15 * X[5, 2].std() * np.random.default_rng(0).standard_normal(26)
    assert X[5, 2].std() < 8 * epochs.data[5, 2].std()
    with pytest.warns(UserWarning, match="cut a brief artefact out of wild trial 5,"):
        SsvepDecoder(256, [13, 17, 21]).fit(X, epochs.labels)
