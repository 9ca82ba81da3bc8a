import mne
import numpy as np
import pytest
from scipy import signal
from support import assert_close, noise

from ranvier.connectivity import pairwise


@pytest.mark.parametrize("measure", ["pli", "wpli"])
@pytest.mark.parametrize("options", [{}, {"fs": 200, "band": (8, 12)}])
@pytest.mark.parametrize("offset", [0, 4200])
def test_a_scaled_copy_in_float32_has_no_lag(level, measure, options, offset):
    x = (20 * noise(2000) + offset).astype(np.float32)
    copies = np.array([x, np.float32(3.3) * x, np.float32(-0.7) * x])
    np.testing.assert_array_equal(pairwise(copies, measure, **options), 0)


@pytest.mark.parametrize("measure", ["pli", "wpli"])
def test_a_lag_of_a_thousandth_of_a_radian_is_one(measure):
    waves = np.sin(np.arange(1000) * np.pi / 10 + [[0], [1e-3]])
    assert pairwise(waves, measure)[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("nperseg", [2049, 4099, 8192])
@pytest.mark.parametrize("band", [(1, 99), (10, 10.3)])
def test_coherence_of_long_segments(level, nperseg, band):
    x = noise(2, 30_000) + noise(30_000, seed=1)
    hertz, expected = signal.coherence(*x, fs=200, nperseg=nperseg)
    found = pairwise(x, "coherence", fs=200, nperseg=nperseg, band=band)[0, 1]
    assert found == pytest.approx(expected[(hertz >= band[0]) & (hertz <= band[1])].mean())


def test_rego_reads_as_documented():
    rng = np.random.default_rng(0)
    pairs = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (200, 480)).mT
    assert pairwise(pairs, "rego", pairs=[(0, 1)]).mean() == pytest.approx(0.11, abs=0.008)


def test_one_spike_inflates_the_synchronization_index_as_documented():
    x = noise(2, 480)
    assert abs(pairwise(x, "synchronization_index")[0, 1]) < 0.1
    x[0, 200] = 1000
    assert pairwise(x, "synchronization_index")[0, 1] > 3


def test_wavelet_bicoherence_is_the_locking_of_mnes_morlet_coefficients():
    x = noise(2, 2000) + noise(2000, seed=1)
    x -= x.mean(axis=1, keepdims=True)
    coefficients = mne.time_frequency.tfr_array_morlet(
        x[None], 200, np.linspace(8, 30, 8), n_cycles=2 * np.pi, zero_mean=False, verbose="error"
    )[0]
    lags = np.angle(coefficients[0] * coefficients[1].conj())
    expected = np.abs(np.exp(1j * lags).mean(axis=1)).mean()
    assert_close(pairwise(x, "wavelet_bicoherence", fs=200, band=(8, 30))[0, 1], expected, 1e-4)
