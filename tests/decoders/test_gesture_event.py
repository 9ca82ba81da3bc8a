"""On simulated signal. test_gesture_recordings.py has the figures from real daily life."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.spatial.distance import cdist
from scipy.special import expit
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from support import assert_close, block_sizes, cut, forearm, noise

import ranvier as rv
from ranvier._base.compiled.models import Detectors
from ranvier.decoders import GestureEventDecoder

SCRIPT = ["wave_in", "rest", "fist", "fist", "wave_out"]
COMMANDS = [label for label in SCRIPT if label != "rest"]


def labels_of(decoder, x, **options):
    return [event.label for event in decoder.stream(**options).push(x)]


def test_one_event_for_each_gesture_and_none_otherwise(level, listener):
    events = listener.stream().push(forearm.script(SCRIPT))
    assert [event.label for event in events] == COMMANDS
    assert [event.sample / 200 for event in events] == pytest.approx(
        np.array([1, 5, 7, 9]) + 0.85, abs=0.16
    )
    assert all(0.5 <= e.confidence <= 1 and e.speed == 0 and not e.held for e in events)
    assert labels_of(listener, forearm.daily_life(120, seed=9)) == []


def test_the_stream_is_the_documented_one(level, listener):
    x, model, rules = forearm.script(SCRIPT), listener._model, listener._rules
    sos = signal.butter(2, 10, "highpass", fs=200, output="sos")
    y, _ = signal.sosfilt(sos, x, zi=signal.sosfilt_zi(sos)[:, None] * x[:, :1])
    energies = [np.sum(y[:, end - 20 : end] ** 2, axis=1) for end in range(20, y.shape[1] + 1, 10)]
    logs = np.log1p(np.array([rules.quiet] * 24 + energies) / rules.floor) / 2
    vectors = np.array([logs[i : i + 25 : 2].ravel() for i in range(len(energies))])
    kernel = np.exp(-cdist(vectors, model.vectors, "sqeuclidean") / (0.3 * 104))
    confidences = expit(kernel @ model.weights.T + model.biases)
    for event in listener.stream().push(x):
        best = (event.sample - 20) // 10 - 3
        assert event.confidence == pytest.approx(confidences[best - 3 : best + 4].max())
        assert event.label == ["fist", "wave_in", "wave_out"][confidences[best].argmax()]


@pytest.mark.parametrize(
    ("n_vectors", "n_features", "n_classes"), [(1, 1, 1), (33, 13, 2), (70, 104, 9)]
)
def test_detectors_against_scipy(level, n_vectors, n_features, n_classes):
    vectors, x = noise(n_vectors, n_features), noise(20, n_features, seed=1)
    weights, biases = noise(n_classes, n_vectors, seed=2), noise(n_classes, seed=3)
    model = Detectors(vectors=vectors, gamma=0.02, weights=weights, biases=biases)
    expected = np.exp(-0.02 * cdist(x, vectors, "sqeuclidean")) @ weights.T + biases
    labels, confidences, scores = model.native.classify(x)
    assert_close(scores, expected)
    assert_close(confidences, expit(expected.max(axis=1)))
    np.testing.assert_array_equal(labels, expected.argmax(axis=1))


@given(block_sizes, st.sampled_from([None, "wave_in"]))
def test_blocks_give_the_events_of_one_call(listener, sizes, wake):
    x = forearm.script(SCRIPT)
    x[3, 700:703] = np.nan
    stream = listener.stream(wake=wake, on_bad="hold")
    events = [event for block in cut(x, sizes) for event in stream.push(block)]
    assert events == listener.stream(wake=wake, on_bad="hold").push(x) != []


def test_copy_reset_and_a_refused_block(listener):
    x, stream = forearm.script(SCRIPT), listener.stream()
    first = stream.push(x[:, :1150])  # a match is waiting
    twin = stream.copy()
    with pytest.raises(ValueError, match="NaN"):
        stream.push(np.hstack([x, np.full((8, 1), np.nan)]))
    assert (
        first + stream.push(x[:, 1150:])
        == first + twin.push(x[:, 1150:])
        == listener.stream().push(x)
    )
    stream.reset()
    assert stream.push(x[:, :1150]) == first


def test_no_event_rests_on_a_held_sample(listener):
    x = forearm.script(["fist", "rest", "wave_in"])
    for position in range(110, 350, 20):
        spoiled = x.copy()
        spoiled[2, position] = np.nan
        assert labels_of(listener, spoiled, on_bad="hold") == ["wave_in"]


def test_reject_trades_hits_for_quiet(listener):
    x = forearm.script(SCRIPT)
    confidences = [event.confidence for event in listener.stream().push(x)]
    least = np.median(confidences)
    assert [e.confidence for e in listener.stream(reject=least).push(x)] == [
        c for c in confidences if c >= least
    ]


@pytest.mark.parametrize("size", [10, 30, 127, 1e4, 1e25])
@pytest.mark.parametrize("n", [1, 20, 70, 800])
def test_hum_rails_knocks_and_noise_are_no_commands(listener, n, size):
    rest = forearm.script(["rest"] * 3)
    like_a_fist = np.sqrt(np.mean(forearm.script(["fist"]) ** 2, axis=1, keepdims=True))
    hum = np.sin(np.pi / 2 * np.arange(n) + 1) * like_a_fist / like_a_fist.mean()
    for burst in (noise(8, n), np.sign(noise(8, n)), np.ones((8, n)), *[hum] * (n > 20)):
        x = rest.copy()
        x[:, 200 : 200 + n] += size * burst
        assert labels_of(listener, x) == []


def test_predict_and_score(listener):
    trials, labels = forearm.commands(seed=3, repetitions=2)
    np.testing.assert_array_equal(listener.predict(trials), labels)
    assert listener.score(trials, np.roll(labels, 1)) == 0
    with pytest.raises(TypeError, match=r"use stream\(\)"):
        listener.predict_windows(trials[0])


@pytest.mark.parametrize(("fs", "n_channels", "unit"), [(200, 8, 1e-6), (1111, 8, 1), (200, 1, 1)])
def test_one_gesture_with_no_rest_or_background_on_other_devices(fs, n_channels, unit):
    def device(x):
        return unit * (signal.resample_poly(x[:n_channels], fs, 200, axis=1) + 4200)

    trials, _ = forearm.commands(["fist"], repetitions=3)
    decoder = GestureEventDecoder(fs).fit([device(x) for x in trials], [7] * 3)
    assert labels_of(decoder, device(forearm.script(["rest", "fist", "rest"]))) == [7]
    assert decoder.predict([device(forearm.script([y])) for y in ("fist", "rest")]).tolist() == [
        7,
        None,
    ]


def test_trials_that_are_all_burst_and_a_rest_of_another_name():
    trials, _ = rv.simulate.gestures(3, duration=0.4)
    numbers = np.arange(21) % 7
    decoder = GestureEventDecoder(200, rest=0).fit(trials, numbers)
    assert (decoder.rest_, decoder.classes_.tolist()) == (0, list(range(7)))
    assert GestureEventDecoder(200, rest=0).fit(trials[:2], ["0", "1"]).rest_ == "0"
    quiet = np.hstack(trials[::7])
    assert labels_of(decoder, np.hstack([quiet, trials[3], quiet, trials[4], quiet])) == [3, 4]


def test_background_is_learned_to_be_no_command():
    trials, labels = forearm.commands(["fist", "rest"])
    rng = np.random.default_rng(4)

    def habit():
        return np.hstack(
            [forearm.brief("fist", rng) * np.linspace(1.4, 0.6, 8)[:, None] for _ in range(20)]
        )

    gappy = rv.Recording(habit(), fs=200, gaps=[rv.Gap(4000, 1.0), rv.Gap(4010, 1.0)])
    plain = GestureEventDecoder(200).fit(trials, labels)
    taught = GestureEventDecoder(200).fit(
        trials, labels, background=[gappy, *(habit() for _ in range(9))]
    )
    x = habit()
    assert 2 * len(labels_of(taught, x)) < len(labels_of(plain, x))
    assert labels_of(taught, forearm.script(["fist"] * 5)) == ["fist"] * 5


def test_a_mislabelled_or_wild_trial_does_no_harm():
    trials, labels = forearm.commands()
    trials[0], trials[2] = trials[1], 1e6 * trials[2]
    with pytest.warns(UserWarning, match="wild trial 2,"):
        decoder = GestureEventDecoder(200).fit(trials, labels)
    assert labels_of(decoder, forearm.script(SCRIPT)) == COMMANDS


def test_it_saves_pickles_and_trains_alike_each_time(listener, tmp_path):
    x = forearm.script(SCRIPT)
    rv.save(listener, tmp_path / "commands.rvm")
    loaded = rv.load(tmp_path / "commands.rvm")
    again = clone(loaded).fit(*forearm.commands(), background=[forearm.daily_life(60)])
    for twin in (loaded, pickle.loads(pickle.dumps(listener)), again):
        assert twin.stream().push(x) == listener.stream().push(x)
        assert (twin.rest_, twin.classes_.tolist()) == ("rest", listener.classes_.tolist())


def test_bad_input_names_the_cause_and_leaves_the_decoder_whole(listener):
    decoder, (trials, labels) = pickle.loads(pickle.dumps(listener)), forearm.commands()
    x = forearm.script(SCRIPT)
    for arguments, message in [
        ((trials, ["rest"] * 20), "no gesture to learn"),
        ((trials, labels, x), r"pass \[signal\]"),
        ((trials, labels, [x[:3]]), "background 0 must have 8 channels"),
        ((trials, labels, [np.nan * x]), "in the background, channel 0 is NaN"),
        (([x[:, :9]], ["fist"]), "shorter than one window"),
        (([x, 0 * x], ["rest", "fist"]), "flat"),
        ((trials,), "give a label for each trial"),
    ]:
        with pytest.raises(ValueError, match=message):
            decoder.fit(*arguments)
    assert decoder.stream().push(x) == listener.stream().push(x)
    with pytest.raises(ValueError, match="unknown rest label 'idle'"):
        GestureEventDecoder(200, rest="idle").fit(trials, labels)
    with pytest.raises(ValueError, match="at least 40 Hz"):
        GestureEventDecoder(25).fit(trials, labels)
    with pytest.raises(ValueError, match="reject must be from 0 to 1"):
        listener.stream(reject=60)
    with pytest.raises(NotFittedError):
        clone(listener).stream()
