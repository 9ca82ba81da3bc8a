import numpy as np
import pytest
from support import noise

from ranvier.detection import bad_channels, blinks, emg_activity, gyro_activity


def tremor(*stretches):
    """5 s at 200 Hz whose waveform length is 1 at rest, and the given multiple in each stretch."""
    size = np.ones(1000)
    for start, stop, gain in stretches:
        size[round(start * 200) : round(stop * 200)] = gain
    return size * (-1.0) ** np.arange(1000) + 0.01 * noise(1000)


@pytest.mark.parametrize(
    ("stretches", "expected"),
    [
        ([(2, 4, 10)], (1.95, 4.05)),
        ([(2, 5, 10)], (1.95, 5.0)),
        ([(2, 4, 3)], (2.0, 4.0)),  # never reaches the offset threshold
        ([(2, 3, 3), (3, 4, 10), (4, 5, 3)], (2.0, 4.05)),  # rises slowly, and ends below it
        ([(2, 3, 3), (4, 5, 10)], (2.0, 3.0)),  # a later burst is another stretch
        ([(2.2, 2.3, 3), (3, 4, 10)], (2.95, 4.05)),  # one window alone is not confirmed
        ([(2, 2.3, 10), (2.4, 4, 10)], (1.95, 4.05)),  # and nor is one window's dip
        ([(2, 4, 1.5)], (1.95, 4.05)),  # weak, so by five standard deviations
        ([], (np.nan, np.nan)),
    ],
)
def test_emg_stretches(stretches, expected):
    for gain in (1, 1e-6):
        np.testing.assert_allclose(emg_activity(gain * tremor(*stretches), 200), expected)


def test_each_channel_has_its_own_and_rest_is_a_parameter():
    x = np.array([tremor((1, 2, 10)), np.full(1000, 7.0), tremor((3, 4, 10))])
    np.testing.assert_allclose(
        emg_activity(x, 200, baseline=0.5), [[0.95, 2.05], [np.nan] * 2, [2.95, 4.05]]
    )


def test_gyro_stretches():
    x = np.full((3, 250), 0.5)
    x[:, 89] = 1
    x[0, [103, 115, 128, 160]] = [-2, 2, 1.1, 9]
    x[1, 200:] = 3
    np.testing.assert_allclose(gyro_activity(x, 50), [[2.0, 2.6], [4.0, 5.0], [np.nan] * 2])


@pytest.mark.parametrize("gain", [1, -1e-6])
def test_simulated_blinks_of_either_sign(gain):
    times, expected = np.arange(5120) / 256, [2.0, 2.5, 3.0, 11.25, 18.0]
    x = 4200 + noise(5120) + sum(60 * np.exp(-(((times - at) / 0.06) ** 2)) for at in expected)
    x[1500:2500] = 4200 + 0.01 * noise(1000)  # an electrode that is off
    np.testing.assert_allclose(blinks(gain * x, 256), expected, atol=0.01)
    assert len(blinks(noise(1, 5120), 256)) == len(blinks(np.ones(5120), 256)) == 0


def test_real_blinks(recordings):
    found = [
        blinks(np.loadtxt(recordings / f"mindwave_blinks/{n}.dat", usecols=2), 512)
        for n in ("blinks", "baseline")
    ]
    assert len(found[0]) > 90
    assert len(found[1]) < 10


@pytest.mark.parametrize("detect", [emg_activity, gyro_activity, blinks])
def test_bad_input_is_named(detect):
    with pytest.raises(ValueError, match=r"got shape \(1000, 8\)"):
        detect(noise(1000, 8), 200)
    with pytest.raises(ValueError, match="channel 0 holds NaN"):
        detect(np.append(noise(999), np.nan), 200)


def test_bad_channels():
    x = 4200 + 10 * noise(6, 400)
    x[1], x[2], x[4, 7] = 4200, np.clip(x[2], None, 4203), np.nan
    x[3] += 60 * np.sin(2 * np.pi * 50 * np.arange(400) / 200)
    x[5] = noise(400) > 0
    assert bad_channels(x, 200, mains=50, resolution=1) == {
        1: "flat",
        2: "railed",
        3: "mains",
        4: "not_finite",
    }
    assert bad_channels(x[[0, 3, 5]], 200) == {2: "railed"}
