import numpy as np
import pytest
from hypothesis import given
from scipy import ndimage, signal
from sklearn.model_selection import cross_val_score
from sklearn.naive_bayes import GaussianNB
from support import assert_close, block_sizes, cut, eeg, noise

import ranvier as rv
from ranvier.decoders import EyeMovementDecoder

TRAINING, UNSEEN = rv.simulate.eye_movements(12), rv.simulate.eye_movements(3, seed=1)
SIGNAL = np.hstack([*UNSEEN.data, UNSEEN.data[0]])
MOVEMENTS = [label for label in UNSEEN.labels if label != "rest"]


@pytest.fixture(scope="module")
def decoder():
    return EyeMovementDecoder(128).fit(TRAINING, TRAINING.labels)


def filtered(x, order, band):
    sos = signal.butter(order, band, "bandpass", fs=128, output="sos")
    return signal.sosfiltfilt(sos, x, padtype="even", padlen=x.shape[-1] - 1)


@pytest.mark.parametrize("shape", [(1, 10), (4, 256), (35, 107)])
def test_the_default_features(level, shape):
    x = noise(12, *shape)
    y = filtered(ndimage.median_filter(x, (1, 1, 3), mode="mirror"), 2, (0.3, 10))
    scale = np.sqrt(np.mean(y**2, axis=(1, 2), keepdims=True))
    u = y / scale
    extremes = np.stack([u.max(-1), u.min(-1), np.diff(u).max(-1), np.diff(u).min(-1)], -1)
    bins = u[..., : shape[1] // 10 * 10].reshape(12, shape[0], 10, -1).mean(-1)
    expected = np.hstack([part.reshape(12, -1) for part in (extremes, bins, np.log(scale))])
    epochs = rv.Epochs(x, [0, 1] * 6, 128)
    assert_close(EyeMovementDecoder(128).fit(epochs, epochs.labels)._vectors(x), expected, 1e-9)


def test_the_published_features(level):
    decoder = EyeMovementDecoder(128, 200 / 128, recipe="published").fit(TRAINING, TRAINING.labels)
    z = rv.filters.standardize(filtered(UNSEEN.data[..., 28:228], 5, (0.5, 30)))
    lower, upper = np.split(np.sort(z), 2, axis=-1)
    others = rv.features.statistics(z, ["max", "min", "skewness", "kurtosis", "mad"])
    expected = np.dstack([others, upper.mean(-1) - lower.mean(-1)])
    assert_close(decoder._vectors(UNSEEN), expected.reshape(len(z), -1), 1e-8)
    assert (decoder.window_size_, decoder.step_size_) == (200, 10)


def test_training_windows_are_shifted():
    options = {"recipe": "published_live", "classifier": "nearest_neighbor", "scaling": "none"}
    x = noise(4, 1, 280)
    decoder = EyeMovementDecoder(128, 200 / 128, **options).fit(x, [0, 1, 0, 1])
    scaler, model = decoder.classifier_.estimator_
    windows = np.concatenate([x[..., at : at + 200] for at in range(0, 80, 10)])
    assert_close(model._fit_X, scaler.transform(decoder._vectors(windows)))


@pytest.mark.parametrize("options", [{}, {"window": 1.75, "classifier": GaussianNB()}])
def test_one_event_for_each_movement(options):
    decoder = EyeMovementDecoder(128, **options).fit(TRAINING, TRAINING.labels)
    events, size = decoder.stream().push(SIGNAL), decoder.window_size_
    assert (decoder.rest_, [event.label for event in events]) == ("rest", MOVEMENTS)
    windows = [SIGNAL[:, event.sample - size : event.sample] for event in events]
    assert decoder.predict(windows).tolist() == MOVEMENTS
    assert [(event.sample - size // 2) // 256 for event in events] == np.flatnonzero(
        UNSEEN.labels != "rest"
    ).tolist()
    assert decoder.stream().push(np.hstack(list(TRAINING.data[::6]))) == []
    assert decoder.stream().push(np.full((4, 1000), 4200.0)) == []


@given(block_sizes)
def test_blocks_change_nothing(decoder, sizes):
    stream, events = decoder.stream(), []
    for block in cut(SIGNAL, [500, *sizes]):
        events += stream.push(block)
        stream = stream.copy()
    stream.reset()
    assert events == stream.push(SIGNAL) == decoder.stream().push(SIGNAL)


def test_every_window_live_is_as_offline(decoder, level):
    live = [decision.label for decision in decoder.stream(events=False).push(SIGNAL)]
    assert live == decoder.predict_windows(SIGNAL).tolist()
    assert live == decoder.predict(rv.features.windows(SIGNAL, 256, 10)).tolist()


def test_rest_rejection_and_bad_samples(decoder):
    numbers = np.arange(72) % 6
    with pytest.warns(UserWarning, match="0 is taken for rest"):
        EyeMovementDecoder(128).fit(TRAINING, numbers).stream()
    for rest in (0, None):
        named = EyeMovementDecoder(128, rest=rest).fit(TRAINING, numbers)
        assert (named.rest_, len(named.stream().push(SIGNAL)) >= 15) == (rest, True)
    assert [event.label for event in decoder.stream(reject=1).push(SIGNAL)] == [None] * 15
    x = SIGNAL.copy()
    x[1, 2 * 256 + 128] = np.nan
    with pytest.raises(ValueError, match="channel 1 is NaN"):
        decoder.stream().push(x)
    events = decoder.stream(on_bad="hold").push(x)
    assert [(event.label, event.held) for event in events[:3]] == [
        ("blink", False),
        (None, True),
        ("right", False),
    ]
    moving = TRAINING[TRAINING.labels != "rest"]
    assert EyeMovementDecoder(128).fit(moving, moving.labels).rest_ is None


def test_wild_samples_offsets_and_units(decoder):
    wild = UNSEEN.data.copy()
    wild[:, 0, [0, 77, -1]] = 50000
    assert (decoder.predict(wild) == UNSEEN.labels).all()
    in_volts = EyeMovementDecoder(128).fit((TRAINING.data + 4200) * 1e-6, TRAINING.labels)
    found, expected = in_volts.stream().push((SIGNAL + 4200) * 1e-6), decoder.stream().push(SIGNAL)
    assert [(e.label, e.sample) for e in found] == [(e.label, e.sample) for e in expected]


def test_blinks_from_one_channel_after_saving(tmp_path):
    epochs = TRAINING[np.isin(TRAINING.labels, ["blink", "rest"])].pick("AF3")
    decoder = EyeMovementDecoder(128, 0.5, 0.02).fit(epochs, epochs.labels)
    rv.save(decoder, tmp_path / "blink.rvm")
    x = UNSEEN.data[[0, 1, 6, 7, 13, 12], 0].ravel()
    events = rv.load(tmp_path / "blink.rvm").stream().push(x)
    assert events == decoder.stream().push(x)
    assert [(event.label, event.sample // 256) for event in events] == [
        ("blink", i) for i in (1, 3, 4)
    ]


@pytest.mark.parametrize("check", eeg.CHECKS + eeg.DATA_CHECKS)
def test_follows_scikit_learn(check, monkeypatch):
    eeg.run_check(EyeMovementDecoder(160), check, monkeypatch)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": 200}, "fit epochs of shape"),
        ({"shifts": [0, 10]}, "offsets in seconds"),
        ({"features": ["rms"]}, "unknown statistic"),
        ({"scaling": "log"}, "unknown scaling"),
        ({"fs": 256}, "sampled at 128 Hz"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        EyeMovementDecoder(**{"fs": 128} | options).fit(TRAINING, TRAINING.labels)


def test_bad_trials_are_named(decoder):
    with pytest.raises(ValueError, match="one class"):
        EyeMovementDecoder(128).fit(TRAINING, ["rest"] * 72)
    with pytest.raises(ValueError, match="transpose"):
        decoder.predict(UNSEEN.data.mT)
    with pytest.raises(ValueError, match="events do not vote"):
        decoder.stream(vote=3)


def test_real_eye_movements(recordings):
    paths = [
        folder / f"{i}.csv"
        for folder in sorted(recordings.glob("eye_movements/*"))
        for i in range(1, 101)
    ]
    trials, labels = [np.loadtxt(p, delimiter=",").T for p in paths], [p.parent.name for p in paths]
    assert cross_val_score(EyeMovementDecoder(120), trials, labels).mean() >= 0.98
