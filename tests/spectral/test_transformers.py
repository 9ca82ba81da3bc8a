import numpy as np
import pytest
from scipy import signal
from support import assert_close, eeg, noise

import ranvier as rv
from ranvier.spectral import ArCoefficients, SpectralFeatures, ar_spectrum, burg, yule_walker

ALL = [
    ArCoefficients(),
    *(SpectralFeatures(160, name) for name in ("welch", "burg", "yule_walker")),
]


@pytest.mark.parametrize("n_samples", [100, 333, 640])
def test_welch_features(level, n_samples):
    x = noise(5, 3, n_samples)
    transformer = SpectralFeatures(160, band=(8, 30), resolution=0.5).fit(x)
    f, p = signal.welch(x, 160, nperseg=min(320, n_samples), nfft=320)
    np.testing.assert_array_equal(transformer.frequencies_, np.arange(8, 30.5, 0.5))
    assert_close(transformer.transform(x), np.log(p[..., (f >= 8) & (f <= 30)]).reshape(5, -1))


@pytest.mark.parametrize("method", [burg, yule_walker])
def test_model_features(level, method):
    x = noise(5, 3, 200)
    a, variance = method(x, 7)
    coefficients = ArCoefficients(7, method.__name__).fit_transform(x)
    np.testing.assert_array_equal(coefficients, a[..., 1:].reshape(5, -1))
    spectra = SpectralFeatures(160, method.__name__, band=(None, None), order=7).fit_transform(x)
    assert_close(spectra, np.log(ar_spectrum(a, variance, 160, 160)[1]).reshape(5, -1))


@pytest.mark.parametrize("transformer", ALL, ids=str)
def test_flat_channels_give_the_documented_values(transformer):
    values = transformer.fit_transform(np.full((2, 3, 200), 4200.1, np.float32))
    assert values.dtype == np.float32
    expected = 0 if isinstance(transformer, ArCoefficients) else np.log(1e-100)
    np.testing.assert_allclose(values, expected, rtol=1e-6)


def test_bad_input_names_the_cause():
    x = noise(4, 3, 200)
    for transformer, given, message in [
        (SpectralFeatures(160), rv.Epochs(x, [0] * 4, 128), "128 Hz.*160 Hz"),
        (SpectralFeatures(50), x, "Nyquist frequency, 25 Hz"),
        (SpectralFeatures(160, "fft"), x, "choose from 'welch'"),
        (ArCoefficients(200), x, "needs more than 200 samples"),
        (ArCoefficients(), x[0], r"\(epochs, channels, samples\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            transformer.fit(given)
    with pytest.raises(ValueError, match=r"looks like \(epochs, samples, channels\)"):
        ArCoefficients().fit(x).transform(x.mT)


@pytest.mark.parametrize("check", eeg.CHECKS + eeg.DATA_CHECKS)
@pytest.mark.parametrize("transformer", [ArCoefficients(), SpectralFeatures(160)], ids=str)
def test_scikit_learn_conventions(transformer, check, monkeypatch):
    eeg.run_check(transformer, check, monkeypatch)


@pytest.mark.parametrize("transformer", ALL, ids=str)
def test_long_epochs_and_stated_rates(transformer):
    x = noise(2, 2, 40000)
    assert len(transformer.fit_transform(rv.Epochs(x, [0, 1], 160))) == 2
    for call in (
        transformer.transform,
        lambda e: rv.spectral.welch(e, 160),
        lambda e: rv.spectral.band_power(e, 160),
    ):
        with pytest.raises(ValueError, match="sampled at 128 Hz"):
            call(rv.Epochs(x, [0, 1], 128))
