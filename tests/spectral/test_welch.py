import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from support import AWKWARD_COUNTS, assert_close, noise

from ranvier import Recording
from ranvier.spectral import band_power, welch

pytestmark = pytest.mark.usefixtures("level")
WINDOWS = ["hann", "hamming", "boxcar", "blackmanharris", ("kaiser", 6.0), ("tukey", 0.25)]


def assert_as_scipy(x, *arguments, **options):
    f, p = welch(x, *arguments, **options)
    expected_f, expected = signal.welch(x.astype(float), *arguments, **options)
    assert p.dtype == x.dtype
    assert_close(f, expected_f)
    assert_close(p, expected, 3e-6 if x.dtype == np.float32 else 1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_every_segment_length(dtype):
    for n in [*range(2, 258), 509, 1000, 2 * 1009, 4096, 3**7]:
        assert_as_scipy(noise(2, 2 * n + 3, seed=n, dtype=dtype), 160, nperseg=n)


@given(
    window=st.sampled_from(WINDOWS),
    nperseg=st.integers(4, 130),
    overlap=st.floats(-0.5, 0.95),
    padding=st.sampled_from([0, 1, 2, 101]),
    detrend=st.sampled_from(["constant", "linear", False]),
    onesided=st.booleans(),
    scaling=st.sampled_from(["density", "spectrum"]),
    axis=st.sampled_from([0, 1, -1]),
    average=st.sampled_from(["mean", "median"]),
    dtype=st.sampled_from([np.float32, np.float64]),
)
def test_every_option(
    window, nperseg, overlap, padding, detrend, onesided, scaling, axis, average, dtype
):
    x = np.moveaxis(noise(2, 3, 401, dtype=dtype) + np.linspace(0, 1, 401, dtype=dtype), -1, axis)
    sizes = nperseg, int(overlap * nperseg), nperseg + padding
    assert_as_scipy(x, 250, window, *sizes, detrend, onesided, scaling, axis, average)


def test_defaults_array_windows_and_short_signals():
    x = noise(1000)
    assert_as_scipy(x)
    assert_as_scipy(x, 160.0, nperseg=2 * 160.0)
    assert_as_scipy(x, window=signal.windows.dpss(99, 3))
    assert_as_scipy(x, window=("general_cosine", [0.5, 0.4]))
    assert_as_scipy(x, nperseg=1, detrend=False)
    with pytest.warns(UserWarning, match="nperseg"):
        assert_as_scipy(x[:100])


def test_a_recording_gives_its_rate_and_no_samples_give_no_spectrum():
    x = noise(2, 600)
    for ours, expected in zip(welch(Recording(x, 160)), welch(x, 160), strict=True):
        np.testing.assert_array_equal(ours, expected)
    with pytest.raises(ValueError, match="sampled at 160 Hz, but 1 Hz"):
        welch(Recording(x, 160), 1.0)
    assert [part.shape for part in welch(x[:, :0])] == [(2, 0), (2, 0)]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_row_gives_the_same_bits_alone_as_among_others(dtype):
    x = noise(65, 300, dtype=dtype)
    x[3, 7] = np.nan
    for average in ("mean", "median"):
        alone = np.array([welch(row, nperseg=90, average=average)[1] for row in x])
        assert np.isnan(alone).any(axis=1).tolist() == [row == 3 for row in range(65)]
        for rows in AWKWARD_COUNTS:
            together = welch(x[:rows], nperseg=90, average=average)[1]
            np.testing.assert_array_equal(together, alone[:rows])


@given(st.sampled_from(WINDOWS), st.integers(64, 700), st.floats(20, 60))
def test_a_sines_density_integrates_to_its_variance(window, nperseg, frequency):
    x = 4200 + 3 * np.sin(2 * np.pi * frequency * np.arange(4000) / 160)
    f, p = welch(x, 160, window, nperseg)
    assert p.sum() * f[1] == pytest.approx(4.5, rel=0.03)


def test_an_offset_costs_float32_no_accuracy():
    assert_as_scipy(np.round(20 * noise(3, 2000, dtype=np.float32)) + 1e6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nperseg": 0}, "nperseg must be at least 1"),
        ({"nperseg": 64, "noverlap": 64}, "noverlap must be less than nperseg"),
        ({"nperseg": 64, "nfft": 63}, "nfft must be from nperseg"),
        ({"window": np.ones(400)}, "has 400 samples, but the signal has only 300"),
        ({"window": np.ones(10), "nperseg": 11}, "nperseg = 11"),
        ({"window": np.zeros(10)}, "zero or not finite"),
        ({"detrend": signal.detrend}, "unknown detrend"),
        ({"scaling": "power"}, "choose from 'density'"),
        ({"average": "max"}, "choose from 'mean'"),
        ({"axis": 2}, "axis 2"),
    ],
)
def test_bad_arguments_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        welch(noise(2, 300), **options)


@pytest.mark.parametrize("nperseg", [None, 77, 320, 4320])
def test_band_powers_are_integrals_that_tile_the_spectrum(nperseg):
    x = noise(3, 2, 7000)
    f, p = signal.welch(x, 160, nperseg=nperseg or 160)
    cuts = [0, 4, 8, 12, 16, 32, 81]
    expected = [p[..., (f >= cuts[i]) & (f < cuts[i + 1])].sum(-1) * f[1] for i in range(6)]
    expected = np.stack(expected, axis=-1)
    assert_close(band_power(x, 160, nperseg=nperseg), expected)
    shares = band_power(x, 160, [(8, 12), (None, 4)], nperseg=nperseg, relative=True)
    assert_close(shares, expected[..., [2, 0]] / expected.sum(-1, keepdims=True))


def test_band_power_of_flat_signals_and_impossible_bands():
    assert not band_power(np.full(200, 4200.1), 160, relative=True).any()
    for bands, message in [
        ([(20, 450)], "Nyquist frequency, 80 Hz"),
        ([(8.2, 8.4)], "1 Hz apart"),
        ((8, 12), r"a band is \(low, high\)"),
        ([], "at least one band"),
    ]:
        with pytest.raises(ValueError, match=message):
            band_power(noise(200), 160, bands)


def test_real_eeg_agrees_with_scipy_and_mne(imagery):
    x = imagery.data[:6]
    _, p = welch(x, 160, nperseg=256)
    np.testing.assert_allclose(p, signal.welch(x, 160, nperseg=256)[1], rtol=1e-8)
    theirs, _ = mne.time_frequency.psd_array_welch(x, 160, verbose=False)
    np.testing.assert_allclose(welch(x, 160, "hamming", 256, 0)[1], theirs, rtol=1e-8)


@pytest.mark.parametrize(("fs", "n"), [(160, 20), (256, 32), (1000, 125), (200, 5)])
def test_the_default_bands_of_a_very_short_window(fs, n):
    x = np.random.default_rng(0).standard_normal((3, n))
    hertz, density = signal.welch(x, fs, nperseg=n, nfft=fs)
    expected = np.add.reduceat(density, np.searchsorted(hertz, [0, 4, 8, 12, 16, 32]), axis=1)
    assert_close(band_power(x, fs), expected)


def test_an_empty_signal_gives_what_scipy_does():
    for x in ([], np.empty((3, 0)), np.empty((0, 0))):
        assert [a.shape for a in welch(x)] == [a.shape for a in signal.welch(x)]
