import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, noise

import ranvier as rv
from ranvier.decoders import GestureDecoder, GyroGestureDecoder


def turning(seed, gyro_fs=50):
    """Simulated: the sEMG tells two pairs of classes apart, and only the gyroscope the rest."""
    labels = np.arange(16) % 4
    emg = noise(16, 3, 200, seed=seed) * np.where(labels < 2, 1, 4)[:, None, None]
    gyro = noise(16, 2, gyro_fs, seed=seed + 9) + np.where(labels % 2, 3, -3)[:, None, None]
    return list(zip(emg, gyro, strict=True)), labels


PAIRS, LABELS = turning(0)
EMG, GYRO = (np.hstack(parts) for parts in zip(*turning(1)[0][:4], strict=True))


@pytest.fixture(scope="module")
def decoder():
    return GyroGestureDecoder(200).fit(PAIRS, LABELS)


@pytest.mark.parametrize("recipe", ["default", "published"])
@pytest.mark.parametrize("gyro_fs", [50, 74, 200])
def test_both_sensors_count_offline_live_and_loaded(tmp_path, recipe, gyro_fs):
    decoder = GyroGestureDecoder(200, gyro_fs=gyro_fs, recipe=recipe).fit(*turning(0, gyro_fs))
    pairs, labels = turning(1, gyro_fs)
    assert np.mean([decoder.predict_windows(pair) for pair in pairs] == labels[:, None]) > 0.9
    rv.save(decoder, tmp_path / "arm.rvm")
    emg, gyro = (np.hstack(parts) for parts in zip(*pairs, strict=True))
    live = rv.load(tmp_path / "arm.rvm").stream().push(emg, gyro)
    assert live == decoder.stream().push(emg, gyro)
    assert [decision.label for decision in live] == decoder.predict_windows((emg, gyro)).tolist()


def test_the_gyroscope_is_unfiltered_and_at_its_own_rate(level):
    options = {"features": "rms", "gyro_features": ["wl", "mnf"], "step": 0.1}
    front = GyroGestureDecoder(200, **options).fit(PAIRS, LABELS)._front
    vectors = front.vectors(front.montage.signal((EMG, GYRO), "x"), "x")
    filtered = rv.filters.StreamFilter(rv.filters.butter(2, 10, "highpass", fs=200), 3).process(EMG)
    own = rv.features.windows(GYRO, 8, 5)
    parts = (
        rv.features.emg(rv.features.windows(filtered, 30, 20), "rms"),
        rv.features.emg(own, ["wl", "mnf"], fs=50),
        own.mean(-1),
    )
    assert_close(vectors, np.hstack([part.reshape(len(own), -1) for part in parts]))


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1, 2, 7, 90]), st.sampled_from([0, 1, 3, 40])), max_size=30
    )
)
def test_the_order_of_arrival_changes_nothing(decoder, sizes):
    stream, live = decoder.stream(vote=3), []
    cuts = np.cumsum(np.reshape(sizes, (-1, 2)).astype(int), axis=0).T
    for emg, gyro in zip(np.hsplit(EMG, cuts[0]), np.hsplit(GYRO, cuts[1]), strict=True):
        live += stream.push(emg)
        stream.copy().push(gyro=GYRO)
        live += stream.push(gyro=gyro)
    stream.reset()
    assert (
        live
        == stream.push(np.vstack([EMG, GYRO.repeat(4, 1)]))
        == decoder.stream(vote=3).push(EMG, GYRO)
    )


def test_a_recording_with_gyroscope_channels(decoder):
    names = ["gyro_x", "gyro_y", "a", "b", "c"]
    trials = [rv.Recording(np.vstack([gyro.repeat(4, 1), emg]), 200, names) for emg, gyro in PAIRS]
    merged = GyroGestureDecoder(200).fit(trials, LABELS)
    assert merged.stream().push(trials[0]) == decoder.stream().push(*PAIRS[0])


def test_bad_live_input_leaves_the_stream_as_it_was(decoder):
    stream = decoder.stream()
    for blocks, cause in [
        ((None, np.full((2, 3), np.nan)), "in gyro, channel 0 is NaN"),
        ((np.tile(EMG, 3), None), "sEMG is over 10 s ahead"),
        ((EMG, GYRO.T), "transpose"),
        ((EMG.T, None), "transpose"),
    ]:
        with pytest.raises(ValueError, match=cause):
            stream.push(*blocks)
    assert stream.push(EMG, GYRO) == decoder.stream().push(EMG, GYRO)
    broken = GYRO.copy()
    broken[0, 9] = np.nan
    assert [d.held for d in decoder.stream(on_bad="hold").push(EMG, broken)[:4]] == [
        False,
        True,
        True,
        False,
    ]


def test_bad_trials_are_named():
    for options, trials, cause in [
        ({}, [emg for emg, _ in PAIRS], r"pair \(emg, gyro\)"),
        ({"gyro_fs": 100}, PAIRS, "1 s of sEMG at 200 Hz, but 0.5 s of gyroscope"),
        ({"window": 0.05}, PAIRS, "3 samples of the gyroscope"),
        ({"baseline": 1.9}, PAIRS, "no gesture after a baseline"),
    ]:
        with pytest.raises(ValueError, match=cause):
            GyroGestureDecoder(200, **options).fit(trials, LABELS)


def test_a_baseline_finds_each_sensors_active_stretch(tmp_path):
    emg, gyro = (-1.0) ** np.arange(1000) + 0.01 * noise(4, 2, 1000), np.zeros((4, 1, 250))
    emg[:, 0, 400:600] *= np.array([[10], [20], [10], [20]])
    gyro[..., 150:200] = 7
    options = {
        "features": "rms",
        "classifier": "nearest_neighbor",
        "reducer": "median",
        "baseline": 1.9,
    }
    pairs = list(zip(emg, gyro, strict=True))
    fused = GyroGestureDecoder(200, gyro_features="rms", **options).fit(pairs, [0, 1, 0, 1])
    means = fused._trial_classifier.estimator_[0].mean_
    np.testing.assert_allclose(means, [15, 1, 7, 7], rtol=0.05)
    rv.save(GestureDecoder(200, **options).fit(emg, [0, 1, 0, 1]), tmp_path / "hand.rvm")
    assert rv.load(tmp_path / "hand.rvm").predict(np.roll(emg, 200, -1)).tolist() == [0, 1, 0, 1]


def staggered():
    """Simulated: two channels and two axes, each active at another time, and a silent channel."""
    emg, gyro = (-1.0) ** np.arange(1000) + 0.01 * noise(4, 3, 1000), np.zeros((4, 2, 250))
    emg[:, 0, 400:600] *= np.array([[10], [20], [10], [20]])
    emg[:, 1, 700:900] *= 30
    gyro[:, 0, 100:140] = -7
    gyro[:, 1, 180:230] = 5
    gyro[:, 0, 92] = 9  # after the study's 90 samples of rest, so it sets no threshold
    return emg, gyro


@pytest.mark.parametrize("recipe", ["published", "published_live"])
def test_the_published_recipes_reduce_each_channel_over_its_own_stretch(recipe):
    options = {"features": "rms", "reducer": "median", "baseline": 1.9}
    pairs = list(zip(*staggered(), strict=True))
    decoder = GyroGestureDecoder(200, recipe=recipe, **options).fit(pairs, [0, 1, 0, 1])
    means = decoder._trial_classifier.estimator_[0].mean_
    np.testing.assert_allclose(means, [15, 30, 1, -7, 5], rtol=0.05)


@pytest.mark.parametrize(("recipe", "second"), [("published", 30), ("default", 1)])
def test_whose_stretches_they_were_is_saved(tmp_path, recipe, second):
    emg, _ = staggered()
    options = {"features": ["rms", "log_covariance"], "reducer": "median", "baseline": 1.9}
    decoder = GestureDecoder(200, recipe=recipe, **options).fit(emg, [0, 1, 0, 1])
    rv.save(decoder.set_params(recipe="published_live"), tmp_path / "hand.rvm")
    reduced = rv.load(tmp_path / "hand.rvm")._reduced_trials(emg)
    assert_close(reduced, decoder._reduced_trials(emg))
    np.testing.assert_allclose(reduced[:, 1], second, rtol=0.05)


@pytest.mark.parametrize(
    ("options", "appended"),
    [
        ({"recipe": "published"}, ["mean"]),
        ({"recipe": "published", "gyro_features": "wl"}, ["wl"]),
        ({"recipe": "published", "gyro_features": ["wl", "mean"]}, ["wl", "mean"]),
        ({"gyro_features": "mean"}, ["mean"]),
    ],
)
def test_the_published_recipe_appends_one_feature(options, appended):
    one_axis = [(emg, gyro[0]) for emg, gyro in PAIRS]
    front = (
        GyroGestureDecoder(200, features="rms", step=0.1, **options).fit(one_axis, LABELS)._front
    )
    vectors = front.vectors(front.montage.signal((EMG, GYRO[:1]), "x"), "x")
    own = rv.features.windows(GYRO[0], 8, 5)
    expected = {"mean": own.mean(axis=1), "wl": np.abs(np.diff(own)).sum(axis=1)}
    assert_close(vectors[:, 3:], np.column_stack([expected[name] for name in appended]))
