from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from sklearn.naive_bayes import GaussianNB
from support import block_sizes, cut, forearm, noise

import ranvier as rv
from ranvier.decoders import GestureDecoder, GestureEventDecoder, GyroGestureDecoder

X = forearm.script(["wave_in", "fist", "wave_out", "wave_in", "wave_out", "fist", "wave_in"])


def gated(decisions, wakes, seconds):
    def is_awake(decision):
        return any(0 <= decision.sample - wake < 200 * seconds for wake in wakes)

    return [d if is_awake(d) else replace(d, label=None, speed=0) for d in decisions]


@pytest.fixture(scope="module")
def fists(listener):
    samples = [event.sample for event in listener.stream().push(X) if event.label == "fist"]
    assert len(samples) == 2
    return samples


@given(block_sizes)
def test_an_event_arms_a_stream_for_a_set_time(decoder, regressor, listener, fists, sizes):
    for model in (decoder, regressor):
        stream = model.stream(wake=(listener, "fist"), awake=1.5)
        decisions = [d for block in cut(X, sizes) for d in stream.push(block)]
        assert decisions == gated(model.stream().push(X), fists, 1.5)


def test_events_are_given_only_from_their_wake_gesture_on(listener):
    labels = [event.label for event in listener.stream(wake="fist").push(X)]
    assert labels == ["fist", "wave_out", "wave_in", "fist", "wave_in"]


def test_a_stream_wakes_to_one_of_its_own_labels(decoder):
    options = {"reject": 0.7, "vote": 3}
    plain = decoder.stream(**options).push(X)
    wakes = [d.sample for d in plain if d.label == "wave_out"]
    assert wakes
    assert decoder.stream(wake="wave_out", awake=1, **options).push(X) == gated(plain, wakes, 1)


def test_hum_wakes_nothing(decoder):
    hum = 20 * np.sin(np.pi / 2 * np.arange(400) + noise(8, 1))
    label = decoder.stream().push(hum)[-1].label
    assert {d.label for d in decoder.stream(wake=label).push(hum)} == {None}


def test_a_decoder_of_one_gesture_needs_no_label_and_a_gyroscope_is_not_its_concern(training):
    waker = GestureEventDecoder(200).fit(*forearm.commands(["fist", "rest"]))
    pairs = [(x, noise(2, x.shape[1] // 4)) for x in training[0]]
    decoder, gyro = GyroGestureDecoder(200).fit(pairs, training[1]), noise(2, X.shape[1] // 4)
    wakes = [event.sample for event in waker.stream().push(X)]
    assert wakes
    assert decoder.stream(wake=waker).push(X, gyro) == gated(
        decoder.stream().push(X, gyro), wakes, 5
    )


def test_copy_reset_and_a_failed_push(training, listener, fists):
    class Flaky(GaussianNB):
        fails = False

        def predict(self, X):
            if Flaky.fails:
                raise OSError("model unavailable")
            return super().predict(X)

    decoder = GestureDecoder(200, classifier=Flaky()).fit(*training)
    stream, middle = decoder.stream(wake=(listener, "fist")), fists[0] + 50
    whole = stream.copy().push(X)
    first = stream.push(X[:, :middle])
    twin = stream.copy()
    Flaky.fails = True
    with pytest.raises(OSError, match="unavailable"):
        stream.push(X[:, middle:])
    Flaky.fails = False
    with pytest.raises(ValueError, match="NaN"):
        stream.push(np.nan * X)
    assert first + stream.push(X[:, middle:]) == first + twin.push(X[:, middle:]) == whole
    stream.reset()
    assert stream.push(X) == whole


def test_bad_options_name_the_cause(decoder, regressor, listener, training):
    trials, labels = forearm.commands(["fist"], repetitions=2)
    narrow = GestureEventDecoder(200).fit([x[:4] for x in trials], labels)
    fast = GestureEventDecoder(400).fit(trials, labels)
    for options, message in [
        ({"wake": "snap"}, "unknown wake gesture 'snap'; choose from 'fist'"),
        ({"wake": listener}, r"choose one with wake=\(decoder, label\)"),
        ({"wake": (listener, "rest")}, "unknown wake gesture 'rest'"),
        ({"wake": narrow}, "takes 4 channels at 200 Hz, and this one 8 at 200 Hz"),
        ({"wake": fast}, "at 400 Hz"),
        ({"wake": "fist", "awake": 0}, "awake must be positive"),
        ({"awake": 3}, "needs a wake"),
    ]:
        with pytest.raises(ValueError, match=message):
            decoder.stream(**options)
    for model, wake in [(decoder, decoder), (regressor, "fist")]:
        with pytest.raises(TypeError, match="GestureEventDecoder"):
            model.stream(wake=wake)

    def named(trials, labels, names):
        return rv.Epochs(np.array(trials), labels, fs=200, channel_names=list(names))

    waker = GestureEventDecoder(200).fit(named(trials, labels, "hgfedcba"))
    with pytest.raises(ValueError, match="the wake decoder's channel_names are"):
        GestureDecoder(200).fit(named(*training, "abcdefgh")).stream(wake=waker)
