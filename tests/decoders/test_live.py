from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.naive_bayes import GaussianNB
from support import block_sizes, cut
from support.interrupts import interrupt_when_busy

import ranvier as rv
from ranvier.classifiers._presets import PRESETS
from ranvier.decoders import GestureDecoder


def run(stream, blocks):
    return [decision for block in blocks for decision in stream.push(block)]


@pytest.mark.parametrize("classifier", [*PRESETS, GaussianNB()], ids=str)
def test_live_equals_offline_for_every_classifier(level, training, recording, classifier):
    decoder = GestureDecoder(200, features=["myo20", "log_covariance"], classifier=classifier)
    decoder.fit(*training)
    live = run(decoder.stream(), cut(recording, [7] * 200))
    assert [d.label for d in live] == decoder.predict_windows(recording).tolist()
    chances = decoder.predict_proba_windows(recording)
    assert decoder.classes_[chances.argmax(axis=1)].tolist() == [d.label for d in live]
    assert [max(d.confidence, 1 / 7) for d in live] == pytest.approx(chances.max(axis=1), abs=2e-6)
    assert chances.min() >= 0
    assert chances.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("channels", [1, 3, 9, 33])
@pytest.mark.parametrize(("size", "step"), [(52, 5), (30, 1), (8, 8), (10, 97), (150, 149)])
def test_any_window_step_and_channel_count(level, channels, size, step):
    trials, labels = rv.simulate.gestures(2, duration=2, n_channels=channels)
    decoder = GestureDecoder(200, size / 200, step / 200, features="htd").fit(trials, labels)
    x = np.hstack(trials[:4]).astype(np.float32)
    live = decoder.stream().push(x)
    assert [d.sample for d in live] == list(range(size, x.shape[1] + 1, step))
    assert [d.label for d in live] == decoder.predict_windows(x).tolist()
    assert run(decoder.stream(), cut(x, [1, 2, 3, 130] * 11)) == live


@given(block_sizes, st.integers(1, 6))
def test_blocks_give_the_decisions_of_one_call(decoder, recording, sizes, vote):
    x = recording.copy()
    x[3, 400:403] = np.nan
    options = {"reject": 0.9, "vote": vote, "on_bad": "hold"}
    assert run(decoder.stream(**options), cut(x, sizes)) == decoder.stream(**options).push(x)


@pytest.mark.parametrize("vote", [1, 2, 5])
@pytest.mark.parametrize("reject", [0.0, 0.8])
def test_rejection_and_vote(training, recording, reject, vote):
    decoder = GestureDecoder(200, 0.05, 0.025, features="mav").fit(*training)
    raw = decoder.stream().push(recording)
    ballots = [d.label if d.confidence >= reject else None for d in raw]
    assert (None in ballots) == (reject > 0)
    for i, decision in enumerate(decoder.stream(reject=reject, vote=vote).push(recording)):
        latest_first = range(i, max(i - vote, -1), -1)
        winner = Counter(ballots[k] for k in latest_first).most_common(1)[0][0]
        assert decision.label == winner
        agreeing = [raw[k].confidence for k in latest_first if ballots[k] == winner]
        assert decision.confidence == pytest.approx(np.mean(agreeing))
        assert (decision.speed == 0) == (winner in (None, "rest"))


def test_speed_is_one_in_training_and_follows_effort(decoder, training):
    def speed(x, **options):
        return np.mean([d.speed for d in decoder.stream(**options).push(x)])

    trials, labels = training
    fists = [x for x, label in zip(trials, labels, strict=True) if label == "fist"]
    assert np.mean([speed(x) for x in fists]) == pytest.approx(1)
    assert speed(1.1 * fists[0]) == pytest.approx(1.1 * speed(fists[0]))
    assert speed(trials[0], rest=None) > 0.5
    assert speed(trials[0]) == speed(fists[0], rest="fist") == 0


def test_held_samples_reject_exactly_the_windows_they_touch(decoder, recording):
    for position in (299, 300, 314):
        x, stream = recording.copy(), decoder.stream(on_bad="hold", vote=3)
        x[2, position] = np.inf
        for d in stream.push(x):
            assert d.held == (d.sample - 30 <= position < d.sample)
            assert not d.held or (d.label, d.confidence, d.speed) == (None, 0, 0)
        assert stream.n_held == 1


def test_a_refused_block_loses_nothing(decoder, recording):
    stream, spoiled = decoder.stream(vote=3), recording[:, 100:].copy()
    spoiled[5, -1] = np.nan
    decisions = stream.push(recording[:, :100])
    with pytest.raises(ValueError, match="channel 5"):
        stream.push(spoiled)
    assert decisions + stream.push(recording[:, 100:]) == decoder.stream(vote=3).push(recording)


def test_a_python_classifier_that_fails_loses_nothing(training, recording):
    class Flaky(GaussianNB):
        calls = 0

        def predict(self, X):
            self.calls += 1
            assert (np.array([1e-308]) / 100).view(np.int64)[0], "subnormals are still flushed"
            if self.calls == 9:
                raise OSError("model unavailable")
            return super().predict(X)

    decoder = GestureDecoder(200, classifier=Flaky()).fit(*training)
    stream = decoder.stream(vote=3)
    decisions = stream.push(recording[:, :100])
    with pytest.raises(OSError, match="unavailable"):
        stream.push(recording[:, 100:])
    assert decisions + stream.push(recording[:, 100:]) == decoder.stream(vote=3).push(recording)


def test_copy_reset_and_retraining(training, recording):
    decoder = GestureDecoder(200).fit(*training)
    stream = decoder.stream(vote=5)
    first = stream.push(recording[:, :611])
    twin = stream.copy()
    decoder.set_params(window=0.3).fit(training[0], np.roll(training[1], 1))
    assert stream.push(recording[:, 611:]) == twin.push(recording[:, 611:])
    stream.reset()
    assert stream.push(recording[:, :611]) == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reject": 80}, "reject must be from 0 to 1"),
        ({"vote": 0}, "vote must be at least 1"),
        ({"rest": "idle"}, "unknown rest label 'idle'; choose from 'fist'"),
        ({"on_bad": "skip"}, "choose from 'raise', 'hold'"),
    ],
)
def test_bad_options_name_the_cause(decoder, options, message):
    with pytest.raises(ValueError, match=message):
        decoder.stream(**options)


@given(block_sizes)
def test_a_dead_sensor_is_never_confident(decoder, recording, sizes):
    x = recording.copy()
    x[:, 300:600] = x[:, 300:301]
    x[:, 900:1000] = 0
    decisions = run(decoder.stream(), cut(x, sizes))
    assert [d.label for d in decisions] == decoder.predict_windows(x).tolist()
    for d in decisions:
        assert (d.confidence == 0) == (not np.ptp(x[:, d.sample - 30 : d.sample], axis=1).any())
    assert None in [d.label for d in decoder.stream(reject=0.01).push(x)]


def test_ctrl_c_in_a_long_push_loses_nothing(training, recording):
    decoder = GestureDecoder(200, 1.0, 0.005, features="sampen").fit(*training)
    stream, minutes_of_work = decoder.stream(), np.tile(recording, 2000)
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        interrupt_when_busy()
        stream.push(minutes_of_work)
    assert stream.push(recording) == decoder.stream().push(recording)
