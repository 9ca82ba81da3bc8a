import numpy as np
import pytest
from scipy import signal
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


def eyes(*movements, fs=256):
    """20 s of noise. A movement is its start, its seconds up, held and down, and its height."""
    times = np.arange(20 * fs) / fs
    x = noise(len(times)) * np.sqrt(fs / 100)
    for *durations, height in movements:
        share = np.interp(times, np.cumsum(durations), [0, 1, 1, 0])
        x += height * (1 - np.cos(np.pi * share)) / 2
    return x


def blink(peak, height=100, closing=0.1, opening=0.2):
    return peak - closing, closing, 0, opening, height


def glance(start, held, height=100):
    return start, 0.05, held, 0.05, height


GLANCES = [glance(3, 2), glance(7, 0.4, 150), glance(9, 0.3), glance(12, 0.7, -300), glance(16, 9)]


@pytest.mark.parametrize("fs", [50, 128, 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_blinks_are_told_from_glances(fs, sign):
    expected = [1, 4, 11, 11.35, 18]  # two during a glance, and a double blink
    x = sign * eyes(*map(blink, expected), *GLANCES, fs=fs)
    np.testing.assert_allclose(blinks(x, fs), expected, atol=0.03)
    np.testing.assert_array_equal(blinks(x, fs, polarity=sign), blinks(x, fs))
    assert len(blinks(eyes(*GLANCES, fs=fs), fs)) == 0


@pytest.mark.parametrize(("closing", "opening"), [(0.05, 0.08), (0.15, 0.45), (0.5, 0.5)])
def test_quick_and_slow_blinks(closing, opening):
    x = eyes(*(blink(at, 100, closing, opening) for at in (3, 9, 15)))
    np.testing.assert_allclose(blinks(x, 256), [3, 9, 15], atol=0.06)


def test_blinks_that_an_amplifier_undershoots_or_clips():
    x = eyes(*map(blink, (3, 9, 15)))
    undershooting = signal.lfilter(*signal.butter(1, 1.5, "highpass", fs=256), x)
    for seen in (undershooting, np.minimum(x, 40)):
        np.testing.assert_allclose(blinks(seen, 256), [3, 9, 15], atol=0.1)


def test_glances_that_an_amplifier_lets_sag():
    x = eyes(glance(2, 3), blink(8), glance(11, 3, -100), blink(17))
    sagging = signal.lfilter(*signal.butter(1, 0.5, "highpass", fs=256), x)
    np.testing.assert_allclose(blinks(sagging, 256), [8, 17], atol=0.03)


@pytest.mark.filterwarnings("error")
def test_a_railed_stretch_is_no_blink():
    for rail in range(-2000, 2000, 333):
        x = eyes(blink(2), blink(18))
        x[1000:3000] = rail
        np.testing.assert_allclose(blinks(x, 256), [2, 18], atol=0.03)


def test_a_knock_neither_chooses_the_polarity_nor_hides_the_blinks():
    expected = np.arange(1, 19, 1.5)
    downward = eyes(*map(blink, expected), blink(19, -1e4))
    np.testing.assert_allclose(blinks(downward, 256), expected, atol=0.03)
    np.testing.assert_allclose(blinks(downward, 256, polarity=-1), [19], atol=0.03)
    upward = eyes(*map(blink, expected), blink(19, 1e4))
    np.testing.assert_allclose(blinks(upward, 256), [*expected, 19], atol=0.03)


def test_the_threshold_and_peaks_far_smaller_than_the_blinks():
    x = eyes(blink(3, 14), blink(9, 14))
    assert [len(blinks(x, 256, threshold=threshold)) for threshold in (12, 120)] == [2, 0]
    np.testing.assert_allclose(blinks(x + eyes(blink(6), blink(15)), 256), [6, 15], atol=0.03)
    for options, cause in [({"threshold": 0}, "threshold"), ({"polarity": 2}, "polarity")]:
        with pytest.raises(ValueError, match=cause):
            blinks(np.ones(5120), 256, **options)


def test_marked_blinks(recordings):
    with np.load(recordings / "marked_blinks" / "person1.npz") as stored:
        times, marks = blinks(stored["signal"][0], int(stored["fs"])), stored["blinks"]
    near = (times[:, None] >= marks[:, 0] - 0.2) & (times[:, None] <= marks[:, 1] + 0.2)
    assert near.any(axis=0).mean() >= 0.96
    assert near.any(axis=1).mean() >= 0.85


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


@pytest.mark.parametrize("knock", [-1000, 500])
def test_many_knocks_are_no_blinks_and_hide_none(knock):
    x = eyes(blink(2), blink(5), blink(8))
    for start in range(256, 5000, 768):
        x[start : start + 26] += knock
    np.testing.assert_allclose(blinks(x, 256), [2, 5, 8], atol=0.05)


def test_blinks_of_very_different_sizes_and_those_on_a_rail():
    x = eyes(blink(2, 150), blink(4, 900), blink(6, 150), blink(8, 900))
    for signal_ in (x, np.minimum(x, 300)):
        np.testing.assert_allclose(blinks(signal_, 256), [2, 4, 6, 8], atol=0.1)
