import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AWKWARD_COUNTS, assert_close, eeg, noise

from ranvier.erp import ErpFeatures


def flattened(a):
    return np.concatenate([a.real, a.imag[..., 1:]], -1).reshape(len(a), -1)


def test_amplitudes_and_power_at_every_length(level):
    for n in range(2, 256):
        x = noise(2, 3, n, seed=n) + 5
        a = np.fft.rfft(x) / n
        assert_close(ErpFeatures(100, "amplitudes").fit_transform(x), flattened(a))
        assert_close(ErpFeatures(100, "power").fit_transform(x), (np.abs(a) ** 2).reshape(2, -1))


def test_band_powers_and_the_cut(level):
    x = noise(3, 2, 200)
    a = np.fft.rfft(x) / 200
    expected = np.add.reduceat(np.abs(a) ** 2, [0, 4, 8, 12, 16, 32], axis=-1)
    assert_close(ErpFeatures(200, "band_power").fit_transform(x), expected.reshape(3, -1))
    assert_close(ErpFeatures(200, "amplitudes", cutoff=5).fit_transform(x), flattened(a[..., :6]))


@given(st.sampled_from(AWKWARD_COUNTS), st.integers(1, 150), st.integers(1, 70), st.integers(0, 5))
def test_samples_are_means_of_bins(level, n_channels, width, n_bins, spare):
    x = noise(2, n_channels, width * n_bins + spare % width)
    expected = x[..., : width * n_bins].reshape(2, -1, n_bins, width).mean(-1).reshape(2, -1)
    assert_close(ErpFeatures(2 * width, cutoff=1).fit_transform(x), expected)


@pytest.mark.parametrize("n_channels", [1, 3, 40])
def test_published_alignment_zeroes_the_summed_phase(level, n_channels):
    x = noise(4, n_channels, 64)
    a, f = np.fft.rfft(x)[..., :11] / 64, np.arange(11) * 2.0
    phase = np.angle(np.prod(a[..., 1:] / np.abs(a[..., 1:]), axis=(1, 2)))
    delay = phase / (2 * np.pi * n_channels * f.sum())
    aligned = a * np.exp(-2j * np.pi * f * delay[:, None, None])
    assert (
        np.abs(np.angle(np.prod(np.exp(1j * np.angle(aligned[..., 1:])), axis=(1, 2)))).max() < 1e-9
    )
    features = ErpFeatures(128, "amplitudes", cutoff=20, alignment="published")
    assert_close(features.fit_transform(x), flattened(aligned))
    assert not features.transform(np.zeros_like(x)).any()


def test_only_a_template_undoes_real_jitter(level):
    wave = np.outer([1, -2], np.exp(-(((np.arange(100) - 50) / 4) ** 2)))
    x = np.array([np.roll(wave, shift, -1) for shift in [0, 1, -1, 2, -2, 0, 7, -6]])
    aligned = ErpFeatures(100, "amplitudes", alignment="template").fit_transform(x)
    assert_close(aligned, flattened(np.fft.rfft([wave] * 8) / 100))
    for options in ({"alignment": "published"}, {"alignment": "template", "max_shift": 0.03}):
        assert (
            np.ptp(ErpFeatures(100, "amplitudes", **options).fit_transform(x), axis=0).max() > 0.05
        )


@pytest.mark.parametrize("check", eeg.CHECKS + eeg.DATA_CHECKS)
def test_follows_scikit_learn(check, monkeypatch):
    eeg.run_check(
        ErpFeatures(160, "amplitudes", cutoff=5, alignment="template"), check, monkeypatch
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "wavelets"}, "unknown kind"),
        ({"alignment": "template"}, "only 'amplitudes'"),
        ({"kind": "amplitudes", "alignment": "published", "cutoff": 0.5}, "above zero"),
        ({"kind": "band_power", "bands": [(60, 70)]}, "holds none"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        ErpFeatures(100, **options).fit(noise(2, 2, 50))
